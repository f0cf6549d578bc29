//! One robust constant-velocity EKF, with the state (x, y, vx, vy, z, range offset).

use glam::{DMat2, DVec2, DVec3};
use nalgebra::{Matrix2, Matrix6, RowVector6, Vector6};

use super::noise::{Noise, Side};
use crate::constant_velocity::{START_SPEED_SIGMA_M_PER_S, motion_model, velocity_correlation};
use crate::kalman::Gaussian;
use crate::ranging::area::Area;
use crate::ranging::epoch::{Arrival, Epoch};
use crate::settings::Settings;

const Z: usize = 4;
const OFFSET: usize = 5;
/// The prior standard deviation of a free height.
const START_HEIGHT_SIGMA_M: f64 = 1.0;
/// That of an offset that is set free where the ranges fit without one.
const FREED_OFFSET_SIGMA_M: f64 = 0.1;
/// Process noise: the standard deviation that a free height gains in one second.
const HEIGHT_NOISE_M: f64 = 0.3;
/// The same for a free offset, which follows the radios' temperature.
const OFFSET_NOISE_M: f64 = 0.005;

/// Which states a filter estimates beside the horizontal motion. The others keep their given values.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Freedoms {
    pub(super) height: bool,
    /// The offset that all ranges share, as from an uncalibrated antenna delay.
    pub(super) offset: bool,
}

/// What all filters of a tag are given.
pub(super) struct Given {
    pub(super) anchors: Vec<DVec3>,
    pub(super) settings: Settings,
    pub(super) area: Area,
    pub(super) tag_z: f64,
    /// The bound on a free height. Unless the height is asked for, it stays under the highest anchor: late
    /// arrivals would push it far up, as that shortens all time differences.
    pub(super) max_z: f64,
}

/// How one range or one difference compares with the filter's prediction.
#[derive(Clone, Copy)]
pub(super) struct Innovation {
    /// The anchor, and for a difference the other anchor.
    pub(super) link: (usize, Option<usize>),
    pub(super) residual_m: f64,
    /// The derivative of the prediction with respect to x and y.
    pub(super) jacobian: DVec2,
    /// The residual in standard deviations of the innovation.
    pub(super) sigmas: f64,
    pub(super) side: Side,
    /// The weight that it was given. It is 0 beyond the gate.
    pub(super) weight: f64,
    /// The negative log-likelihood, less a constant.
    pub(super) cost: f64,
}

/// A linearised measurement.
#[derive(Clone, Copy, Default)]
struct Row {
    anchor: usize,
    nlos_degree: f64,
    residual_m: f64,
    jacobian: RowVector6<f64>,
    variance_m2: f64,
}

#[derive(Clone)]
pub(super) struct Filter {
    pub(super) time_s: f64,
    estimate: Gaussian<6>,
    freedoms: Freedoms,
}

impl Filter {
    /// A filter at rest. `covariance` is that of x and y.
    pub(super) fn new(time_s: f64, at: DVec3, covariance: DMat2, offset_m: f64, freedoms: Freedoms) -> Self {
        let speed = START_SPEED_SIGMA_M_PER_S.powi(2);
        let height = f64::from(freedoms.height) * START_HEIGHT_SIGMA_M.powi(2);
        let offset = f64::from(freedoms.offset) * (covariance.x_axis.x + covariance.y_axis.y);
        let mut all = Matrix6::from_diagonal(&Vector6::new(0.0, 0.0, speed, speed, height, offset));
        all.fixed_view_mut::<2, 2>(0, 0).copy_from_slice(&covariance.to_cols_array());
        let estimate = Gaussian { x: Vector6::new(at.x, at.y, 0.0, 0.0, at.z, offset_m), P: all };
        Self { time_s, estimate, freedoms }
    }

    /// The same estimate, with its offset set free.
    pub(super) fn with_free_offset(&self) -> Self {
        let mut freed = Self { freedoms: Freedoms { offset: true, ..self.freedoms }, ..self.clone() };
        freed.estimate.P[(OFFSET, OFFSET)] = FREED_OFFSET_SIGMA_M.powi(2);
        freed
    }

    pub(super) fn position(&self) -> DVec3 {
        DVec3::new(self.estimate.x[0], self.estimate.x[1], self.estimate.x[Z])
    }

    pub(super) fn offset_m(&self) -> f64 {
        self.estimate.x[OFFSET]
    }

    /// The covariance of x and y, if the noise were white and of the assumed scale.
    pub(super) fn covariance(&self) -> DMat2 {
        let block: Matrix2<f64> = self.estimate.P.fixed_view::<2, 2>(0, 0).into();
        DMat2::from_cols_slice(block.as_slice())
    }

    fn predict(&mut self, time_s: f64, given: &Given) {
        let elapsed_s = (time_s - self.time_s).max(0.0);
        if !self.freedoms.height {
            self.estimate.x[Z] = given.tag_z;
        }
        if elapsed_s == 0.0 {
            return;
        }
        let correlation = velocity_correlation(elapsed_s);
        if correlation < 1.0 {
            let (mut decay, mut noise) = (Matrix6::identity(), Matrix6::zeros());
            for velocity in [2, 3] {
                decay[(velocity, velocity)] = correlation;
                noise[(velocity, velocity)] = (1.0 - correlation.powi(2)) * START_SPEED_SIGMA_M_PER_S.powi(2);
            }
            self.estimate.predict(&decay, &noise);
        }
        let (motion, motion_noise) = motion_model(elapsed_s, given.settings.process_noise_m_per_s);
        let (mut transition, mut noise) = (Matrix6::identity(), Matrix6::zeros());
        transition.fixed_view_mut::<4, 4>(0, 0).copy_from(&motion);
        noise.fixed_view_mut::<4, 4>(0, 0).copy_from(&motion_noise);
        noise[(Z, Z)] = f64::from(self.freedoms.height) * HEIGHT_NOISE_M.powi(2) * elapsed_s;
        noise[(OFFSET, OFFSET)] = f64::from(self.freedoms.offset) * OFFSET_NOISE_M.powi(2) * elapsed_s;
        self.estimate.predict(&transition, &noise);
        self.time_s = time_s;
    }

