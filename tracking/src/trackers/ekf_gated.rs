//! `ekf-gated`: a constant-velocity EKF with a fixed noise, on ranges or TDoA. It takes each range at its own
//! time, gates outliers, and restarts when the ranges agree with each other but not with its estimate. It
//! repeats the results that `ekf` gave before it became adaptive, so its rules do not change.

use glam::DVec2;
use wavewalk_records::{Fix, Range, Tdoa};

use crate::constant_velocity::{ConstantVelocity, velocity_correlation};
use crate::context::Context;
use crate::ranging::layout::spans_the_plane;
use crate::ranging::least_squares::{Solution, solve, solve_pseudoranges};
use crate::ranging::measurement::{Linearised, RangeMeasurement};
use crate::ranging::one_sided;
use crate::ranging::rounds::{RANGE_RATE_M_PER_S, Round, Rounds};
use crate::settings::Settings;
use crate::spec::{Input, Needs, Spec};
use crate::tracker::{MAX_COAST_S, MAX_SILENCE_S, Measurement, Tracker};

pub(super) const SPEC: Spec = Spec {
    needs: Needs::Any(&[Input::Ranges, Input::Tdoa]),
    is_default: false,
    ..Spec::on_ranges(
        "ekf-gated",
        "An EKF with a fixed noise, a gate and restarts, on ranges or TDoA",
        |context| Some(Box::new(Ekf { on_ranges: Filter::new(context)?, on_tdoa: Filter::new(context)? })),
    )
};

/// The filter has diverged once this number of successive rounds of ranges contradict its position, over at
/// least [`DIVERGED_AFTER_S`]. Fewer rounds suffice if they span [`MAX_COAST_S`].
const DIVERGED_AFTER_ROUNDS: u32 = 3;
/// Ranges must contradict the filter for at least this long before it restarts.
/// Bursts of outliers are shorter.
const DIVERGED_AFTER_S: f64 = 0.5;
/// Divergence test: a round of ranges contradicts the filter if its log-likelihood at its best-fit position
/// exceeds that at the filter's position by more than this.
const LOG_LIKELIHOOD_MARGIN: f64 = 4.0;
/// Initialisation waits at most this number of rounds of ranges for a round without an outlier.
const MAX_ROUNDS_BEFORE_START: u32 = 3;
/// The filter does not start from a solution whose dilution of precision on either axis reaches this.
const MAX_DOP: f64 = 300.0;

/// Ranges and TDoA are not fused: a tag that sends both has an independent filter for each.
struct Ekf {
    on_ranges: Filter,
    on_tdoa: Filter,
}

impl Tracker for Ekf {
    fn update(&mut self, measurement: Measurement<'_>, fixes: &mut Vec<Fix>) {
        fixes.extend(match measurement {
            Measurement::Range(range) => self.on_ranges.take_range(range),
            Measurement::Tdoa(blink) => self.on_tdoa.take_blink(blink),
            Measurement::Rssi(_) => None,
        });
    }

    fn finish(&mut self, fixes: &mut Vec<Fix>) {
        fixes.extend(self.on_ranges.start_from_open_round());
    }
}

/// A range that the innovation gate rejected.
#[derive(Clone, Copy)]
struct Rejection {
    time_s: f64,
    is_too_long: bool,
}

/// A run of successive rounds of ranges that contradict the filter's position.
struct Contradiction {
    since_s: f64,
    rounds: u32,
}

struct Filter {
    rounds: Rounds,
    settings: Settings,
    /// The Kalman filter's state. None before initialisation, and after a long time without measurements.
    motion: Option<ConstantVelocity>,
    /// The ranges that the innovation gate has rejected since the last round of ranges ended.
    rejections: Vec<Rejection>,
    contradiction: Option<Contradiction>,
    rounds_before_start: u32,
    coasts_until_s: f64,
}

impl Filter {
    fn new(context: Context) -> Option<Self> {
        Some(Self {
            rounds: context.rounds()?,
            settings: context.settings,
            motion: None,
            rejections: Vec::new(),
            contradiction: None,
            rounds_before_start: 0,
            coasts_until_s: f64::NEG_INFINITY,
        })
    }

