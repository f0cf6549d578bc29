//! `hybrid`: position, velocity and acceleration, updated by fingerprints where there are any and by
//! signal-strength ranging elsewhere. And `hybrid-baseline`, which has the same two without a memory.

use glam::DVec2;
use nalgebra::{Matrix2, Matrix3, Matrix6, Vector2, Vector6};
use wavewalk_records::Fix;

use super::ranging_model::RangingModel;
use super::{Filter, RadioMap, Window, cheapest};
use crate::rounds::LONGEST_GAP_S;

/// A walker's velocity and acceleration, on each axis, as zero-mean priors for each second.
const SPEED_SIGMA_M_PER_S: f64 = 1.2;
const ACCELERATION_SIGMA_M_PER_S2: f64 = 0.5;
/// What a window's mean scatters by, beyond the ranging model's own error.
const FADING_SIGMA_DB: f64 = 3.0;
const START_SIGMA_M: f64 = 5.0;

/// A first guess: the best fingerprint, unless ranging leads off the map and explains the levels better.
fn locate(map: &RadioMap, model: &RangingModel, window: &Window) -> DVec2 {
    let costs = &window.costs;
    let (heard, best) = (model.heard(window), cheapest(&costs[..map.surveyed]));
    let cost_at = |place| {
        heard
            .iter()
            .map(|&(anchor, level_dbm)| {
                ((level_dbm - model.level_dbm(anchor, place)) / window.sigma_db).powi(2) / 2.0
            })
            .sum::<f64>()
    };
    model
        .most_likely(&heard)
        .filter(|&place| !map.covers(place) && cost_at(place) < costs[best].into())
        .unwrap_or(map.places[best])
}

/// The mean and covariance of the map's places, each weighted by its likelihood and by `prior_cost`.
fn mixture(
    map: &RadioMap,
    costs: &[f32],
    prior_cost: impl Fn(Vector2<f64>) -> f64,
) -> (Vector2<f64>, Matrix2<f64>) {
    let places = || map.places[..map.surveyed].iter().map(|place| Vector2::new(place.x, place.y));
    let totals: Vec<_> =
        places().zip(costs).map(|(place, &cost)| f64::from(cost) + prior_cost(place)).collect();
    let least = totals.iter().copied().fold(f64::INFINITY, f64::min);
    let weighted: Vec<_> = places()
        .zip(totals)
        .filter(|own| own.1 < least + 20.0)
        .map(|(place, total)| (place, (least - total).exp()))
        .collect();
    let sum: f64 = weighted.iter().map(|own| own.1).sum();
    let mean = weighted.iter().map(|(place, weight)| place * *weight).sum::<Vector2<f64>>() / sum;
    (
        mean,
        weighted
            .iter()
            .map(|(place, weight)| (place - mean) * (place - mean).transpose() * *weight)
            .sum::<Matrix2<f64>>()
            / sum,
    )
}

pub(super) struct Hybrid<'a> {
    map: &'a RadioMap,
    model: &'a RangingModel,
    time_s: f64,
    /// x, y, vx, vy, ax, ay.
    state: Vector6<f64>,
    covariance: Matrix6<f64>,
}

impl<'a> Hybrid<'a> {
    pub(super) fn new(map: &'a RadioMap, model: &'a RangingModel) -> Self {
        Self { map, model, time_s: f64::NEG_INFINITY, state: Vector6::zeros(), covariance: Matrix6::zeros() }
    }

    fn place(&self) -> DVec2 {
        DVec2::new(self.state.x, self.state.y)
    }

    fn predict(&mut self, dt: f64) {
        let on_both_axes = |one_axis: Matrix3<f64>| one_axis.kronecker(&Matrix2::identity());
        let transition = on_both_axes(Matrix3::new(1.0, dt, dt * dt / 2.0, 0.0, 1.0, dt, 0.0, 0.0, 1.0));
        let jolt = nalgebra::Vector3::new(dt * dt / 2.0, dt, 1.0) * ACCELERATION_SIGMA_M_PER_S2 * dt.sqrt();
        self.state = transition * self.state;
        self.covariance =
            transition * self.covariance * transition.transpose() + on_both_axes(jolt * jolt.transpose());
        for (index, sigma) in (2..).zip([
            SPEED_SIGMA_M_PER_S,
            SPEED_SIGMA_M_PER_S,
            ACCELERATION_SIGMA_M_PER_S2,
            ACCELERATION_SIGMA_M_PER_S2,
        ]) {
            let cross = self.covariance.column(index).into_owned();
            self.correct(-self.state[index], cross, cross[index] + sigma * sigma / dt);
        }
    }