    fn linearise(&self, arrival: &Arrival, given: &Given, noise: &Noise) -> Row {
        let away = self.position() - given.anchors[arrival.anchor];
        let distance_m = away.length().max(1e-6);
        let direction = away / distance_m;
        // Second-order EKF term: add ½(σ⊥²/r)² to R, where σ⊥² is the position's variance along the range
        // circle.
        let tangent = direction.truncate().perp();
        let curvature_m = tangent.dot(self.covariance() * tangent) / distance_m;
        Row {
            anchor: arrival.anchor,
            nlos_degree: arrival.nlos_degree,
            residual_m: arrival.range_m - distance_m - self.offset_m(),
            jacobian: RowVector6::new(direction.x, direction.y, 0.0, 0.0, direction.z, 1.0),
            variance_m2: noise.sigma_m.powi(2) + curvature_m.powi(2) / 2.0,
        }
    }

    /// Predicts to an epoch and updates with it.
    ///
    /// Pseudoranges enter as Helmert contrasts: each less the weighted mean of those before it. They are free
    /// of the common offset and uncorrelated, so the log's reference anchor does not matter. A range is the
    /// special case of a mean that is exactly 0.
    pub(super) fn update(&mut self, epoch: &Epoch, given: &Given, noise: &Noise) -> Vec<Innovation> {
        self.predict(epoch.time_s, given);
        let is_difference = epoch.has_pseudoranges();
        let mut rows: Vec<_> =
            epoch.arrivals.iter().map(|arrival| self.linearise(arrival, given, noise)).collect();
        // Pseudoranges are judged against their median residual, or the lower of the two middle ones, which
        // is the likelier to be LOS.
        rows.sort_by(|a, b| a.residual_m.total_cmp(&b.residual_m));
        let mut mean = if is_difference { rows.remove((rows.len() - 1) / 2) } else { Row::default() };
        let innovations: Vec<_> =
            rows.iter_mut().map(|row| self.weigh(row, &mean, is_difference, given, noise)).collect();

        let predicted = self.estimate.x;
        for (row, _) in rows.iter().zip(&innovations).filter(|(_, innovation)| innovation.weight > 0.0) {
            let (residual_m, jacobian) = (row.residual_m - mean.residual_m, row.jacobian - mean.jacobian);
            let variance_m2 = row.variance_m2 + mean.variance_m2;
            let moved_m = jacobian.tr_dot(&(self.estimate.x - predicted));
            self.estimate.update_scalar(residual_m - moved_m, &jacobian, variance_m2);
            let fraction = mean.variance_m2 / variance_m2;
            mean.residual_m += fraction * residual_m;
            mean.jacobian += fraction * jacobian;
            mean.variance_m2 *= 1.0 - fraction;
        }
        self.keep_inside(given.area);
        self.estimate.x[Z] = self.estimate.x[Z].min(given.max_z);
        innovations
    }

    /// Masreliez's (1975) robust update: the innovation's variance is divided by the M-estimator's weight.
    /// The excess is added to the row's own variance.
    fn weigh(
        &self,
        row: &mut Row,
        base: &Row,
        is_difference: bool,
        given: &Given,
        noise: &Noise,
    ) -> Innovation {
        let (residual_m, jacobian) = (row.residual_m - base.residual_m, row.jacobian - base.jacobian);
        let variance_m2 = self.estimate.variance_of(&jacobian) + row.variance_m2 + base.variance_m2;
        let (sigmas, side) = (residual_m / variance_m2.sqrt(), Side::of(residual_m, is_difference));
        let weight = noise.weight(sigmas, side, row.nlos_degree);
        row.variance_m2 += variance_m2 * (weight.recip() - 1.0);
        // A difference is named with its lower anchor first, whichever of the two was the base.
        let (link, sign) = match is_difference {
            true if base.anchor < row.anchor => ((base.anchor, Some(row.anchor)), -1.0),
            true => ((row.anchor, Some(base.anchor)), 1.0),
            false => ((row.anchor, None), 1.0),
        };
        Innovation {
            link,
            residual_m: sign * residual_m,
            jacobian: sign * DVec2::new(jacobian[0], jacobian[1]),
            sigmas,
            side,
            weight: if sigmas.abs() <= given.settings.gate_sigmas { weight } else { 0.0 },
            cost: side.cost(sigmas) + variance_m2.ln() / 2.0,
        }
    }

    /// Estimate projection: a position outside is put on the edge, and stops moving outward.
    fn keep_inside(&mut self, area: Area) {
        let inside = area.nearest_to(self.position().truncate());
        for axis in 0..2 {
            if inside[axis] != self.estimate.x[axis] {
                (self.estimate.x[axis], self.estimate.x[axis + 2]) = (inside[axis], 0.0);
            }
        }
    }
}
