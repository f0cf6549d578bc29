//! Starts and restarts the filter of one model. Where a running filter rejects ranges, a second one starts
//! from them, and takes over only if it goes on to predict the ranges far better. The thresholds are
//! empirical.

use glam::DVec2;

use super::filter::{Filter, Freedoms, Given, Innovation};
use super::noise::{Noise, Side, position_cost};
use crate::ranging::epoch::Epoch;
use crate::ranging::least_squares::{solve, solve_pseudoranges};
use crate::ranging::measurement::RangeMeasurement;
use crate::ranging::one_sided;
use crate::ranging::rounds::{RANGE_RATE_M_PER_S, Round};

/// The first start waits at most this number of rounds for one without an outlier.
const MAX_ROUNDS_BEFORE_START: u32 = 3;
/// An antenna delay does not jump, so once this many rounds have fitted an offset, a restart keeps it.
const ROUNDS_TO_SETTLE: u32 = 10;
/// No filter starts from a solution whose dilution of precision on either axis reaches this.
const MAX_DOP: f64 = 300.0;
/// The mean cost of a model is over about this many measurements.
const COST_MEMORY: f64 = 60.0;
/// A challenger is dropped after this time and [`MIN_TRIAL_ROUNDS`], or once it is behind by this cost.
const MAX_TRIAL_S: f64 = 2.5;
const MAX_DEFICIT: f64 = 4.0;
const MIN_TRIAL_ROUNDS: f64 = 3.0;
/// A model fits if its mean cost is within this of ln σ, which allows for one NLOS range in four.
const MAX_FITTING_COST: f64 = 1.6;
const MAX_EXCESS_COST: f64 = 0.1;

/// One way for a challenger to take over.
struct Takeover {
    after_s: f64,
    /// The log-likelihood ratio for each round.
    advantage: f64,
    /// The fraction of the measurements that pass the challenger's gate.
    fitting: f64,
}

/// It takes over soon if it is ahead by more than one NLOS range costs, and else only if nearly everything
/// fits.
/// Bursts of outliers are shorter than half a second.
const TAKEOVERS: [Takeover; 2] = [
    Takeover { after_s: 0.5, advantage: 5.0, fitting: 0.6 },
    Takeover { after_s: 2.0, advantage: 2.0, fitting: 0.9 },
];

struct Challenger {
    filter: Filter,
    since_s: f64,
    rounds: f64,
    /// The log-likelihood ratio against the running filter.
    advantage: f64,
    measurements: f64,
    fitting: f64,
}

pub(super) struct Contest {
    pub(super) freedoms: Freedoms,
    pub(super) noise: Noise,
    /// None before the first start, and after a silence.
    pub(super) filter: Option<Filter>,
    /// The running filter's innovations at the last epoch.
    pub(super) innovations: Vec<Innovation>,
    /// The moving mean of their costs.
    pub(super) mean_cost: f64,
    costs: f64,
    /// When a measurement last passed the running filter's gate.
    pub(super) last_fit_s: f64,
    has_rejected: bool,
    /// The rounds that have fitted the running filter whole.
    fitting_rounds: u32,
    challenger: Option<Challenger>,
    rounds_before_start: u32,
    /// Whether the next start needs three ranges that agree.
    needs_agreement: bool,
}

impl Contest {
    pub(super) fn new(freedoms: Freedoms, noise: Noise) -> Self {
        Self {
            freedoms,
            noise,
            filter: None,
            innovations: Vec::new(),
            mean_cost: 0.0,
            costs: 0.0,
            last_fit_s: f64::NEG_INFINITY,
            has_rejected: false,
            fitting_rounds: 0,
            challenger: None,
            rounds_before_start: 0,
            needs_agreement: false,
        }
    }

    /// Forgets the tag's position, and keeps what was learnt of its noise.
    pub(super) fn lose(&mut self) {
        (self.filter, self.challenger) = (None, None);
        self.innovations.clear();
        (self.fitting_rounds, self.needs_agreement) = (0, false);
    }

