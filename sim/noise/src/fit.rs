//! Fits every family to a link's samples, and chooses one.

use nalgebra::DVector;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::histogram::{core_deviation, densest};
use crate::likelihood::Problem;
use crate::{Distribution, Family, Histogram, moments, quantile, sorted};

const FEWEST_SAMPLES: usize = 30;
/// The best family gives way to the empirical distribution when it fails the test at this level,
/// and is off by this share of the samples somewhere. Many samples expose faults too small to matter.
const REJECTION_LEVEL: f64 = 1e-3;
const TOLERATED_DISTANCE: f64 = 0.02;
const MOST_QUANTILES: usize = 1001;

/// Why samples say nothing of their noise.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FitError {
    /// A histogram needs more.
    #[error("there are too few samples to fit: {0}, where at least {FEWEST_SAMPLES} are needed")]
    TooFew(usize),
    /// The radio's steps are coarser than its noise, or the log is stuck.
    #[error("the samples are identical, or nearly all are, so they show no noise to fit")]
    Identical,
}

/// One family at its best.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// The mean of the main mode.
    pub centre_m: f64,
    /// About that centre.
    pub distribution: Distribution,
    /// The Bayesian information criterion, less a constant. Lower is better. NaN for the empirical one.
    pub criterion: f64,
    /// The chance that samples from this distribution would fit it worse. NaN where there are too few bins.
    pub p_value: f64,
    /// The largest gap between its and the samples' cumulative shares, at the bins' edges.
    pub distance: f64,
}

/// What became of one link's samples.
#[derive(Clone, Debug)]
pub struct Fit {
    /// What the families were fitted to.
    pub histogram: Histogram,
    /// Each family that the histogram has bins enough for, and last the empirical distribution.
    pub candidates: Vec<Candidate>,
    chosen: usize,
}

impl Fit {
    /// The candidate to use.
    pub fn chosen(&self) -> &Candidate {
        &self.candidates[self.chosen]
    }
}

/// Fits finite samples. A `wanted` family is chosen whatever the criterion says, if it can be fitted.
pub fn fit(samples_m: &[f64], wanted: Option<Family>) -> Result<Fit, FitError> {
    if samples_m.len() < FEWEST_SAMPLES {
        return Err(FitError::TooFew(samples_m.len()));
    }
    let samples = sorted(samples_m.iter().copied());
    if quantile(&samples, 0.95) - quantile(&samples, 0.05) < 1e-9 {
        return Err(FitError::Identical);
    }
    let histogram = Histogram::of(&samples);
    let mut candidates: Vec<_> =
        Family::ALL.into_iter().filter_map(|family| best_of(family, &samples, &histogram)).collect();
    if candidates.is_empty() {
        // With two bins, the moments are all there is.
        let (centre_m, sigma_m) = moments(&samples);
        candidates.push(judge(&histogram, (centre_m, Distribution::Gaussian { sigma_m }, 0.0), 2));
    }
    let best = (0..candidates.len())
        .min_by(|&a, &b| candidates[a].criterion.total_cmp(&candidates[b].criterion))
        .unwrap_or(0);
    let is_rejected =
        candidates[best].p_value < REJECTION_LEVEL && candidates[best].distance > TOLERATED_DISTANCE;
    candidates.push(empirical(&samples, &histogram, &candidates[best]));
    let of_wanted = candidates.iter().position(|candidate| Some(candidate.distribution.family()) == wanted);
    let chosen = of_wanted.unwrap_or(if is_rejected { candidates.len() - 1 } else { best });
    Ok(Fit { histogram, candidates, chosen })
}

fn best_of(family: Family, samples: &[f64], histogram: &Histogram) -> Option<Candidate> {
    let (origin, scale) = (quantile(densest(samples, 4), 0.5), core_deviation(samples));
    // A mode's two parameters, for the samples in it.
    let mode = |part: &[f64]| {
        let (centre, deviation) = moments(part);
        [(centre - origin) / scale, (deviation / scale).max(0.3).ln()]
    };
    let whole = mode(samples);
    let starts: Vec<Vec<f64>> = match family {
        Family::Gaussian => vec![vec![0.0, 0.0], whole.into()],
        Family::Skewed => [-2.0, 2.0].map(|shape| vec![whole[0], whole[1], shape]).into(),
        Family::HeavyTailed => vec![vec![0.0, 0.0, 1.0]],
        Family::TwoModes => {
            let cuts = [-3.0, -1.0, 1.0, 3.0]
                .map(|scales| samples.partition_point(|&sample| sample < origin + scales * scale));
            let parts = cuts
                .into_iter()
                .filter(|cut| (1..samples.len()).contains(cut))
                .map(|cut| samples.split_at(cut));
            let odds = |low: &[f64], high: &[f64]| [(high.len() as f64 / low.len() as f64).ln()];
            let split = parts.map(|(low, high)| [&mode(low)[..], &odds(low, high), &mode(high)].concat());
            split.chain([vec![0.0, 0.0, -2.5, whole[0], whole[1] + 1.0]]).collect()
        }
        Family::Empirical => Vec::new(),
    };
    let parameters =
        starts.first().map(Vec::len).filter(|&parameters| parameters < histogram.counts.len())?;
    let solve =
        |start| Problem { histogram, family, origin, scale, parameters: DVector::from_vec(start) }.solve();
    let usable = starts
        .into_iter()
        .map(solve)
        .filter(|(_, distribution, deviance)| distribution.flaw().is_none() && deviance.is_finite());
    Some(judge(histogram, usable.min_by(|a, b| a.2.total_cmp(&b.2))?, parameters))
}

fn judge(
    histogram: &Histogram,
    (centre_m, distribution, deviance): (f64, Distribution, f64),
    parameters: usize,
) -> Candidate {
    let total = histogram.total() as f64;
    let freedom = histogram.counts.len() as f64 - 1.0 - parameters as f64;
    let mut below = 0;
    let gaps = histogram.inner_edges().iter().zip(&histogram.counts).map(|(edge, count)| {
        below += count;
        (below as f64 / total - distribution.cumulative(edge - centre_m)).abs()
    });
    Candidate {
        centre_m,
        criterion: deviance + parameters as f64 * total.ln(),
        p_value: ChiSquared::new(freedom)
            .ok()
            .filter(|_| deviance.is_finite())
            .map_or(f64::NAN, |test| test.sf(deviance)),
        distance: gaps.fold(0.0, f64::max),
        distribution,
    }
}

/// It takes its main mode's centre and width from the best family.
fn empirical(samples: &[f64], histogram: &Histogram, best: &Candidate) -> Candidate {
    let steps = samples.len().min(MOST_QUANTILES) - 1;
    let quantiles_m = (0..=steps).map(|step| quantile(samples, step as f64 / steps as f64) - best.centre_m);
    let quantiles_m = sorted(quantiles_m.map(|quantile_m| (quantile_m * 1e6).round() / 1e6));
    let distribution = Distribution::Empirical { sigma_m: best.distribution.sigma_m(), quantiles_m };
    judge(histogram, (best.centre_m, distribution, f64::NAN), 0)
}