    fn correct(&mut self, innovation: f64, cross: Vector6<f64>, variance: f64) {
        self.state += cross * (innovation / variance);
        self.covariance -= cross * cross.transpose() / variance;
    }

    /// Each fingerprint is a kernel, and gives a Kalman update. Their mixture is collapsed to one Gaussian.
    fn update_by_fingerprints(&mut self, window: &Window) {
        let kernel = Matrix2::identity() * self.map.spacing_m.powi(2);
        let Some(inverse) = (self.covariance.fixed_view::<2, 2>(0, 0) + kernel).try_inverse() else { return };
        let predicted = self.state.xy();
        let (mean, spread) = mixture(self.map, &window.costs, |place| {
            (place - predicted).dot(&(inverse * (place - predicted))) / 2.0
        });
        let gain = self.covariance.fixed_columns::<2>(0) * inverse;
        self.state += gain * (mean - predicted);
        self.covariance += gain * spread * gain.transpose() - gain * self.covariance.fixed_rows::<2>(0);
    }

    /// An unscented update for each anchor. A level depends on the place alone, so five sigma points do.
    fn update_by_ranging(&mut self, window: &Window) {
        for (anchor, level_dbm) in self.model.heard(window) {
            let Some(root) = self.covariance.fixed_view::<2, 2>(0, 0).into_owned().cholesky() else { return };
            let spokes = root.l() * 3_f64.sqrt();
            let offsets = [
                spokes.column(0).into_owned(),
                -spokes.column(0),
                spokes.column(1).into_owned(),
                -spokes.column(1),
            ];
            let points =
                offsets.map(|offset| (offset, 1.0 / 6.0)).into_iter().chain([(Vector2::zeros(), 1.0 / 3.0)]);
            let expected: Vec<_> = points
                .map(|(offset, weight)| {
                    (
                        offset,
                        weight,
                        self.model.level_dbm(anchor, self.place() + DVec2::new(offset.x, offset.y)),
                    )
                })
                .collect();
            let mean_dbm: f64 = expected.iter().map(|own| own.1 * own.2).sum();
            let variance: f64 = expected.iter().map(|own| own.1 * (own.2 - mean_dbm).powi(2)).sum();
            let with_place: Vector2<f64> =
                expected.iter().map(|own| own.0 * (own.1 * (own.2 - mean_dbm))).sum();
            let cross = self.covariance.fixed_columns::<2>(0) * root.solve(&with_place);
            self.correct(
                level_dbm - mean_dbm,
                cross,
                variance + self.model.sigma_db.powi(2) + FADING_SIGMA_DB.powi(2),
            );
        }
    }
}

impl Filter for Hybrid<'_> {
    fn update(&mut self, window: &Window, fixes: &mut Vec<Fix>) {
        let dt = window.time_s - std::mem::replace(&mut self.time_s, window.time_s);
        if dt > LONGEST_GAP_S + self.map.settings.window_s {
            let start = locate(self.map, self.model, window);
            self.state = Vector6::new(start.x, start.y, 0.0, 0.0, 0.0, 0.0);
            let sigmas =
                nalgebra::Vector3::new(START_SIGMA_M, SPEED_SIGMA_M_PER_S, ACCELERATION_SIGMA_M_PER_S2);
            self.covariance =
                Matrix3::from_diagonal(&sigmas.component_mul(&sigmas)).kronecker(&Matrix2::identity());
        } else {
            self.predict(dt.max(1e-3));
        }
        // The kernels would hold a tag at the map's edge for ever, so the levels have a say too.
        if !self.map.covers(self.place()) || !self.map.covers(locate(self.map, self.model, window)) {
            self.update_by_ranging(window);
        } else {
            self.update_by_fingerprints(window);
        }
        fixes.push(self.map.fix(window.time_s, self.place()));
    }
}

pub(super) struct Baseline<'a> {
    map: &'a RadioMap,
    model: &'a RangingModel,
}

impl<'a> Baseline<'a> {
    pub(super) fn new(map: &'a RadioMap, model: &'a RangingModel) -> Self {
        Self { map, model }
    }
}

impl Filter for Baseline<'_> {
    fn update(&mut self, window: &Window, fixes: &mut Vec<Fix>) {
        let mut place = locate(self.map, self.model, window);
        if self.map.covers(place) {
            place = <[f64; 2]>::from(mixture(self.map, &window.costs, |_| 0.0).0).into();
        }
        fixes.push(self.map.fix(window.time_s, place));
    }
}
