//! The constant-velocity Kalman filter in x and y, and its motion model, which the EKFs share.

use glam::{DMat2, DVec2};
use nalgebra::{Matrix2, Matrix4, RowVector4, Vector4};

use crate::kalman::Gaussian;

/// The prior standard deviation of the velocity on each axis, which suits a walker or a slow vehicle.
pub(crate) const START_SPEED_SIGMA_M_PER_S: f64 = 1.5;
/// The velocity is taken as constant for this time between two ranges. After that a walker may have turned,
/// and the velocity decays. Without the decay, sparse ranges fling the estimate far outside the building.
const STEADY_VELOCITY_S: f64 = 0.25;
/// The time constant of the velocity's decay.
const VELOCITY_DECAY_S: f64 = 1.0;

/// The fraction of the velocity that is left after a time without measurements.
pub(crate) fn velocity_correlation(elapsed_s: f64) -> f64 {
    (-(elapsed_s - STEADY_VELOCITY_S).max(0.0) / VELOCITY_DECAY_S).exp()
}

/// F and Q for (x, y, vx, vy) under continuous white-noise acceleration, whose spectral density is the square
/// of `process_noise`. Bregar et al. (2019), eqs. 9–12.
pub(crate) fn motion_model(dt: f64, process_noise: f64) -> (Matrix4<f64>, Matrix4<f64>) {
    let on_both_axes = |one_axis: Matrix2<f64>| one_axis.kronecker(&Matrix2::identity());
    let unit_noise = on_both_axes(Matrix2::new(dt.powi(3) / 3.0, dt * dt / 2.0, dt * dt / 2.0, dt));
    (on_both_axes(Matrix2::new(1.0, dt, 0.0, 1.0)), unit_noise * process_noise.powi(2))
}

/// The state is (x, y, vx, vy).
#[derive(Clone, Debug)]
pub(crate) struct ConstantVelocity {
    pub(crate) time_s: f64,
    estimate: Gaussian<4>,
}

/// H for a measurement that depends on the position alone.
fn with_zero_velocity_terms(jacobian: DVec2) -> RowVector4<f64> {
    RowVector4::new(jacobian.x, jacobian.y, 0.0, 0.0)
}

impl ConstantVelocity {
    pub(crate) fn at_rest(time_s: f64, position: DVec2, position_covariance: DMat2) -> Self {
        let mut covariance = Matrix4::identity() * START_SPEED_SIGMA_M_PER_S.powi(2);
        covariance.fixed_view_mut::<2, 2>(0, 0).copy_from_slice(&position_covariance.to_cols_array());
        Self {
            time_s,
            estimate: Gaussian { x: Vector4::new(position.x, position.y, 0.0, 0.0), P: covariance },
        }
    }

    pub(crate) fn position(&self) -> DVec2 {
        DVec2::new(self.estimate.x[0], self.estimate.x[1])
    }

    /// Predicts to a later time.
    pub(crate) fn predict(&mut self, time_s: f64, process_noise: f64) {
        let (transition, noise) = motion_model((time_s - self.time_s).max(0.0), process_noise);
        self.estimate.predict(&transition, &noise);
        self.time_s = self.time_s.max(time_s);
    }

    /// A Gauss–Markov step on the velocity: v ← `correlation`·v, and its variance moves
    /// toward the initial one.
    pub(crate) fn decay_velocity(&mut self, correlation: f64) {
        let transition = Matrix4::from_diagonal(&Vector4::new(1.0, 1.0, correlation, correlation));
        let variance = (1.0 - correlation * correlation) * START_SPEED_SIGMA_M_PER_S.powi(2);
        self.estimate
            .predict(&transition, &Matrix4::from_diagonal(&Vector4::new(0.0, 0.0, variance, variance)));
    }

    /// H P Hᵀ: the variance of a function of the position, whose gradient in x and y is `jacobian`.
    pub(crate) fn variance_along(&self, jacobian: DVec2) -> f64 {
        self.estimate.variance_of(&with_zero_velocity_terms(jacobian))
    }

    /// The Kalman update for a scalar measurement of the position, whose gradient in x and y is `jacobian`.
    pub(crate) fn update(&mut self, innovation: f64, jacobian: DVec2, noise_variance: f64) {
        self.estimate.update_scalar(innovation, &with_zero_velocity_terms(jacobian), noise_variance);
    }
}
