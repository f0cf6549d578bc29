//! Least-squares positions from one round of ranges.

use glam::{DMat2, DVec2};

use super::measurement::{Linearised, RangeMeasurement};

/// Added to the diagonal of the normal matrix, to keep it invertible where all anchors lie in one direction.
const DAMPING: f64 = 1e-6;
const MAX_ITERATIONS: usize = 30;
const MAX_STEP_HALVINGS: i32 = 12;
/// Gauss–Newton has converged once its step is no longer than this.
const TOLERANCE_M: f64 = 1e-6;
/// The pseudorange solver runs Gauss–Newton from the anchors' centroid, and again from near each of up to
/// this number of anchors.
const MAX_EXTRA_STARTS: usize = 8;

/// Linear least squares, Bregar et al. (2019), eqs. 4–6: rows (−2xᵢ, −2yᵢ, 1) for the unknowns (x, y,
/// x² + y²), against dᵢ² − xᵢ² − yᵢ², where dᵢ is the horizontal range.
///
/// With the origin at the anchors' centroid, the matrix's third column is orthogonal to the
/// others, and drops out.
pub(crate) fn solve_linear(ranges: &[RangeMeasurement]) -> DVec2 {
    let centre = ranges.iter().map(|range| range.anchor_xy).sum::<DVec2>() / ranges.len() as f64;
    let (mut normal_matrix, mut right_side) = (DMat2::ZERO, DVec2::ZERO);
    for range in ranges {
        let anchor = range.anchor_xy - centre;
        let row = -2.0 * anchor;
        normal_matrix += outer_square(row);
        right_side += row * (range.horizontal_range_m2() - anchor.length_squared());
    }
    centre + normal_matrix.inverse() * right_side
}

/// A nonlinear least-squares solution.
pub(crate) struct Solution {
    pub(crate) position: DVec2,
    /// (JᵀJ)⁻¹: the position's covariance for ranges of unit variance. The root of its trace is the HDOP.
    pub(crate) cofactor: DMat2,
    /// The largest absolute residual.
    pub(crate) max_residual_m: f64,
}

/// Nonlinear least squares, started from the linear solution.
pub(crate) fn solve(ranges: &[RangeMeasurement]) -> Solution {
    solve_from(solve_linear(ranges), ranges)
}

/// Nonlinear least squares: the local minimum near the initial position `start`.
pub(crate) fn solve_from(start: DVec2, ranges: &[RangeMeasurement]) -> Solution {
    gauss_newton(start, |position| ranges.iter().map(move |range| range.linearise_at(position)))
}

/// Nonlinear least squares on pseudoranges, whose common offset drops out when the residuals are centred.
/// The cost can have several local minima, so Gauss–Newton runs from several initial positions.
pub(crate) fn solve_pseudoranges(ranges: &[RangeMeasurement]) -> Solution {
    let count = ranges.len() as f64;
    let centred = |position| centred_rows(ranges, position);
    let centre = ranges.iter().map(|range| range.anchor_xy).sum::<DVec2>() / count;
    let others = ranges
        .iter()
        .take(MAX_EXTRA_STARTS)
        .map(|range| gauss_newton(centre.lerp(range.anchor_xy, 0.9), centred));
    others.fold(gauss_newton(centre, centred), |best, other| {
        if other.max_residual_m < best.max_residual_m { other } else { best }
    })
}

/// The pseudoranges' residuals and Jacobians at a position, less their means.
pub(crate) fn centred_rows(ranges: &[RangeMeasurement], position: DVec2) -> impl Iterator<Item = Linearised> {
    let count = ranges.len() as f64;
    let rows = ranges.iter().map(move |range| range.linearise_at(position));
    let (residual_sum_m, jacobian_sum) = rows
        .clone()
        .fold((0.0, DVec2::ZERO), |(sum_m, sum), row| (sum_m + row.residual_m, sum + row.jacobian));
    rows.map(move |row| Linearised {
        residual_m: row.residual_m - residual_sum_m / count,
        jacobian: row.jacobian - jacobian_sum / count,
    })
}

/// The horizontal dilution of precision at a position, for ranges that share an unknown offset.
pub(crate) fn pseudorange_hdop(ranges: &[RangeMeasurement], position: DVec2) -> f64 {
    let cofactor = cofactor(centred_rows(ranges, position));
    (cofactor.x_axis.x + cofactor.y_axis.y).sqrt()
}

fn cofactor(rows: impl Iterator<Item = Linearised>) -> DMat2 {
    rows.fold(DMat2::IDENTITY * DAMPING, |sum, row| sum + outer_square(row.jacobian)).inverse()
}

/// Gauss–Newton with backtracking: a step is halved until it lowers the cost.
pub(crate) fn gauss_newton<R: Iterator<Item = Linearised>>(
    mut position: DVec2,
    rows: impl Fn(DVec2) -> R,
) -> Solution {
    let cost = |position| rows(position).map(|row| row.residual_m.powi(2)).sum::<f64>();
    let cofactor = |position| cofactor(rows(position));
    for _ in 0..MAX_ITERATIONS {
        let step =
            cofactor(position) * rows(position).map(|row| row.jacobian * row.residual_m).sum::<DVec2>();
        let mut trials = (0..MAX_STEP_HALVINGS).map(|halvings| position + step / 2_f64.powi(halvings));
        match trials.find(|&trial| cost(trial) < cost(position)) {
            Some(better) if step.length() > TOLERANCE_M => position = better,
            _ => break,
        }
    }
    let max_residual_m = rows(position).map(|row| row.residual_m.abs()).fold(0.0, f64::max);
    Solution { position, cofactor: cofactor(position), max_residual_m }
}

/// The outer product v vᵀ.
pub(crate) fn outer_square(vector: DVec2) -> DMat2 {
    DMat2::from_cols(vector * vector.x, vector * vector.y)
}
