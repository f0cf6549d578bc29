//! The families of range noise.

use std::f64::consts::{FRAC_2_PI, SQRT_2, TAU};
use std::fmt;

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::erf::erfc;

use crate::Stream;

/// A kind of distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// The normal distribution.
    Gaussian,
    /// Azzalini's skew-normal distribution.
    Skewed,
    /// Student's t distribution.
    HeavyTailed,
    /// A mixture of two normal distributions.
    TwoModes,
    /// The samples' own quantiles.
    Empirical,
}

impl Family {
    /// From the simplest on.
    pub const ALL: [Self; 5] =
        [Self::Gaussian, Self::Skewed, Self::HeavyTailed, Self::TwoModes, Self::Empirical];

    /// As on the command line and in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gaussian => "gaussian",
            Self::Skewed => "skewed",
            Self::HeavyTailed => "heavy-tailed",
            Self::TwoModes => "two-mode",
            Self::Empirical => "empirical",
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Noise in metres, about the centre of its main mode. Noise files hold these.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[allow(missing_docs, reason = "the variants explain their fields")]
pub enum Distribution {
    /// With this standard deviation.
    Gaussian { sigma_m: f64 },
    /// With zero mean and this standard deviation. A positive shape leans toward long ranges.
    Skewed { sigma_m: f64, shape: f64 },
    /// With this scale and these degrees of freedom.
    HeavyTailed { sigma_m: f64, freedom: f64 },
    /// A main mode at zero, and a share of the draws in a second one.
    TwoModes { sigma_m: f64, second_share: f64, second_offset_m: f64, second_sigma_m: f64 },
    /// Quantiles at even steps from 0 to 1, joined by straight lines.
    Empirical { sigma_m: f64, quantiles_m: Vec<f64> },
}

impl Distribution {
    /// Its kind.
    pub fn family(&self) -> Family {
        match self {
            Self::Gaussian { .. } => Family::Gaussian,
            Self::Skewed { .. } => Family::Skewed,
            Self::HeavyTailed { .. } => Family::HeavyTailed,
            Self::TwoModes { .. } => Family::TwoModes,
            Self::Empirical { .. } => Family::Empirical,
        }
    }

    /// The width of the main mode.
    pub fn sigma_m(&self) -> f64 {
        match *self {
            Self::Gaussian { sigma_m }
            | Self::Skewed { sigma_m, .. }
            | Self::HeavyTailed { sigma_m, .. }
            | Self::TwoModes { sigma_m, .. }
            | Self::Empirical { sigma_m, .. } => sigma_m,
        }
    }

    /// Why one cannot draw from it, if that is so.
    pub fn flaw(&self) -> Option<&'static str> {
        let is_width = |sigma_m: f64| (0.0..=1e4).contains(&sigma_m);
        let is_length = |length_m: &f64| length_m.abs() <= 1e8;
        match self {
            _ if !is_width(self.sigma_m()) => Some("sigma_m must be 0 to 10000 m"),
            Self::Skewed { shape, .. } if !(-1e3..=1e3).contains(shape) => {
                Some("shape must be −1000 to 1000")
            }
            Self::HeavyTailed { freedom, .. } if !(1.0..=1e6).contains(freedom) => {
                Some("freedom must be 1 to 1000000")
            }
            Self::TwoModes { second_share, second_offset_m, second_sigma_m, .. }
                if !((0.0..=1.0).contains(second_share)
                    && is_length(second_offset_m)
                    && is_width(*second_sigma_m)) =>
            {
                Some("the second mode needs a share from 0 to 1, an offset, and a sigma that is not negative")
            }
            Self::Empirical { quantiles_m, .. }
                if !(quantiles_m.len() >= 2
                    && quantiles_m.is_sorted()
                    && quantiles_m.iter().all(is_length)) =>
            {
                Some("quantiles_m must be two or more numbers in ascending order")
            }
            _ => None,
        }
    }

    /// The probability of a draw of at most this.
    pub fn cumulative(&self, value_m: f64) -> f64 {
        match *self {
            Self::Gaussian { sigma_m } => normal_cumulative(value_m / sigma_m),
            Self::Skewed { sigma_m, shape } => {
                let (mean, deviation) = skew_moments(shape);
                let standard = mean + deviation * value_m / sigma_m;
                normal_cumulative(standard) - 2.0 * owens_t(standard, shape)
            }
            Self::HeavyTailed { sigma_m, freedom } => match StudentsT::new(0.0, sigma_m, freedom) {
                Ok(student) if value_m.is_finite() => student.cdf(value_m),
                _ => f64::from(value_m > 0.0),
            },
            Self::TwoModes { sigma_m, second_share, second_offset_m, second_sigma_m } => {
                (1.0 - second_share) * normal_cumulative(value_m / sigma_m)
                    + second_share * normal_cumulative((value_m - second_offset_m) / second_sigma_m)
            }
            Self::Empirical { ref quantiles_m, .. } => {
                match quantiles_m.partition_point(|&quantile_m| quantile_m <= value_m) {
                    0 => 0.0,
                    next if next == quantiles_m.len() => 1.0,
                    next => {
                        let within =
                            (value_m - quantiles_m[next - 1]) / (quantiles_m[next] - quantiles_m[next - 1]);
                        ((next - 1) as f64 + within) / (quantiles_m.len() - 1) as f64
                    }
                }
            }
        }
    }

    /// One draw.
    pub fn draw(&self, stream: &mut Stream) -> f64 {
        match *self {
            Self::Gaussian { sigma_m } => sigma_m * stream.normal(),
            Self::Skewed { sigma_m, shape } => {
                let (mean, deviation) = skew_moments(shape);
                let standard =
                    rand_distr::SkewNormal::new(0.0, 1.0, shape).map_or(mean, |skewed| stream.draw(skewed));
                sigma_m * (standard - mean) / deviation
            }
            Self::HeavyTailed { sigma_m, freedom } => {
                sigma_m * rand_distr::StudentT::new(freedom).map_or(0.0, |student| stream.draw(student))
            }
            Self::TwoModes { sigma_m, second_share, second_offset_m, second_sigma_m } => {
                let (is_second, standard) = (stream.uniform() < second_share, stream.normal());
                if is_second { second_offset_m + second_sigma_m * standard } else { sigma_m * standard }
            }
            Self::Empirical { ref quantiles_m, .. } => crate::quantile(quantiles_m, stream.uniform()),
        }
    }
}

fn normal_cumulative(standard: f64) -> f64 {
    erfc(-standard / SQRT_2) / 2.0
}

/// The mean and deviation of the standard skew-normal distribution.
fn skew_moments(shape: f64) -> (f64, f64) {
    let mean = shape / shape.hypot(1.0) * FRAC_2_PI.sqrt();
    (mean, (1.0 - mean * mean).sqrt())
}

/// Owen's T(h, a) = ∫ exp(−h²/2cos²θ) dθ/2π from 0 to atan a, by Simpson's rule.
fn owens_t(height: f64, slope: f64) -> f64 {
    const STEPS: u32 = 64;
    let step_rad = slope.atan() / f64::from(STEPS);
    let term = |step: u32| {
        let weight = if step.is_multiple_of(STEPS) { 1 } else { 2 + 2 * (step % 2) };
        f64::from(weight) * (-0.5 * (height / (step_rad * f64::from(step)).cos()).powi(2)).exp()
    };
    (0..=STEPS).map(term).sum::<f64>() * step_rad / 3.0 / TAU
}