    /// Loses a filter that no measurement has fitted since a time. Its covariance would otherwise grow until
    /// it admits any range. It then starts again only from ranges that agree.
    pub(super) fn lose_unless_fitted_since(&mut self, time_s: f64) {
        if self.filter.is_some() && self.last_fit_s < time_s {
            self.lose();
            self.needs_agreement = true;
        }
    }

    /// A model with a free offset includes the one without. If it does worse while that one fits, it has
    /// taken an NLOS range for an offset, and starts again from that one's estimate.
    pub(super) fn fall_back_on(&mut self, nested: &Self) {
        let fits = nested.mean_cost - nested.noise.sigma_m.ln() < MAX_FITTING_COST;
        let is_worse = self.costs >= COST_MEMORY && self.mean_cost > nested.mean_cost + MAX_EXCESS_COST;
        if let Some(filter) = nested.filter.as_ref().filter(|_| fits && is_worse) {
            *self = Self {
                freedoms: self.freedoms,
                filter: Some(filter.with_free_offset()),
                innovations: Vec::new(),
                challenger: None,
                fitting_rounds: ROUNDS_TO_SETTLE,
                ..*nested
            };
        }
    }

    pub(super) fn update(&mut self, epoch: &Epoch, given: &Given) {
        let Some(filter) = &mut self.filter else { return };
        let innovations = filter.update(epoch, given, &self.noise);
        if let Some(challenger) = &mut self.challenger {
            for (challenging, running) in
                challenger.filter.update(epoch, given, &self.noise).iter().zip(&innovations)
            {
                challenger.advantage += running.cost - challenging.cost;
                challenger.measurements += 1.0;
                challenger.fitting += f64::from(challenging.weight > 0.0);
            }
        }
        for innovation in &innovations {
            self.noise.learn(innovation.sigmas, innovation.side);
            self.count_cost(innovation.cost);
            match innovation.weight > 0.0 {
                true => self.last_fit_s = epoch.time_s,
                false => self.has_rejected = true,
            }
        }
        self.innovations = innovations;
    }

    fn count_cost(&mut self, cost: f64) {
        self.costs = (self.costs + 1.0).min(COST_MEMORY);
        self.mean_cost += (cost - self.mean_cost) / self.costs;
    }

    /// At the end of a round, starts a filter or a challenger, or decides between them.
    pub(super) fn end_round(&mut self, round: &Round, is_tdoa: bool, given: &Given) {
        let has_rejected = std::mem::take(&mut self.has_rejected);
        self.fitting_rounds =
            self.fitting_rounds.saturating_add((self.filter.is_some() && !has_rejected).into());
        if self.filter.is_none() {
            self.start(round, is_tdoa, given);
        } else if let Some(mut challenger) = self.challenger.take() {
            challenger.rounds += 1.0;
            let (age_s, rounds) = (round.end_s - challenger.since_s, challenger.rounds);
            let is_won = |rule: &Takeover| {
                age_s >= rule.after_s
                    && challenger.advantage >= rule.advantage * rounds
                    && challenger.fitting >= rule.fitting * challenger.measurements
            };
            // Two ranges fit some position whatever they are, so a third must fit too.
            let is_confirmed = is_tdoa || challenger.fitting > 2.5 * rounds;
            let is_tried = rounds >= MIN_TRIAL_ROUNDS || age_s >= MAX_TRIAL_S;
            if is_tried && is_confirmed && TAKEOVERS.iter().any(is_won) {
                (self.filter, self.last_fit_s) = (Some(challenger.filter), round.end_s);
            } else if challenger.advantage > -MAX_DEFICIT
                && (rounds < MIN_TRIAL_ROUNDS || age_s < MAX_TRIAL_S)
            {
                self.challenger = Some(challenger).filter(|_| has_rejected);
            }
        } else if has_rejected {
            self.challenger = self.solve(round, is_tdoa, given).map(|(filter, _)| Challenger {
                filter,
                since_s: round.ranges[0].time_s,
                rounds: 0.0,
                advantage: 0.0,
                measurements: 0.0,
                fitting: 0.0,
            });
        }
    }

