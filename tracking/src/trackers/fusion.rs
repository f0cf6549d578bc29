//! `fusion`: a loosely coupled PDR/UWB Kalman filter, after Ferreira et al. (2019), eqs. 15–22. IMU steps
//! drive the prediction. The position from a round of UWB ranges is the measurement, if at least two of those
//! ranges are LOS.
//!
//! The state here is (x, y, c, s), where the complex number c + j·s rotates and scales a step onto the
//! building's axes. The motion is linear in (c, s), so the filter finds the heading from any start. The noise
//! parameters are empirical.

use glam::{DMat2, DVec2};
use nalgebra::{Matrix2, Matrix4, Vector2, Vector4};
use wavewalk_records::Fix;

use crate::context::Context;
use crate::inertial::Odometry;
use crate::kalman::{Gaussian, selection};
use crate::learning::{NlosForest, Powers};
use crate::ranging::layout::spans_the_plane;
use crate::ranging::least_squares::outer_square;
use crate::ranging::rounds::{Round, Rounds};
use crate::ranging::solvers::{RandomWalkEkf, analytical, taylor};
use crate::settings::{Settings, Solver};
use crate::spec::{Input, Needs, Spec};
use crate::tracker::{Measurement, Tracker};

pub(super) const SPEC: Spec = Spec {
    name: "fusion",
    summary: "Steps, corrected by positions from LOS ranges in a Kalman filter",
    needs: Needs::All(&[Input::Steps, Input::Ranges]),
    accepts: &[Input::NlosClassifier],
    is_live: false,
    is_default: true,
    no_fix_cause: Some("no tag with IMU samples has a round of ranges with two LOS links"),
    start: |context| Some(Box::new(Fusion::new(context)?)),
};

const MIN_LOS_RANGES: usize = 2;
/// The range standard deviation that is assumed when a position is solved with NLOS ranges
/// as well as LOS ones.
const NLOS_SIGMA_M: f64 = 0.5;
/// Range errors stay correlated for about this time, so the UWB positions within it are down-weighted to
/// count as one measurement.
const CORRELATION_TIME_S: f64 = 0.5;
/// Process noise: the variance that the position gains for each metre walked.
const POSITION_NOISE_M2_PER_M: f64 = 0.01;
/// Process noise: the variance per metre walked of the states (c, s) = scale·(cos, sin) of
/// the heading offset.
const ROTATION_NOISE_PER_M: f64 = 2e-4;
/// Process noise without inertial readings: the standard deviation that the position gains in one second.
const RANDOM_WALK_M: f64 = 1.0;
/// The initial variance of the step-rotation states (c, s) with a compass. Their mean is then (1, 0).
const COMPASS_VARIANCE: f64 = 0.03;
/// The initial variance of the step-rotation states (c, s) for a uniformly random heading, with mean (0, 0).
const UNKNOWN_HEADING_VARIANCE: f64 = 0.5;
/// The gate on the normalised innovation squared: the 99.9% point of χ² with two degrees of freedom.
const GATE: f64 = 13.8;
/// The filter restarts once this number of successive UWB positions fail the innovation gate, over at least
/// [`MAX_UNCORRECTED_S`].
const RESTART_AFTER_REJECTIONS: u32 = 4;
/// Once the IMU readings have ended, fixes stop this long after the last update by a UWB position.
const MAX_UNCORRECTED_S: f64 = 4.0;
const FIX_INTERVAL_S: f64 = 0.5;

/// The position from one round of ranges.
struct UwbPosition {
    position: DVec2,
    covariance: Matrix2<f64>,
}

struct Filter {
    time_s: f64,
    estimate: Gaussian<4>,
    last_update_s: f64,
    /// How many successive UWB positions have failed the innovation gate.
    rejections: u32,
    first_rejection_s: f64,
}

