//! The best layout for each number of anchors, and the choice among those numbers.

use glam::DVec3;

use super::search::{Layout, Search};
use super::trial::{Simulated, Trials};
use crate::forecast::MOST_REFLECTIONS;
use crate::{Error, Objective, Scene};

/// So many of the best predictions are simulated, as the forecast knows no filter's memory.
const FINALISTS: usize = 6;
/// Up to this count, every layout on the way to a larger one is searched for in earnest.
const FEW: usize = 8;

/// One number of anchors.
#[derive(Clone, Debug)]
pub struct Step {
    /// Fixed ones included.
    pub count: usize,
    /// The 90th percentile of its best layout, as predicted.
    pub predicted_m: f64,
    /// The check under another seed, if there was one.
    pub simulated: Option<Simulated>,
    layout: Layout,
}

impl Step {
    /// What the search minimises.
    pub(super) fn cost_m(&self) -> f64 {
        self.layout.cost_m.into()
    }
}

pub(super) struct Counts<'a> {
    pub(super) search: Search<'a>,
    pub(super) trials: &'a Trials<'a>,
    /// Of the candidates.
    pub(super) places: &'a [DVec3],
    pub(super) fewest: usize,
    pub(super) is_exhaustive: bool,
    /// From the fewest up.
    pub(super) steps: Vec<Step>,
}

impl Counts<'_> {
    /// Each count starts from the one before it.
    pub(super) fn step(&mut self, count: usize) -> &mut Step {
        while self.fewest + self.steps.len() <= count {
            let (search, count) = (&self.search, self.fewest + self.steps.len());
            let fixed = || search.judge((0..search.fixed).collect());
            let mut layout = self.steps.last().map_or_else(fixed, |last| last.layout.clone());
            while layout.anchors.len() < count {
                layout = search.grown(&layout.anchors);
            }
            if count <= FEW {
                layout = search.optima(layout, self.trials.options.seed).swap_remove(0);
            }
            self.steps.push(Step { count, predicted_m: layout.p90_m, simulated: None, layout });
            self.trials.observer.advance();
        }
        &mut self.steps[count - self.fewest]
    }

    pub(super) fn scene(&self, count: usize) -> Scene {
        self.scene_of(&self.steps[count - self.fewest].layout)
    }

    fn scene_of(&self, layout: &Layout) -> Scene {
        let places: Vec<_> =
            layout.anchors[self.search.fixed..].iter().map(|&anchor| self.places[anchor]).collect();
        self.trials.scene_with(&places)
    }

    /// Settles on a layout of this count, and gives its 90th percentile under another seed.
    pub(super) fn check(&mut self, count: usize) -> Result<f64, Error> {
        let (trials, start) = (self.trials, self.step(count).layout.clone());
        let seed = trials.options.seed;
        let mut finalists = match self.is_exhaustive {
            true => vec![self.search.exhaustive(&Vec::from_iter(0..self.search.fixed), count)],
            false => self.search.optima(start, seed.wrapping_add(1)),
        };
        finalists.truncate(
            if (trials.is_quick || count <= 2 * FEW) && trials.scene.placement.objective == Objective::Error {
                FINALISTS
            } else {
                1
            },
        );
        let mut best = (f64::INFINITY, 0);
        for (index, layout) in finalists.iter().enumerate().filter(|_| finalists.len() > 1) {
            let p90_m = trials.simulate(&coarse(self.scene_of(layout)), seed)?.p90_m();

            best = if p90_m < best.0 { (p90_m, index) } else { best };
        }
        let layout = finalists.swap_remove(best.1);
        let simulated = trials.simulate(&self.scene_of(&layout), seed.wrapping_add(1))?;
        let p90_m = simulated.p90_m();
        *self.step(count) = Step { count, predicted_m: layout.p90_m, simulated: Some(simulated), layout };
        Ok(p90_m)
    }

    /// The fewest anchors that reach the target, or else the best count that was checked.
    ///
    /// Each check tells how far off the predictions are, and so which count to check next.
    pub(super) fn reaching(&mut self, target_m: f64, most: usize) -> Result<usize, Error> {
        let (mut failed, mut passed, mut scale) = (self.fewest - 1, most + 1, 1.0);
        while failed + 1 < passed {
            let promising =
                (failed + 1..passed).find(|&count| self.step(count).predicted_m * scale <= target_m);
            let count = promising.unwrap_or(passed - 1);
            let simulated_m = self.check(count)?;
            *(if simulated_m <= target_m { &mut passed } else { &mut failed }) = count;
            scale = Some(simulated_m / self.step(count).predicted_m)
                .filter(|ratio| ratio.is_normal())
                .unwrap_or(scale);
        }
        let checked =
            self.steps.iter().rev().filter_map(|step| Some((step.simulated.as_ref()?.p90_m(), step.count)));
        Ok(if passed <= most {
            passed
        } else {
            checked.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(most, |best| best.1)
        })
    }
}

/// With so few paths that its simulation takes a second.
fn coarse(mut scene: Scene) -> Scene {
    scene.tracing.max_reflections = scene.tracing.max_reflections.min(MOST_REFLECTIONS);
    scene
}
