//! Robust positioning under NLOS errors, which only ever lengthen a range.
//! The cost function and its constants are not from a source.

use glam::DVec2;

use super::least_squares::{Solution, solve_from};
use super::measurement::RangeMeasurement;

/// Candidate positions are intersections of two range circles, from among this number of the shortest ranges,
/// which are the likeliest to be LOS.
const MAX_PAIRED_RANGES: usize = 6;
/// The cap on one range's cost, so that one gross outlier cannot decide.
const MAX_COST: f64 = 12.0;
/// A range is an inlier of a candidate position if its residual is within this number of standard deviations.
const INLIER_SIGMAS: f64 = 3.0;

/// The negative log-likelihood of a position:
/// Gaussian for ranges that are too short, Cauchy for those too long.
pub(crate) fn cost(ranges: &[RangeMeasurement], position: DVec2, sigma_m: f64) -> f64 {
    let of_range =
        |sigmas: f64| if sigmas < 0.0 { sigmas * sigmas / 2.0 } else { (1.0 + sigmas * sigmas / 2.0).ln() };
    ranges.iter().map(|range| of_range(range.residual_m(position) / sigma_m).min(MAX_COST)).sum()
}

/// A consensus search, as RANSAC but over all pairs: each intersection of two range circles is refined by
/// least squares on its inliers, and the lowest [`cost`] wins.
pub(crate) fn solve(ranges: &[RangeMeasurement], sigma_m: f64) -> Option<Solution> {
    solve_by(ranges, sigma_m, |position| cost(ranges, position, sigma_m))
}

/// As [`solve`], with another cost of a position.
pub(crate) fn solve_by(
    ranges: &[RangeMeasurement],
    sigma_m: f64,
    cost: impl Fn(DVec2) -> f64,
) -> Option<Solution> {
    let mut shortest = ranges.to_vec();
    shortest.sort_by(|a, b| a.range_m.total_cmp(&b.range_m));
    shortest.truncate(MAX_PAIRED_RANGES);
    let pairs = (0..shortest.len()).flat_map(|first| (0..first).map(move |second| (first, second)));
    let candidates = pairs.flat_map(|(first, second)| intersections(&shortest[first], &shortest[second]));
    let refined = candidates.filter_map(|candidate| {
        let is_inlier =
            |range: &&RangeMeasurement| range.residual_m(candidate).abs() <= INLIER_SIGMAS * sigma_m;
        let inliers: Vec<_> = ranges.iter().filter(is_inlier).copied().collect();
        let solution = (inliers.len() >= 2).then(|| solve_from(candidate, &inliers))?;
        Some((cost(solution.position), solution))
    });
    refined.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, solution)| solution)
}

/// Where two range circles cross in the horizontal plane. If they do not, where their radical axis meets the
/// line of their centres. NaN for anchors above each other.
fn intersections(first: &RangeMeasurement, second: &RangeMeasurement) -> [DVec2; 2] {
    let [first_m2, second_m2] = [first, second].map(|range| range.horizontal_range_m2().max(0.0));
    let baseline = second.anchor_xy - first.anchor_xy;
    // Both coordinates are in units of the baseline's length.
    let along = 0.5 + (first_m2 - second_m2) / (2.0 * baseline.length_squared());
    let across = (first_m2 / baseline.length_squared() - along * along).max(0.0).sqrt();
    [across, -across].map(|across| first.anchor_xy + baseline * along + baseline.perp() * across)
}