impl Filter {
    fn start(time_s: f64, uwb: &UwbPosition, has_compass: bool) -> Self {
        let mut covariance =
            Matrix4::identity() * if has_compass { COMPASS_VARIANCE } else { UNKNOWN_HEADING_VARIANCE };
        covariance.fixed_view_mut::<2, 2>(0, 0).copy_from(&uwb.covariance);
        let state = Vector4::new(uwb.position.x, uwb.position.y, has_compass.into(), 0.0);
        let estimate = Gaussian { x: state, P: covariance };
        Self { time_s, estimate, last_update_s: time_s, rejections: 0, first_rejection_s: time_s }
    }

    fn position(&self) -> DVec2 {
        DVec2::new(self.estimate.x[0], self.estimate.x[1])
    }

    fn predict(&mut self, time_s: f64, odometry: &Odometry) {
        let walked = odometry.displacement(self.time_s, time_s);
        let mut transition = Matrix4::identity();
        transition
            .fixed_view_mut::<2, 2>(0, 2)
            .copy_from(&Matrix2::new(walked.x, -walked.y, walked.y, walked.x));
        let with_imu_s = (time_s.min(odometry.end_s) - self.time_s.max(odometry.start_s)).max(0.0);
        // A second of standing adds as much noise as 0.1 m of walking.
        let position_m2 = POSITION_NOISE_M2_PER_M * (walked.length() + 0.1 * with_imu_s)
            + RANDOM_WALK_M.powi(2) * (time_s - self.time_s - with_imu_s);
        let rotation = ROTATION_NOISE_PER_M * walked.length();
        let noise = Matrix4::from_diagonal(&Vector4::new(position_m2, position_m2, rotation, rotation));
        self.estimate.predict(&transition, &noise);
        self.time_s = time_s;
    }

    /// The Kalman update by a UWB position, unless it fails the innovation gate.
    /// Returns false if the filter has diverged.
    fn update(&mut self, uwb: &UwbPosition) -> bool {
        let innovation = Vector2::from((uwb.position - self.position()).to_array());
        let distance =
            self.estimate.normalised_innovation_squared(&innovation, &selection(0), &uwb.covariance);
        if distance.is_some_and(|distance| distance > GATE) {
            self.first_rejection_s = if self.rejections == 0 { self.time_s } else { self.first_rejection_s };
            self.rejections += 1;
            return self.rejections < RESTART_AFTER_REJECTIONS
                || self.time_s - self.first_rejection_s < MAX_UNCORRECTED_S;
        }
        // R is inflated by the number of UWB positions in one correlation time of the range errors.
        let inflation = (CORRELATION_TIME_S / (self.time_s - self.last_update_s).max(1e-3)).max(1.0);
        self.estimate.update(&innovation, &selection(0), &(uwb.covariance * inflation));
        (self.last_update_s, self.rejections) = (self.time_s, 0);
        true
    }
}

/// Gives a fix every half second, from the first usable UWB position on.
struct Fusion<'a> {
    settings: Settings,
    odometry: &'a Odometry,
    nlos_classifier: Option<&'a NlosForest>,
    rounds: Rounds,
    /// For each anchor, whether its latest range was LOS.
    is_los: Vec<bool>,
    /// The position solver's state, used only if `settings.solver` is `EkfRandomWalk`.
    random_walk: RandomWalkEkf,
    filter: Option<Filter>,
    last_fix_s: Option<f64>,
}

impl<'a> Fusion<'a> {
    fn new(context: Context<'a>) -> Option<Self> {
        Some(Self {
            settings: context.settings,
            odometry: context.odometry?,
            nlos_classifier: context.nlos_classifier,
            // The height is taken as known.
            rounds: Context { z_bounds: None, ..context }.rounds()?,
            is_los: vec![false; context.anchors.len()],
            random_walk: RandomWalkEkf::new(context.settings.range_sigma_m),
            filter: None,
            last_fix_s: None,
        })
    }

