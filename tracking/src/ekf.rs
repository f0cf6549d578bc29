//! `ekf`: a filter for real logs. It takes each range at its own time, ignores those that are far
//! from its prediction, and starts again when the ranges agree with each other but not with it.

use glam::DVec2;
use wavewalk_records::{Difference, Fix, Range};

use crate::layout::spans_the_plane;
use crate::least_squares::{Solution, solve, solve_with_offset};
use crate::motion::Motion;
use crate::rounds::{LONGEST_GAP_S, Round, Rounds, Sighting};
use crate::{Layout, Settings, TagHeight, Tracker, one_sided};

/// The filter is lost when this many rounds in a row, over at least this long, speak against it.
/// Bursts of outliers are shorter. Slow rounds need only last [`UNSUPPORTED_S`].
const DOUBTED_ROUNDS: u32 = 3;
const DOUBTED_S: f64 = 0.5;
/// A round speaks against the filter if another place is e to this power times as likely.
const BETTER_BY: f64 = 4.0;
/// A start waits this many rounds for one without an outlier.
const ROUNDS_TO_WAIT: u32 = 3;
/// Fixes stop when no round has been complete for this long, or for three times as long as the last took.
const UNSUPPORTED_S: f64 = 2.0;

/// Between ranges that are further apart than this, a walker may have turned, and the velocity
/// fades with this time constant. Without that, sparse ranges fling the filter far outside.
const STEADY_S: f64 = 0.25;
const MEMORY_S: f64 = 1.0;

/// A round's ranges are of different places: by about this much for each second that it takes.
const RANGE_RATE_M_PER_S: f64 = 0.4;
/// A position that is this many times less sure than a range is no place to start from.
const MOST_DILUTION: f64 = 300.0;

pub(crate) struct Ekf {
    rounds: Rounds,
    settings: Settings,
    motion: Option<Motion>,
    /// When ranges were last ignored, back to the start of the open round, and whether each was too long.
    ignored: Vec<(f64, bool)>,
    /// Since when, and for how many rounds, the ranges have spoken against the filter.
    doubt: Option<(f64, u32)>,
    rounds_waited: u32,
    supported_until_s: f64,
}

impl Ekf {
    pub(crate) fn new(rounds: Rounds, settings: Settings) -> Self {
        Self {
            rounds,
            settings,
            motion: None,
            ignored: Vec::new(),
            doubt: None,
            rounds_waited: 0,
            supported_until_s: f64::NEG_INFINITY,
        }
    }

    fn predict(&mut self, time_s: f64) {
        let is_stale = time_s > self.supported_until_s + LONGEST_GAP_S;
        self.motion.take_if(|motion| is_stale || time_s - motion.time_s > LONGEST_GAP_S);
        if let Some(motion) = &mut self.motion {
            motion.forget_velocity((-(time_s - motion.time_s - STEADY_S).max(0.0) / MEMORY_S).exp());
            motion.predict(time_s, self.settings.agility_m_per_s);
        }
    }

    fn filter(&mut self, sighting: &Sighting) {
        self.predict(sighting.time_s);
        let Some(motion) = &mut self.motion else { return };
        let (innovation_m, gradient) = sighting.residual_at(motion.place());
        // Where the place is unsure along the anchor's circle, the circle's bend is noise too.
        let bend_m = motion.variance_along(gradient.perp()) / (sighting.range_m - innovation_m);
        let noise_variance = self.settings.range_sigma_m.powi(2) + bend_m.powi(2) / 2.0;
        let sigmas = innovation_m.abs() / (motion.variance_along(gradient) + noise_variance).sqrt();
        if sigmas <= self.settings.gate_sigmas {
            motion.correct(innovation_m, gradient, noise_variance);
        } else {
            self.ignored.push((sighting.time_s, innovation_m > 0.0));
        }
    }

    /// Takes ranges that share an unknown offset. Differences to one reference would share its
    /// noise; Helmert's contrasts, of each range with the mean of those before it, are independent.
    fn filter_blink(&mut self, time_s: f64, sightings: &[Sighting]) {
        self.predict(time_s);
        let Some(motion) = &mut self.motion else { return };
        let (predicted, noise_variance) = (motion.place(), self.settings.range_sigma_m.powi(2));
        let mut residuals: Vec<_> =
            sightings.iter().map(|sighting| sighting.residual_at(predicted)).collect();
        // Walls only add, so the lower median is the range most likely to be right.
        residuals.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (usual_m, usual_gradient) = residuals[(residuals.len() - 1) / 2];
        residuals.retain(|&(residual_m, gradient)| {
            let variance = motion.variance_along(gradient - usual_gradient) + 2.0 * noise_variance;
            (residual_m - usual_m).abs() <= self.settings.gate_sigmas * variance.sqrt()
        });
        self.ignored = vec![(time_s, false); sightings.len() - residuals.len()];

        let (mut sum_m, mut sum) = (0.0, DVec2::ZERO);
        for (&(residual_m, gradient), before) in residuals.iter().zip((0..).map(f64::from)) {
            if before > 0.0 {
                let contrast = gradient - sum / before;
                let innovation_m = residual_m - sum_m / before - contrast.dot(motion.place() - predicted);
                motion.correct(innovation_m, contrast, noise_variance * (1.0 + before.recip()));
            }
            (sum_m, sum) = (sum_m + residual_m, sum + gradient);
        }
    }

