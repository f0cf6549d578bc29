//! The point-mass filter's time steps, and its fixed-lag forward–backward smoother. The constants are
//! empirical.

use wavewalk_records::Fix;

use super::evidence::{Evidence, Likelihood};
use super::masses::Masses;
use crate::context::Context;
use crate::lattice::Lattice;
use crate::tracker::{MAX_SILENCE_S, Measurement, Tracker};

/// The measurements within this time make one step, with ranges or TDoA and with RSSI alone.
const RANGING_STEP_S: f64 = 0.2;
const RSSI_STEP_S: f64 = 0.9;
/// Process noise: the standard deviation that the position gains in one second, on each axis.
const RANDOM_WALK_M: f64 = 0.8;
/// A walker's speed along one direction, which blurs the measurements of one step.
const SPEED_M_PER_S: f64 = 0.5;
/// No fix is given until this many independent measurements have been taken.
const MIN_START_WEIGHT: f64 = 3.0;
/// The tag may be lost if even the best likely cell has this mean cost for each measurement.
const LOST_COST: f64 = 1.5;
/// Then this mass is spread over the whole storey, at most once in [`RESEED_INTERVAL_S`].
const RESEED_MASS: f32 = 1e-3;
const RESEED_INTERVAL_S: f64 = 2.0;
/// A smoothed fix has at least this many later steps behind it.
const LAG_STEPS: usize = 60;

/// Starts the filter of one tag, or its smoother. None without a lattice.
pub(crate) fn start(context: Context<'_>, smooths: bool) -> Option<Box<dyn Tracker + '_>> {
    Some(Box::new(GridFilter {
        lattice: context.lattice?,
        evidence: Evidence::new(context),
        open: None,
        masses: Masses::default(),
        time_s: f64::NEG_INFINITY,
        reseeded_s: f64::NEG_INFINITY,
        weight: 0.0,
        history: smooths.then(Vec::new),
    }))
}

/// One step, as the smoother needs it.
struct Step {
    time_s: f64,
    tag_z: f64,
    /// The standard deviation of the random walk that led to this step.
    walk_m: f64,
    posterior: Masses,
    /// The likelihood at the posterior's cells.
    likelihood: Masses,
}

struct GridFilter<'a> {
    lattice: &'a Lattice,
    evidence: Evidence<'a>,
    /// The times of the first and the last measurement of the step that has not ended yet.
    open: Option<(f64, f64)>,
    masses: Masses,
    time_s: f64,
    reseeded_s: f64,
    /// The number of independent measurements since the filter started.
    weight: f64,
    /// The steps that have no fix yet. None unless it smooths.
    history: Option<Vec<Step>>,
}

impl Tracker for GridFilter<'_> {
    fn update(&mut self, measurement: Measurement<'_>, fixes: &mut Vec<Fix>) {
        let time_s = measurement.time_s();
        let step_s = if self.evidence.has_ranges() { RANGING_STEP_S } else { RSSI_STEP_S };
        if self.open.is_some_and(|(first_s, _)| time_s - first_s >= step_s - 1e-6) {
            self.end_step(fixes);
        }
        if self.evidence.push(measurement) {
            self.open = Some((self.open.map_or(time_s, |(first_s, _)| first_s), time_s));
        }
    }

    fn finish(&mut self, fixes: &mut Vec<Fix>) {
        self.end_step(fixes);
        self.smooth(0, fixes);
    }
}

impl GridFilter<'_> {
    fn end_step(&mut self, fixes: &mut Vec<Fix>) {
        let Some((first_s, last_s)) = self.open.take() else { return };
        // Of each link's ranges the newest is used, and of its RSSI the mean.
        let time_s = if self.evidence.has_ranges() { last_s } else { first_s.midpoint(last_s) };
        let elapsed_s = time_s - std::mem::replace(&mut self.time_s, time_s);
        let walk_m = RANDOM_WALK_M * elapsed_s.sqrt();
        if elapsed_s > MAX_SILENCE_S {
            self.smooth(0, fixes);
            (self.masses, self.weight, self.reseeded_s) = (Masses::default(), 0.0, time_s);
            self.masses.add_uniform(1.0, self.lattice);
        } else {
            self.masses.diffuse(walk_m, self.lattice);
        }

        let evidence = self.evidence.take(time_s);
        let blur_m = (self.lattice.cell_size_m / 12_f64.sqrt()).hypot(SPEED_M_PER_S * (last_s - first_s));
        let (mut likelihood, min_cost) = self.likelihood(&evidence, blur_m);
        if min_cost > LOST_COST * evidence.weight() && time_s - self.reseeded_s >= RESEED_INTERVAL_S {
            self.masses.add_uniform(RESEED_MASS, self.lattice);
            ((likelihood, _), self.reseeded_s) = (self.likelihood(&evidence, blur_m), time_s);
        }
        self.masses.multiply(&likelihood, self.lattice);
        self.masses.normalise();
        self.weight += evidence.weight();
        if self.weight < MIN_START_WEIGHT {
            return;
        }

        let Some(history) = &mut self.history else {
            return fixes.push(fix(time_s, evidence.tag_z, &self.masses, self.lattice));
        };
        let mut at_posterior = Masses(self.masses.0.iter().map(|&(cell, _)| (cell, 1.0)).collect());
        at_posterior.multiply(&likelihood, self.lattice);
        let posterior = self.masses.clone();
        history.push(Step { time_s, tag_z: evidence.tag_z, walk_m, posterior, likelihood: at_posterior });
        if history.len() >= 3 * LAG_STEPS {
            self.smooth(LAG_STEPS, fixes);
        }
    }

    /// The likelihood at each likely cell, relative to the largest, and the cost at that one.
    fn likelihood(&self, evidence: &Likelihood, blur_m: f64) -> (Masses, f64) {
        let cells = self.masses.0.iter().map(|&(cell, _)| cell);
        let costs: Vec<_> =
            cells.clone().map(|cell| evidence.cost_at(self.lattice.centres[cell as usize], blur_m)).collect();
        let min_cost = costs.iter().copied().fold(f64::INFINITY, f64::min);
        (Masses(cells.zip(costs.iter().map(|cost| ((min_cost - cost) as f32).exp())).collect()), min_cost)
    }

    /// The backward pass. Appends the fixes of all steps but the last `kept`.
    fn smooth(&mut self, kept: usize, fixes: &mut Vec<Fix>) {
        let Some(history) = &mut self.history else { return };
        let (start, due) = (fixes.len(), history.len() - kept);
        // β: the likelihood of all later steps, at each cell.
        let mut later = None::<Masses>;
        for (index, step) in history.iter().enumerate().rev() {
            let (mut smoothed, mut backward) = (step.posterior.clone(), step.likelihood.clone());
            if let Some(later) = &later {
                smoothed.multiply(later, self.lattice);
                backward.multiply(later, self.lattice);
            }
            if index < due {
                smoothed.normalise();
                fixes.push(fix(step.time_s, step.tag_z, &smoothed, self.lattice));
            }
            backward.normalise();
            backward.diffuse(step.walk_m.min(RANDOM_WALK_M * MAX_SILENCE_S.sqrt()), self.lattice);
            later = Some(backward);
        }
        fixes[start..].reverse();
        history.drain(..due);
    }
}

/// The posterior mean, which has the least mean squared error.
fn fix(time_s: f64, tag_z: f64, masses: &Masses, lattice: &Lattice) -> Fix {
    let (mean, covariance) = masses.moments(lattice);
    Fix::new(time_s, mean.extend(tag_z)).with_covariance(covariance)
}
