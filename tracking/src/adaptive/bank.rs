//! A multiple-model estimator (Magill, 1965). One model takes the tag's height and the ranges' offset as
//! given, and others estimate either or both. The fix is that of the model that predicts the measurements
//! best, after a penalty for each freedom, so a state that the data do not need costs no accuracy.

use glam::DVec2;
use wavewalk_records::Fix;

use super::contest::Contest;
use super::filter::{Filter, Freedoms, Given};
use super::noise::Noise;
use super::uncertainty::Uncertainty;
use crate::context::Context;
use crate::ranging::epoch::Epoch;
use crate::ranging::least_squares::pseudorange_hdop;
use crate::ranging::rounds::{Round, Rounds};
use crate::tracker::{MAX_COAST_S, MAX_SILENCE_S};

/// The penalty on each freedom, in log-likelihood per measurement. Range errors last, so a longer log does
/// not make a small gain significant. This and the other thresholds are empirical.
const PENALTY: f64 = 0.03;
/// The penalty on a free offset where the geometry hardly tells it from a move: with three anchors, or
/// outside the anchors.
const WEAK_GEOMETRY_PENALTY: f64 = 1.5;
/// The geometry is weak if the HDOP with an unknown offset is above this.
const MAX_OFFSET_HDOP: f64 = 3.0;
/// The fraction of rounds with a weak geometry is over about this many.
const GEOMETRY_MEMORY: f64 = 100.0;
/// Another model takes the lead once it is ahead by this much.
const HYSTERESIS: f64 = 0.03;

/// Tracks one tag by its ranges, or by its TDoA.
pub(crate) struct Bank {
    given: Given,
    is_tdoa: bool,
    rounds: Rounds,
    models: Vec<Contest>,
    leader: usize,
    uncertainty: Uncertainty,
    rounds_seen: f64,
    weak_fraction: f64,
    /// For how long fixes go on without a usable round, or without a measurement that fits.
    coast_s: f64,
    last_round_s: f64,
    last_epoch_s: f64,
}

impl Bank {
    /// None if the anchors cannot fix a position.
    pub(crate) fn new(context: Context, is_tdoa: bool) -> Option<Self> {
        let rounds = context.rounds()?;
        let models = [(false, false), (true, false), (false, true), (true, true)]
            .into_iter()
            .filter(|&(height, offset)| (!height || context.frees_height) && !(offset && is_tdoa))
            .map(|(height, offset)| {
                Contest::new(Freedoms { height, offset }, Noise::at_least(context.settings.range_sigma_m))
            });
        let anchors = context.anchors.iter().map(|anchor| anchor.position).collect();
        let highest_z = context.anchors.iter().map(|anchor| anchor.position.z).fold(context.tag_z, f64::max);
        let max_z = if context.z_bounds.is_some() { f64::INFINITY } else { highest_z };
        Some(Self {
            given: Given {
                anchors,
                settings: context.settings,
                area: context.area,
                tag_z: rounds.tag_z(),
                max_z,
            },
            is_tdoa,
            rounds,
            models: models.collect(),
            leader: 0,
            uncertainty: Uncertainty::default(),
            rounds_seen: 0.0,
            weak_fraction: 0.0,
            coast_s: MAX_COAST_S,
            last_round_s: f64::NEG_INFINITY,
            last_epoch_s: f64::NEG_INFINITY,
        })
    }

    pub(crate) fn update(&mut self, epoch: &Epoch) -> Option<Fix> {
        let last_epoch_s = std::mem::replace(&mut self.last_epoch_s, epoch.time_s);
        let is_stale = epoch.time_s > self.last_round_s + self.coast_s + MAX_SILENCE_S;
        for model in &mut self.models {
            if model
                .filter
                .as_ref()
                .is_some_and(|filter| is_stale || epoch.time_s - filter.time_s > MAX_SILENCE_S)
            {
                model.lose();
            }
            model.lose_unless_fitted_since(last_epoch_s - self.coast_s);
            model.update(epoch, &self.given);
        }
        self.uncertainty.update(epoch.time_s, &self.models[self.leader].innovations);
        if let Some(round) = self.rounds.push_epoch(epoch) {
            self.end_round(&round);
        }
        self.fix(epoch.time_s)
    }

    /// At the end of a log, a tag without a fix may get one from its last, incomplete round.
    pub(crate) fn finish(&mut self) -> Option<Fix> {
        let round = self.rounds.close().filter(|_| self.filter().is_none())?;
        self.end_round(&round);
        self.fix(round.end_s)
    }

    fn filter(&self) -> Option<&Filter> {
        self.models[self.leader].filter.as_ref()
    }

    /// The standard deviation of a LOS range that the leading model has learnt.
    pub(crate) fn sigma_m(&self) -> f64 {
        self.models[self.leader].noise.sigma_m
    }

    /// The leading model's range offset.
    pub(crate) fn offset_m(&self) -> f64 {
        self.filter().map_or(0.0, Filter::offset_m)
    }

    /// The leading model's height of the tag.
    pub(crate) fn tag_z(&self) -> f64 {
        self.filter().map_or(self.given.tag_z, |filter| filter.position().z)
    }

    fn end_round(&mut self, round: &Round) {
        self.last_round_s = round.end_s;
        self.coast_s = MAX_COAST_S.max(3.0 * (round.end_s - round.ranges[0].time_s));
        self.given.tag_z = self.rounds.tag_z();
        for model in &mut self.models {
            model.end_round(round, self.is_tdoa, &self.given);
        }
        let without_offset = self.models.partition_point(|model| !model.freedoms.offset);
        let (nested, freed) = self.models.split_at_mut(without_offset);
        freed.iter_mut().zip(nested).for_each(|(model, nested)| model.fall_back_on(nested));
        let with_offset = self.models.iter().find(|model| model.freedoms.offset);
        if let Some(filter) = with_offset.and_then(|model| model.filter.as_ref()) {
            self.count_geometry(round, filter.position().truncate());
        }
        let offset_penalty = PENALTY + (WEAK_GEOMETRY_PENALTY - PENALTY) * self.weak_fraction;
        let score = |&index: &usize| {
            let Contest { freedoms, mean_cost, .. } = self.models[index];
            mean_cost + PENALTY * f64::from(freedoms.height) + offset_penalty * f64::from(freedoms.offset)
                - HYSTERESIS * f64::from(index == self.leader)
        };
        let running = (0..self.models.len()).filter(|&index| self.models[index].filter.is_some());
        self.leader = running.min_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or(0);
    }

    fn count_geometry(&mut self, round: &Round, position: DVec2) {
        let is_strong =
            round.ranges.len() > 3 && pseudorange_hdop(&round.ranges, position) <= MAX_OFFSET_HDOP;
        self.rounds_seen = (self.rounds_seen + 1.0).min(GEOMETRY_MEMORY);
        self.weak_fraction += (f64::from(!is_strong) - self.weak_fraction) / self.rounds_seen;
    }

    fn fix(&self, time_s: f64) -> Option<Fix> {
        let last_data_s = self.last_round_s.min(self.models[self.leader].last_fit_s);
        let filter = self
            .filter()
            .filter(|filter| time_s <= last_data_s + self.coast_s && filter.position().is_finite())?;
        Some(
            Fix::new(time_s, filter.position())
                .with_covariance(self.uncertainty.covariance(filter.covariance())),
        )
    }
}