    /// Starts from a round, or judges by it whether the filter is lost.
    fn review(&mut self, round: &Round, has_offset: bool) {
        let start_s = round.sightings[0].time_s;
        self.supported_until_s = round.end_s + UNSUPPORTED_S.max(3.0 * (round.end_s - start_s));
        let of_round = self.ignored.extract_if(.., |own| own.0 <= round.end_s).filter(|own| own.0 >= start_s);
        let (ignored, too_long) =
            of_round.fold((0, 0), |(all, long), own| (all + 1, long + usize::from(own.1)));
        if self.motion.is_some() && ignored == 0 {
            self.doubt = None;
            return;
        }

        let mut solution =
            if has_offset { solve_with_offset(&round.sightings) } else { solve(&round.sightings) };
        let sigma_m = self.settings.range_sigma_m.hypot(RANGE_RATE_M_PER_S * (round.end_s - start_s));
        let is_consistent = solution.worst_residual_m <= sigma_m;
        if !is_consistent && !has_offset {
            solution = one_sided::solve(&round.sightings, sigma_m).unwrap_or(solution);
        }
        // Walls only add. Two ranges that fit, with all others too long, are what a blocked tag measures.
        let may_be_blocked = too_long == ignored && round.sightings.len() >= ignored + 2;
        let is_beaten = |motion: &Motion| match has_offset {
            true => 2 * ignored >= round.sightings.len(),
            false => {
                let [own, best] = [motion.place(), solution.place]
                    .map(|place| one_sided::cost(&round.sightings, place, sigma_m));
                own > best + BETTER_BY && (!may_be_blocked || round.sightings.len() > 4)
            }
        };
        let must_start = if self.motion.is_none() {
            self.rounds_waited += 1;
            is_consistent || self.rounds_waited > ROUNDS_TO_WAIT
        } else if is_consistent || self.motion.as_ref().is_some_and(is_beaten) {
            let (since_s, rounds) = self.doubt.get_or_insert((start_s, 0));
            *rounds += 1;
            // Three ranges agree by chance too often.
            let is_sure = *rounds >= DOUBTED_ROUNDS && !(may_be_blocked && round.sightings.len() == 3);
            round.end_s - *since_s >= if is_sure { DOUBTED_S } else { UNSUPPORTED_S }
        } else {
            self.doubt = None;
            false
        };
        if must_start
            && solution.dilution.to_cols_array().iter().all(|term| term.abs() < MOST_DILUTION.powi(2))
        {
            self.start(round.end_s, &solution, sigma_m);
        }
    }

    fn start(&mut self, time_s: f64, solution: &Solution, sigma_m: f64) {
        let sigma_m = sigma_m.max(2.0 * solution.worst_residual_m);
        self.motion = Some(Motion::at_rest(time_s, solution.place, solution.dilution * sigma_m.powi(2)));
        (self.doubt, self.rounds_waited) = (None, 0);
    }

    fn fix(&mut self, time_s: f64) -> Option<Fix> {
        let motion = self.motion.as_ref().filter(|_| time_s <= self.supported_until_s)?;
        self.rounds.fix(time_s, motion.place())
    }
}

impl Tracker for Ekf {
    fn update(&mut self, range: &Range) -> Option<Fix> {
        let sighting = self.rounds.sighting(range)?;
        self.filter(&sighting);
        if let Some(round) = self.rounds.push(sighting) {
            self.review(&round, false);
        }
        self.fix(sighting.time_s)
    }

    fn finish(&mut self) -> Option<Fix> {
        let round = self.rounds.close().filter(|_| self.motion.is_none())?;
        self.review(&round, false);
        self.fix(round.end_s)
    }
}

/// `ekf`, on time differences of arrival.
pub struct DifferenceEkf(Ekf);

impl DifferenceEkf {
    /// For one tag.
    pub fn new(layout: &Layout, height: impl Into<TagHeight>, settings: Settings) -> Self {
        Self(Ekf::new(Rounds::new(layout.clone(), height.into(), settings), settings))
    }

    /// Takes the differences of the next blink, which share their time and their reference.
    pub fn update(&mut self, blink: &[&Difference]) -> Option<Fix> {
        let (ekf, &&Difference { time_s, reference, .. }) = (&mut self.0, blink.first()?);
        let lengths_m = blink
            .iter()
            .map(|difference| (difference.anchor, difference.difference_m))
            .chain([(reference, 0.0)]);
        let sightings = lengths_m.map(|(anchor, length_m)| ekf.rounds.sighting_of(time_s, anchor, length_m));
        let mut sightings = sightings.collect::<Option<Vec<_>>>()?;
        ekf.rounds.follow_height(&mut sightings, true);
        ekf.filter_blink(time_s, &sightings);
        if sightings.len() >= 4 && spans_the_plane(sightings.iter().map(|sighting| sighting.anchor_place)) {
            ekf.review(&Round { sightings, end_s: time_s }, true);
        }
        ekf.fix(time_s)
    }
}