    fn take_range(&mut self, range: &Range) -> Option<Fix> {
        let range = self.rounds.with_anchor(range)?;
        self.update_by_range(&range);
        if let Some(round) = self.rounds.push(range) {
            self.start_or_check(&round, false);
        }
        self.fix(range.time_s)
    }

    /// Updates with the TDoAs of one blink.
    /// They are treated as pseudoranges, with 0 for the reference anchor.
    fn take_blink(&mut self, blink: &[&Tdoa]) -> Option<Fix> {
        let &&Tdoa { time_s, reference, .. } = blink.first()?;
        let mut ranges = blink
            .iter()
            .map(|difference| (difference.anchor, difference.difference_m))
            .chain([(reference, 0.0)])
            .map(|(anchor, pseudorange_m)| self.rounds.measurement(time_s, anchor, pseudorange_m))
            .collect::<Option<Vec<_>>>()?;
        self.rounds.update_height(&mut ranges, true);
        self.update_by_pseudoranges(time_s, &ranges);
        if ranges.len() >= 4 && spans_the_plane(ranges.iter().map(|range| range.anchor_xy)) {
            self.start_or_check(&Round { ranges, end_s: time_s }, true);
        }
        self.fix(time_s)
    }

    /// At the end of a log, a filter that has not started yet may start from the last, incomplete round.
    fn start_from_open_round(&mut self) -> Option<Fix> {
        let round = self.rounds.close().filter(|_| self.motion.is_none())?;
        self.start_or_check(&round, false);
        self.fix(round.end_s)
    }

    fn predict(&mut self, time_s: f64) {
        let is_stale = time_s > self.coasts_until_s + MAX_SILENCE_S;
        self.motion.take_if(|motion| is_stale || time_s - motion.time_s > MAX_SILENCE_S);
        if let Some(motion) = &mut self.motion {
            motion.decay_velocity(velocity_correlation(time_s - motion.time_s));
            motion.predict(time_s, self.settings.process_noise_m_per_s);
        }
    }

    fn update_by_range(&mut self, range: &RangeMeasurement) {
        self.predict(range.time_s);
        let Some(motion) = &mut self.motion else { return };
        let Linearised { residual_m: innovation_m, jacobian } = range.linearise_at(motion.position());
        // Second-order EKF term:
        // add ½(σ⊥²/r)² to R, where σ⊥² is the position's variance along the range circle.
        let curvature_m = motion.variance_along(jacobian.perp()) / (range.range_m - innovation_m);
        let noise_variance = self.settings.range_sigma_m.powi(2) + curvature_m.powi(2) / 2.0;
        let sigmas = innovation_m.abs() / (motion.variance_along(jacobian) + noise_variance).sqrt();
        if sigmas <= self.settings.gate_sigmas {
            motion.update(innovation_m, jacobian, noise_variance);
        } else {
            self.rejections.push(Rejection { time_s: range.time_s, is_too_long: innovation_m > 0.0 });
        }
    }

    /// Updates by Helmert contrasts: each pseudorange less the mean of those before it. They are free of the
    /// common offset and uncorrelated, whereas differences to one reference would all share its noise.
    fn update_by_pseudoranges(&mut self, time_s: f64, ranges: &[RangeMeasurement]) {
        self.predict(time_s);
        let Some(motion) = &mut self.motion else { return };
        let (predicted, noise_variance) = (motion.position(), self.settings.range_sigma_m.powi(2));
        let mut rows: Vec<_> = ranges.iter().map(|range| range.linearise_at(predicted)).collect();
        // Each residual is gated against the median residual, or the lower of the two middle ones.
        // The lower is the likelier to be LOS, since NLOS only lengthens a pseudorange.
        rows.sort_by(|a, b| a.residual_m.total_cmp(&b.residual_m));
        let median = rows[(rows.len() - 1) / 2];
        rows.retain(|row| {
            let variance = motion.variance_along(row.jacobian - median.jacobian) + 2.0 * noise_variance;
            (row.residual_m - median.residual_m).abs() <= self.settings.gate_sigmas * variance.sqrt()
        });
        self.rejections = vec![Rejection { time_s, is_too_long: false }; ranges.len() - rows.len()];

        let (mut residual_sum_m, mut jacobian_sum) = (0.0, DVec2::ZERO);
        for (row, earlier) in rows.iter().zip((0..).map(f64::from)) {
            if earlier > 0.0 {
                let jacobian = row.jacobian - jacobian_sum / earlier;
                let innovation_m =
                    row.residual_m - residual_sum_m / earlier - jacobian.dot(motion.position() - predicted);
                motion.update(innovation_m, jacobian, noise_variance * (1.0 + earlier.recip()));
            }
            residual_sum_m += row.residual_m;
            jacobian_sum += row.jacobian;
        }
    }

