//! The natural cubic spline through points in plan, with the chords' lengths as its parameter.

use glam::DVec2;

/// One cubic piece, between two neighbouring points.
pub(crate) struct Piece {
    ends: [DVec2; 2],
    second_derivatives: [DVec2; 2],
    pub(crate) chord_m: f64,
}

impl Piece {
    /// The point at a share of the piece's parameter, from 0 to 1.
    pub(crate) fn at(&self, share: f64) -> DVec2 {
        let [start, end] = self.second_derivatives;
        let rest = 1.0 - share;
        let bulge = start * (rest.powi(3) - rest) + end * (share.powi(3) - share);
        self.ends[0].lerp(self.ends[1], share) + bulge * (self.chord_m.powi(2) / 6.0)
    }
}

/// The pieces through points of which no two neighbours are equal.
pub(crate) fn pieces(points: &[DVec2]) -> Vec<Piece> {
    let chords_m: Vec<_> = points.windows(2).map(|pair| pair[0].distance(pair[1])).collect();
    let slope = |piece: usize| (points[piece + 1] - points[piece]) / chords_m[piece];

    // The Thomas algorithm, on the conditions that the slope is continuous at each inner point.
    let mut second_derivatives = vec![DVec2::ZERO; points.len()];
    let mut uppers = vec![0.0; points.len()];
    for inner in 1..chords_m.len() {
        let (before_m, after_m) = (chords_m[inner - 1], chords_m[inner]);
        let pivot = 2.0 * (before_m + after_m) - before_m * uppers[inner - 1];
        uppers[inner] = after_m / pivot;
        let bend = 6.0 * (slope(inner) - slope(inner - 1));
        second_derivatives[inner] = (bend - before_m * second_derivatives[inner - 1]) / pivot;
    }
    for inner in (1..chords_m.len()).rev() {
        let next = second_derivatives[inner + 1];
        second_derivatives[inner] -= uppers[inner] * next;
    }

    let piece = |(index, chord_m): (usize, f64)| Piece {
        ends: [points[index], points[index + 1]],
        second_derivatives: [second_derivatives[index], second_derivatives[index + 1]],
        chord_m,
    };
    chords_m.into_iter().enumerate().map(piece).collect()
}
