//! Bins samples so that their counts can be tested against a distribution.

use crate::{mean, moments, quantile, sorted};

/// Fewer in a bin would spoil the chi-squared test, so sparse bins are joined.
const FEWEST_PER_BIN: usize = 5;

/// Counts between edges. The first and the last bin reach to infinity when a distribution is tested.
#[derive(Clone, Debug)]
pub struct Histogram {
    /// One more than there are bins.
    pub edges: Vec<f64>,
    /// Of each bin.
    pub counts: Vec<usize>,
}

impl Histogram {
    /// For sorted samples that are not all the same.
    pub(crate) fn of(samples: &[f64]) -> Self {
        // Half of Freedman and Diaconis's width, as the fit needs the shape more than smooth counts.
        let width = 1.35 * core_deviation(samples) / (samples.len() as f64).cbrt();
        // Radios count in ticks. Bins that held now two and now three of them would look like a comb.
        let tick = tick_of(samples);
        let width = tick.map_or(width, |tick| tick * (width / tick).round().max(1.0));
        let origin = samples[samples.len() / 2] - tick.unwrap_or(0.0) / 2.0;
        let bin_of = |sample: f64| ((sample - origin) / width).floor();

        let mut histogram = Self { edges: vec![origin + width * bin_of(samples[0])], counts: Vec::new() };
        let (mut open, mut left) = (0, samples.len());
        let mut bins = samples.chunk_by(|&a, &b| bin_of(a) == bin_of(b)).peekable();
        while let Some(bin) = bins.next() {
            (open, left) = (open + bin.len(), left - bin.len());
            if left == 0 || (open >= FEWEST_PER_BIN && left >= FEWEST_PER_BIN) {
                let end = bin_of(bin[0]) + 1.0;
                histogram.push(origin + width * end, std::mem::take(&mut open));
                // A gap after a full bin is evidence too: it is what parts two modes.
                if let Some(next) =
                    bins.peek().filter(|next| bin.len() >= FEWEST_PER_BIN && bin_of(next[0]) > end)
                {
                    histogram.push(origin + width * bin_of(next[0]), 0);
                }
            }
        }
        histogram
    }

    fn push(&mut self, end: f64, count: usize) {
        self.edges.push(end);
        self.counts.push(count);
    }

    /// The number of samples.
    pub fn total(&self) -> usize {
        self.counts.iter().sum()
    }

    /// The edges between bins.
    pub(crate) fn inner_edges(&self) -> &[f64] {
        &self.edges[1..self.edges.len() - 1]
    }
}

fn span(run: &[f64]) -> f64 {
    run[run.len() - 1] - run[0]
}

/// The narrowest run that holds one in so many of the sorted samples. It lies in the tallest mode.
pub(crate) fn densest(samples: &[f64], one_in: usize) -> &[f64] {
    samples.windows(samples.len() / one_in + 1).min_by(|a, b| span(a).total_cmp(&span(b))).unwrap_or(samples)
}

/// The main mode's deviation, roughly: half of a Gaussian's samples span 1.35 of it.
pub(crate) fn core_deviation(samples: &[f64]) -> f64 {
    let (half, quarter) = (span(densest(samples, 2)), span(densest(samples, 4)));
    // If no mode holds half of the samples, the half spans several, and is far wider than two quarters.
    let width = if quarter > 0.0 { half.min(4.0 * quarter) } else { half };
    if width > 0.0 {
        width / 1.35
    } else {
        tick_of(samples).map_or_else(|| moments(samples).1, |tick| tick / 2.0)
    }
}

/// The narrowest sensible bin, if values are coarse enough for many to repeat: their lattice's step.
fn tick_of(samples: &[f64]) -> Option<f64> {
    let runs: Vec<_> = samples.chunk_by(|a, b| a == b).collect();
    let steps: Vec<_> = runs.windows(2).map(|pair| pair[1][0] - pair[0][0]).collect();
    if steps.is_empty() || 2 * steps.len() >= samples.len() {
        return None;
    }
    let wider_step = |run: usize| steps[run.saturating_sub(1)].max(steps[run.min(steps.len() - 1)]);
    let usual = quantile(
        &sorted((0..runs.len()).flat_map(|run| std::iter::repeat_n(wider_step(run), runs[run].len()))),
        0.5,
    );
    // Printed values are rounded, which the mean of the single steps undoes.
    let tick = mean(steps.iter().copied().filter(|step| (step / usual - 1.0).abs() < 0.3));
    // A correction that changes from reading to reading interleaves several lattices.
    let is_interleaved = 10 * steps.iter().filter(|&&step| step < 0.6 * usual).count() > steps.len();
    Some(if is_interleaved || tick.is_nan() { 2.0 * usual } else { tick })
}
