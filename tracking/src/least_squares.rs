//! A position from one round of ranges alone.

use glam::{DMat2, DVec2};
use wavewalk_records::{Fix, Range};

use crate::Tracker;
use crate::rounds::{Round, Rounds, Sighting};

/// The linear solution of Bregar et al.: rows (−2xᵢ, −2yᵢ, 1) for the unknowns
/// (x, y, x² + y²), against dᵢ² − xᵢ² − yᵢ², where dᵢ is the range in plan.
///
/// About the anchors' centre the third column is orthogonal to the others, and drops out.
pub(crate) fn solve_linear(sightings: &[Sighting]) -> DVec2 {
    let centre =
        sightings.iter().map(|sighting| sighting.anchor_place).sum::<DVec2>() / sightings.len() as f64;
    let (mut normal_matrix, mut right_side) = (DMat2::ZERO, DVec2::ZERO);
    for sighting in sightings {
        let anchor = sighting.anchor_place - centre;
        let row = -2.0 * anchor;
        normal_matrix += outer_square(row);
        right_side += row * (sighting.range_m.powi(2) - sighting.rise_m.powi(2) - anchor.length_squared());
    }
    centre + normal_matrix.inverse() * right_side
}

/// The place that fits the ranges themselves best.
pub(crate) struct Solution {
    pub(crate) place: DVec2,
    /// The covariance of the place, for ranges of unit variance.
    pub(crate) dilution: DMat2,
    pub(crate) worst_residual_m: f64,
}

/// The best place for true ranges.
pub(crate) fn solve(sightings: &[Sighting]) -> Solution {
    solve_from(solve_linear(sightings), sightings)
}

/// The best place near a start.
pub(crate) fn solve_from(start: DVec2, sightings: &[Sighting]) -> Solution {
    descend(start, |place| sightings.iter().map(move |sighting| sighting.residual_at(place)))
}

/// The best place for ranges that share an unknown offset. Their cost can have several valleys.
pub(crate) fn solve_with_offset(sightings: &[Sighting]) -> Solution {
    let count = sightings.len() as f64;
    let centred = |place| {
        let residuals = sightings.iter().map(move |sighting| sighting.residual_at(place));
        let (sum_m, sum) =
            residuals.clone().fold((0.0, DVec2::ZERO), |sums, own| (sums.0 + own.0, sums.1 + own.1));
        residuals.map(move |(residual_m, gradient)| (residual_m - sum_m / count, gradient - sum / count))
    };
    let centre = sightings.iter().map(|sighting| sighting.anchor_place).sum::<DVec2>() / count;
    let others =
        sightings.iter().take(8).map(|sighting| descend(centre.lerp(sighting.anchor_place, 0.9), centred));
    others.fold(descend(centre, centred), |best, other| {
        if other.worst_residual_m < best.worst_residual_m { other } else { best }
    })
}

/// Gauss–Newton, halving any step that does not help.
fn descend<R: Iterator<Item = (f64, DVec2)>>(mut place: DVec2, residuals: impl Fn(DVec2) -> R) -> Solution {
    // Keeps the normal matrix invertible where all anchors lie in one direction.
    const DAMPING: f64 = 1e-6;
    let cost = |place| residuals(place).map(|(residual_m, _)| residual_m.powi(2)).sum::<f64>();
    let dilution = |place| {
        residuals(place)
            .fold(DMat2::IDENTITY * DAMPING, |sum, (_, gradient)| sum + outer_square(gradient))
            .inverse()
    };
    for _ in 0..30 {
        let step = dilution(place)
            * residuals(place).map(|(residual_m, gradient)| gradient * residual_m).sum::<DVec2>();
        let mut trials = (0..12).map(|halvings| place + step / 2_f64.powi(halvings));
        match trials.find(|&trial| cost(trial) < cost(place)) {
            Some(better) if step.length() > 1e-6 => place = better,
            _ => break,
        }
    }
    let worst_residual_m = residuals(place).map(|(residual_m, _)| residual_m.abs()).fold(0.0, f64::max);
    Solution { place, dilution: dilution(place), worst_residual_m }
}

pub(crate) fn outer_square(vector: DVec2) -> DMat2 {
    DMat2::from_cols(vector * vector.x, vector * vector.y)
}

/// `ls`.
pub(crate) struct LeastSquares {
    rounds: Rounds,
}

impl LeastSquares {
    pub(crate) fn new(rounds: Rounds) -> Self {
        Self { rounds }
    }

    fn fix(&self, round: &Round) -> Option<Fix> {
        self.rounds.fix(round.end_s, solve_linear(&round.sightings))
    }
}

impl Tracker for LeastSquares {
    fn update(&mut self, range: &Range) -> Option<Fix> {
        let round = self.rounds.push(self.rounds.sighting(range)?)?;
        self.fix(&round)
    }

    fn finish(&mut self) -> Option<Fix> {
        let round = self.rounds.close()?;
        self.fix(&round)
    }
}
