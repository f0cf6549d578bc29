//! A position from ranges of which some are far too long, as those through walls are.

use glam::DVec2;

use crate::least_squares::{Solution, solve_from};
use crate::rounds::Sighting;

/// Candidates come from so many of the shortest ranges, which are the likeliest to be clear.
const MOST_PAIRED: usize = 6;
/// What a range costs that is wrong in a way that walls do not explain.
const MOST_COST: f64 = 12.0;
/// A range within so many deviations of a candidate supports it.
const SUPPORT_SIGMAS: f64 = 3.0;

/// The negative log-likelihood of a place: Gaussian for ranges that are short, Cauchy for long ones.
pub(crate) fn cost(sightings: &[Sighting], place: DVec2, sigma_m: f64) -> f64 {
    let of_range =
        |sigmas: f64| if sigmas < 0.0 { sigmas * sigmas / 2.0 } else { (1.0 + sigmas * sigmas / 2.0).ln() };
    sightings.iter().map(|sighting| of_range(sighting.residual_at(place).0 / sigma_m).min(MOST_COST)).sum()
}

/// The cheapest of the places where two ranges meet, each refined with the ranges that support it.
pub(crate) fn solve(sightings: &[Sighting], sigma_m: f64) -> Option<Solution> {
    let mut shortest = sightings.to_vec();
    shortest.sort_by(|a, b| a.range_m.total_cmp(&b.range_m));
    shortest.truncate(MOST_PAIRED);
    let pairs = (0..shortest.len()).flat_map(|first| (0..first).map(move |second| (first, second)));
    let refined =
        pairs.flat_map(|(first, second)| meetings(&shortest[first], &shortest[second])).filter_map(|place| {
            let supports =
                |sighting: &&Sighting| sighting.residual_at(place).0.abs() <= SUPPORT_SIGMAS * sigma_m;
            let support: Vec<_> = sightings.iter().filter(supports).copied().collect();
            let solution = (support.len() >= 2).then(|| solve_from(place, &support))?;
            Some((cost(sightings, solution.place, sigma_m), solution))
        });
    refined.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// Where two ranges' circles cross in plan, or come nearest. NaN for anchors above each other.
fn meetings(first: &Sighting, second: &Sighting) -> [DVec2; 2] {
    let [first_m2, second_m2] =
        [first, second].map(|own| (own.range_m.powi(2) - own.rise_m.powi(2)).max(0.0));
    let way = second.anchor_place - first.anchor_place;
    let share = 0.5 + (first_m2 - second_m2) / (2.0 * way.length_squared());
    let aside = (first_m2 / way.length_squared() - share * share).max(0.0).sqrt();
    [aside, -aside].map(|aside| first.anchor_place + way * share + way.perp() * aside)
}