    /// Initialises the filter from a round of ranges, or checks a running filter for
    /// divergence and restarts it if need be.
    fn start_or_check(&mut self, round: &Round, are_pseudoranges: bool) {
        let (ranges, start_s) = (&round.ranges, round.ranges[0].time_s);
        self.coasts_until_s = round.end_s + MAX_COAST_S.max(3.0 * (round.end_s - start_s));
        let (rejected, too_long) = self
            .rejections
            .extract_if(.., |rejection| rejection.time_s <= round.end_s)
            .filter(|rejection| rejection.time_s >= start_s)
            .fold((0, 0), |(all, long), rejection| (all + 1, long + usize::from(rejection.is_too_long)));
        if self.motion.is_some() && rejected == 0 {
            self.contradiction = None;
            return;
        }

        let mut solution = if are_pseudoranges { solve_pseudoranges(ranges) } else { solve(ranges) };
        let sigma_m = self.settings.range_sigma_m.hypot(RANGE_RATE_M_PER_S * (round.end_s - start_s));
        let is_consistent = solution.max_residual_m <= sigma_m;
        if !is_consistent && !are_pseudoranges {
            solution = one_sided::solve(ranges, sigma_m).unwrap_or(solution);
        }
        // If at least two ranges pass the gate and every rejected one is too long, the
        // cause may be NLOS and not divergence.
        let may_be_nlos = too_long == rejected && ranges.len() >= rejected + 2;
        let fits_worse = |motion: &ConstantVelocity| match are_pseudoranges {
            true => 2 * rejected >= ranges.len(),
            false => {
                let [filter_cost, best_cost] = [motion.position(), solution.position]
                    .map(|position| one_sided::cost(ranges, position, sigma_m));
                filter_cost > best_cost + LOG_LIKELIHOOD_MARGIN && (!may_be_nlos || ranges.len() > 4)
            }
        };
        let must_start = if self.motion.is_none() {
            self.rounds_before_start += 1;
            is_consistent || self.rounds_before_start > MAX_ROUNDS_BEFORE_START
        } else if is_consistent || self.motion.as_ref().is_some_and(fits_worse) {
            let run = self.contradiction.get_or_insert(Contradiction { since_s: start_s, rounds: 0 });
            run.rounds += 1;
            // Three ranges fit one position by chance too often, so if NLOS may be the
            // cause the restart waits longer.
            let is_sure = run.rounds >= DIVERGED_AFTER_ROUNDS && !(may_be_nlos && ranges.len() == 3);
            round.end_s - run.since_s >= if is_sure { DIVERGED_AFTER_S } else { MAX_COAST_S }
        } else {
            self.contradiction = None;
            false
        };
        if must_start && solution.cofactor.to_cols_array().iter().all(|term| term.abs() < MAX_DOP.powi(2)) {
            self.start(round.end_s, &solution, sigma_m);
        }
    }

    fn start(&mut self, time_s: f64, solution: &Solution, sigma_m: f64) {
        let covariance = solution.cofactor * sigma_m.max(2.0 * solution.max_residual_m).powi(2);
        self.motion = Some(ConstantVelocity::at_rest(time_s, solution.position, covariance));
        (self.contradiction, self.rounds_before_start) = (None, 0);
    }

    fn fix(&self, time_s: f64) -> Option<Fix> {
        let motion = self.motion.as_ref().filter(|_| time_s <= self.coasts_until_s)?;
        self.rounds.fix(time_s, motion.position())
    }
}