    /// The position from a round of ranges, using only its LOS ranges if those can fix a position.
    fn uwb_position(&mut self, round: &Round) -> Option<UwbPosition> {
        let los: Vec<_> = round.ranges.iter().filter(|range| self.is_los[range.anchor]).copied().collect();
        if los.len() < MIN_LOS_RANGES {
            return None;
        }
        let is_los_enough = los.len() > 2 && spans_the_plane(los.iter().map(|range| range.anchor_xy));
        let used = if is_los_enough { &los } else { &round.ranges };
        let position = match self.settings.solver {
            Solver::Analytical => analytical(used),
            Solver::Taylor => taylor(used),
            Solver::EkfRandomWalk => self.random_walk.update(used, round.end_s),
        };
        // The covariance is σ² (JᵀJ)⁻¹, with a little damping, and with σ at least twice
        // the largest residual.
        let rows = used.iter().map(|range| range.linearise_at(position));
        let information =
            rows.clone().map(|row| outer_square(row.jacobian)).sum::<DMat2>() + DMat2::IDENTITY * 1e-3;
        let max_residual_m = rows.map(|row| row.residual_m.abs()).fold(0.0, f64::max);
        let sigma_m = if used.len() > los.len() { NLOS_SIGMA_M } else { self.settings.range_sigma_m };
        let covariance = information.inverse() * sigma_m.max(2.0 * max_residual_m).powi(2);
        let covariance = Matrix2::from_column_slice(&covariance.to_cols_array());
        position.is_finite().then_some(UwbPosition { position, covariance })
    }

    /// Predicts up to a time, and appends the fixes that fall due before it.
    fn predict_to(&mut self, time_s: f64, fixes: &mut Vec<Fix>) {
        let Some(filter) = &mut self.filter else { return };
        let mut due_s =
            self.last_fix_s.map_or(filter.time_s, |last_s| (last_s + FIX_INTERVAL_S).max(filter.time_s));
        while due_s <= time_s && due_s <= (filter.last_update_s + MAX_UNCORRECTED_S).max(self.odometry.end_s)
        {
            // Without an IMU or a recent UWB position there is no fix, so skip to the end of the outage.
            let resumes_s = self.odometry.resumes_s(due_s);
            if resumes_s > due_s && due_s > filter.last_update_s + MAX_UNCORRECTED_S {
                due_s = resumes_s + FIX_INTERVAL_S;
                continue;
            }
            filter.predict(due_s, self.odometry);
            if let Some(fix) = self.rounds.fix(due_s, filter.position()) {
                fixes.push(fix);
                self.last_fix_s = Some(due_s);
            }
            due_s += FIX_INTERVAL_S;
        }
        filter.predict(time_s.max(filter.time_s), self.odometry);
    }

    fn take_round(&mut self, round: &Round, fixes: &mut Vec<Fix>) {
        let Some(uwb) = self.uwb_position(round) else { return };
        // The UWB position is timestamped midway between the round's first range and its last.
        let time_s = round.ranges[0].time_s.midpoint(round.end_s);
        self.predict_to(time_s, fixes);
        if !self.filter.as_mut().is_some_and(|filter| filter.update(&uwb)) {
            self.filter = Some(Filter::start(time_s, &uwb, self.odometry.has_compass));
        }
    }
}

impl Tracker for Fusion<'_> {
    fn update(&mut self, measurement: Measurement<'_>, fixes: &mut Vec<Fix>) {
        let Measurement::Range(record) = measurement else { return };
        let Some(range) = self.rounds.with_anchor(record) else { return };
        // A range that lacks its total or first-path power cannot be classified, and counts as LOS.
        let is_los = Powers::of(record).is_none_or(|powers| {
            self.nlos_classifier.map_or(powers.is_los_by_threshold(), |forest| forest.is_los(powers))
        });
        if let Some(round) = self.rounds.push(range) {
            // A range may end a round without being part of it.
            // That round keeps the anchor's earlier LOS/NLOS label.
            if round.end_s == range.time_s {
                self.is_los[range.anchor] = is_los;
            }
            self.take_round(&round, fixes);
        }
        self.is_los[range.anchor] = is_los;
    }

    fn finish(&mut self, fixes: &mut Vec<Fix>) {
        self.predict_to(self.odometry.end_s, fixes);
    }
}
