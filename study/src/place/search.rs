//! Finds the candidates whose predicted error is least.

use rayon::prelude::*;
use wavewalk_noise::{Purpose, Stream};

use crate::forecast::{Forecast, quantile_m};

/// The cost is the mean error of this share of the spots, the worst ones. It follows the 90th
/// percentile, but unlike that it cannot be lowered by giving a tenth of the floor up.
const TAIL_SHARE: f32 = 0.25;
/// And this much of the mean over all.
const MEAN_WEIGHT: f32 = 0.5;
/// Sums gone through for one count, in the starts beyond the first: a few seconds.
const EFFORT: usize = 1_200_000_000;
const MOST_STARTS: usize = 24;
const MOST_PASSES: usize = 8;

/// Indices of candidates, in ascending order.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Layout {
    pub(super) anchors: Vec<usize>,
    pub(super) cost_m: f32,
    pub(super) p90_m: f64,
}

/// The first `fixed` candidates are in every layout.
pub(super) struct Search<'a> {
    pub(super) forecast: &'a dyn Forecast,
    pub(super) fixed: usize,
    pub(super) candidates: usize,
}

impl Search<'_> {
    fn cost_m(&self, sums: &[f32]) -> f32 {
        let mut errors_m = self.forecast.errors_m(sums);
        // A percentile does not care how large the errors beyond it are, so large ones level off.
        let usual_m = self.forecast.usual_error_m();
        errors_m.iter_mut().for_each(|error_m| *error_m /= 1.0 + *error_m / usual_m);
        let mean = |errors_m: &[f32]| errors_m.iter().sum::<f32>() / errors_m.len() as f32;
        let (mean_m, first) = (mean(&errors_m), (errors_m.len() as f32 * (1.0 - TAIL_SHARE)) as usize);
        errors_m.select_nth_unstable_by(first, f32::total_cmp);
        mean(&errors_m[first..]) + MEAN_WEIGHT * mean_m
    }

    pub(super) fn judge(&self, mut anchors: Vec<usize>) -> Layout {
        anchors.sort_unstable();
        let sums = self.forecast.sums(&anchors);
        Layout { anchors, cost_m: self.cost_m(&sums), p90_m: quantile_m(&self.forecast.errors_m(&sums), 0.9) }
    }

    /// The layout with the best one of these candidates added.
    fn with_best_of(&self, anchors: &[usize], candidates: std::ops::Range<usize>) -> Layout {
        let base = self.forecast.sums(anchors);
        let free = candidates.into_par_iter().filter(|candidate| !anchors.contains(candidate));
        let costs_m = free.map_init(Vec::new, |sums, candidate| {
            sums.clone_from(&base);
            self.forecast.add(sums, candidate);
            (self.cost_m(sums), candidate)
        });
        let best = costs_m.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        self.judge(anchors.iter().copied().chain(best.map(|best| best.1)).collect())
    }

    /// The layout with the best further anchor.
    pub(super) fn grown(&self, anchors: &[usize]) -> Layout {
        self.with_best_of(anchors, self.fixed..self.candidates)
    }

    /// Moves one anchor after the other to its best place, until none moves.
    pub(super) fn settled(&self, mut best: Layout) -> Layout {
        for _ in 0..MOST_PASSES {
            let before = best.anchors.clone();
            for moved in &before[self.fixed..] {
                let others: Vec<_> = best.anchors.iter().copied().filter(|anchor| anchor != moved).collect();
                let trial = self.grown(&others);
                best = if trial.cost_m < best.cost_m { trial } else { best };
            }
            if best.anchors == before {
                break;
            }
        }
        best
    }

    /// The local optima from a start, from random starts, and from the best so far with two
    /// anchors thrown elsewhere. The best comes first.
    pub(super) fn optima(&self, start: Layout, seed: u64) -> Vec<Layout> {
        let count = start.anchors.len();
        let per_start = 3 * (count - self.fixed).max(1) * self.candidates * self.forecast.no_sums().len();
        let mut optima = vec![self.settled(start)];
        for number in 0..(EFFORT / per_start).min(MOST_STARTS) {
            let mut stream = Stream::new(seed, Purpose::Search, [count, number]);
            let mut draw = |low: usize, high: usize| low + (stream.uniform() * (high - low) as f64) as usize;
            let mut anchors = optima[0].anchors.clone();
            let thrown = if number % 2 == 0 { count } else { 2 };
            for _ in 0..thrown.min(count - self.fixed) {
                anchors.remove(draw(self.fixed, anchors.len()));
            }
            while anchors.len() < count {
                anchors
                    .extend(Some(draw(self.fixed, self.candidates)).filter(|drawn| !anchors.contains(drawn)));
            }
            let optimum = self.settled(self.judge(anchors));
            optima.extend((!optima.contains(&optimum)).then_some(optimum));
            optima.sort_by(|a, b| a.cost_m.total_cmp(&b.cost_m));
        }
        optima
    }

    /// How many layouts [`Self::exhaustive`] tries.
    pub(super) fn layouts(&self, count: usize) -> f64 {
        (0..count - self.fixed)
            .map(|taken| (self.candidates - self.fixed - taken) as f64 / (taken + 1) as f64)
            .product()
    }

    /// The best of all layouts that begin with these anchors.
    pub(super) fn exhaustive(&self, anchors: &[usize], count: usize) -> Layout {
        let first = anchors.last().map_or(0, |last| last + 1);
        match count - anchors.len() {
            0 => self.judge(anchors.into()),
            1 => self.with_best_of(anchors, first..self.candidates),
            left => (first..=self.candidates - left)
                .map(|next| self.exhaustive(&[anchors, &[next]].concat(), count))
                .min_by(|a, b| a.cost_m.total_cmp(&b.cost_m))
                .unwrap_or_else(|| self.judge(anchors.into())),
        }
    }
}
