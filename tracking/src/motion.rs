//! The Kalman state of a tag that moves in plan at a nearly constant velocity.

use glam::{DMat2, DVec2};
use nalgebra::{Matrix2, Matrix4, Vector4};

/// Nothing is known of the velocity at the start, but that it is a walker's or a slow vehicle's.
const START_SPEED_SIGMA_M_PER_S: f64 = 1.5;

/// (x, y, vx, vy) and its covariance.
#[derive(Clone, Debug)]
pub(crate) struct Motion {
    pub(crate) time_s: f64,
    state: Vector4<f64>,
    covariance: Matrix4<f64>,
}

impl Motion {
    pub(crate) fn at_rest(time_s: f64, place: DVec2, place_covariance: DMat2) -> Self {
        let mut covariance = Matrix4::identity() * START_SPEED_SIGMA_M_PER_S.powi(2);
        covariance.fixed_view_mut::<2, 2>(0, 0).copy_from_slice(&place_covariance.to_cols_array());
        Self { time_s, state: Vector4::new(place.x, place.y, 0.0, 0.0), covariance }
    }

    pub(crate) fn place(&self) -> DVec2 {
        DVec2::new(self.state.x, self.state.y)
    }

    /// Moves on to a later time, under a continuous white acceleration.
    pub(crate) fn predict(&mut self, time_s: f64, agility_m_per_s: f64) {
        let dt = (time_s - self.time_s).max(0.0);
        let on_both_axes = |one_axis: Matrix2<f64>| one_axis.kronecker(&Matrix2::identity());
        let transition = on_both_axes(Matrix2::new(1.0, dt, 0.0, 1.0));
        let noise = on_both_axes(Matrix2::new(dt.powi(3) / 3.0, dt * dt / 2.0, dt * dt / 2.0, dt));
        self.state = transition * self.state;
        self.covariance =
            transition * self.covariance * transition.transpose() + noise * agility_m_per_s.powi(2);
        self.time_s = self.time_s.max(time_s);
    }

    /// Lets the velocity fade to this share of itself, toward knowing as little as at the start.
    pub(crate) fn forget_velocity(&mut self, kept: f64) {
        let fading = Matrix4::from_diagonal(&Vector4::new(1.0, 1.0, kept, kept));
        let unknown = Matrix4::from_diagonal(&Vector4::new(0.0, 0.0, 1.0, 1.0)) * (1.0 - kept * kept);
        self.state = fading * self.state;
        self.covariance = fading * self.covariance * fading + unknown * START_SPEED_SIGMA_M_PER_S.powi(2);
    }

    /// The variance of a quantity with this gradient in the place.
    pub(crate) fn variance_along(&self, gradient: DVec2) -> f64 {
        let row = Vector4::new(gradient.x, gradient.y, 0.0, 0.0);
        row.dot(&(self.covariance * row))
    }

    /// The update for one measurement, in Joseph's form, which keeps the covariance positive.
    pub(crate) fn correct(&mut self, innovation: f64, gradient: DVec2, noise_variance: f64) {
        let row = Vector4::new(gradient.x, gradient.y, 0.0, 0.0);
        let gain = self.covariance * row / (self.variance_along(gradient) + noise_variance);
        let kept = Matrix4::identity() - gain * row.transpose();
        self.state += gain * innovation;
        self.covariance =
            kept * self.covariance * kept.transpose() + gain * gain.transpose() * noise_variance;
    }
}