    fn start(&mut self, round: &Round, is_tdoa: bool, given: &Given) {
        self.rounds_before_start += 1;
        let Some((filter, is_consistent)) = self.solve(round, is_tdoa, given) else { return };
        if !is_consistent && self.rounds_before_start <= MAX_ROUNDS_BEFORE_START {
            return;
        }
        let residual_m =
            |range: &RangeMeasurement| range.residual_m(filter.position().truncate()) - filter.offset_m();
        let agreeing =
            round.ranges.iter().filter(|range| residual_m(range).abs() <= 2.0 * self.noise.sigma_m);
        if self.needs_agreement && !is_consistent && agreeing.count() < 3 + usize::from(self.freedoms.offset)
        {
            return;
        }
        // The round's own residuals give a first cost, so that models can be compared from the first fix on.
        for range in round.ranges.iter().filter(|_| !is_tdoa) {
            let (residual_m, sigma_m) = (residual_m(range), self.noise.sigma_m);
            self.count_cost(Side::of(residual_m, false).cost(residual_m / sigma_m) + sigma_m.ln());
        }
        (self.filter, self.rounds_before_start, self.last_fit_s) = (Some(filter), 0, round.end_s);
    }

    /// A filter at the position that a round gives, and whether all of the round's ranges agree with it.
    fn solve(&self, round: &Round, is_tdoa: bool, given: &Given) -> Option<(Filter, bool)> {
        let free_z = self.filter.as_ref().filter(|_| self.freedoms.height).map(|filter| filter.position().z);
        let tag_z = free_z.unwrap_or(given.tag_z);
        let settled = self.filter.as_ref().filter(|_| self.fitting_rounds >= ROUNDS_TO_SETTLE);
        let (kept_m, seeks_offset) =
            (settled.map_or(0.0, Filter::offset_m), self.freedoms.offset && settled.is_none());
        let corrected = |range: &RangeMeasurement| RangeMeasurement {
            range_m: range.range_m - kept_m,
            anchor_dz_m: given.anchors[range.anchor].z - tag_z,
            ..*range
        };
        let ranges: Vec<_> = round.ranges.iter().map(corrected).collect();
        let sigma_m = self.noise.sigma_m.hypot(RANGE_RATE_M_PER_S * (round.end_s - ranges[0].time_s));
        let has_offset = is_tdoa || seeks_offset;
        let mut solution = if has_offset { solve_pseudoranges(&ranges) } else { solve(&ranges) };
        let is_inside = |position: DVec2| given.area.distance_m(position) <= sigma_m;
        let is_consistent = solution.max_residual_m <= sigma_m
            && is_inside(solution.position)
            && ranges.len() > 2 + usize::from(has_offset);
        if !is_consistent && !has_offset {
            let cost = |position| {
                let inside = given.area.nearest_to(position);
                ranges.iter().map(|range| position_cost(range.residual_m(inside) / sigma_m)).sum()
            };
            solution = one_sided::solve_by(&ranges, sigma_m, cost).unwrap_or(solution);
        }
        if !solution.cofactor.to_cols_array().iter().all(|term| term.abs() < MAX_DOP.powi(2)) {
            return None;
        }
        let residuals_m = ranges.iter().map(|range| range.residual_m(solution.position));
        let offset_m = if seeks_offset { residuals_m.sum::<f64>() / ranges.len() as f64 } else { kept_m };
        let covariance = solution.cofactor * sigma_m.max(2.0 * solution.max_residual_m).powi(2);
        let position = given.area.nearest_to(solution.position).extend(tag_z);
        Some((Filter::new(round.end_s, position, covariance, offset_m, self.freedoms), is_consistent))
    }
}
