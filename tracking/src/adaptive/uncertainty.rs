//! The covariance of a fix, from the filter's residuals.
//!
//! A Kalman filter's own covariance holds for white noise of the assumed scale. Real range errors last, and
//! do not average away. So the reported covariance is k·P + s²·(JᵀWJ)⁻¹: P scaled to the innovations, and the
//! lasting error s through the geometry of the links in use. The factors are empirical.

use glam::DMat2;

use super::filter::Innovation;
use crate::ranging::least_squares::outer_square;

/// A link counts as in use for this long.
const MAX_LINK_AGE_S: f64 = 2.0;
const MAX_LINKS: usize = 64;
/// The moving means are over about this many measurements.
const MEMORY: f64 = 100.0;
/// Keeps the information invertible where the links in use leave a direction open.
const MIN_INFORMATION: f64 = 1e-4;
/// The process noise allows for turns, and overstates the error between them.
const FILTER_FACTOR: f64 = 0.5;
/// Residuals understate lasting errors, because the weights cut them and a free offset absorbs some.
const LASTING_FACTOR: f64 = 3.0;
/// A residual counts by its weight to this power.
const WEIGHT_EXPONENT: f64 = 0.75;
/// Anchors are seldom surveyed better than this.
const MIN_LASTING_M: f64 = 0.01;

#[derive(Default)]
pub(super) struct Uncertainty {
    /// The latest innovation of each link in use, with its time.
    latest: Vec<(f64, Innovation)>,
    samples: f64,
    /// k: the mean squared innovation, in variances.
    mean_square: f64,
    /// The mean product of a link's successive residuals, in which white noise cancels.
    autocovariance_m2: f64,
}

impl Uncertainty {
    pub(super) fn update(&mut self, time_s: f64, innovations: &[Innovation]) {
        self.latest.retain(|(then_s, _)| time_s - then_s <= MAX_LINK_AGE_S);
        for new in innovations.iter().filter(|innovation| innovation.weight > 0.0) {
            self.samples = (self.samples + 1.0).min(MEMORY);
            self.mean_square += (new.sigmas.powi(2) - self.mean_square) / self.samples;
            if let Some(index) = self.latest.iter().position(|(_, old)| old.link == new.link) {
                let (_, old) = self.latest.remove(index);
                self.autocovariance_m2 +=
                    (old.residual_m * new.residual_m * (old.weight * new.weight).powf(WEIGHT_EXPONENT)
                        - self.autocovariance_m2)
                        / self.samples;
            } else if self.latest.len() == MAX_LINKS {
                self.latest.remove(0);
            }
            self.latest.push((time_s, *new));
        }
    }

    /// The covariance of x and y, given the filter's own.
    pub(super) fn covariance(&self, of_filter: DMat2) -> DMat2 {
        // The first innovations say little, so k starts at 1.
        let scale = (self.mean_square * self.samples + 1.0) / (self.samples + 1.0);
        let (count, links) = (self.latest.len() as f64, self.latest.iter().map(|(_, link)| link));
        if count < 3.0 {
            return of_filter * scale.max(1.0);
        }
        // The n(n − 1)/2 differences between n anchors hold only n − 1 independent errors.
        let is_tdoa = links.clone().any(|link| link.link.1.is_some());
        let mut anchors: Vec<_> =
            links.clone().flat_map(|link| link.link.1.into_iter().chain([link.link.0])).collect();
        anchors.sort_unstable();
        anchors.dedup();
        let independent = (anchors.len() as f64 - f64::from(is_tdoa)).min(count);
        let information = links.map(|link| outer_square(link.jacobian) * link.weight).sum::<DMat2>()
            * (independent / count)
            + DMat2::IDENTITY * MIN_INFORMATION;
        // The position absorbs two of the errors, which the residuals do not show.
        let lasting_m2 = self.autocovariance_m2.max(0.0) * independent / (independent - 2.0).max(1.0);
        of_filter * scale * FILTER_FACTOR
            + information.inverse() * (lasting_m2 * LASTING_FACTOR + MIN_LASTING_M.powi(2))
    }
}
