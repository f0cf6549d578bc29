//! Finds the planes or lines that a face or a side may lie in, by an R-tree over their coordinates.

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

/// Lengths are divided by this size of a building, so that the tree's boxes are about square.
pub(super) const SCALE_M: f64 = 100.0;

/// Planes or lines, each with N coordinates that change their sign when it is turned round. They are numbered
/// in the order in which they were added.
#[derive(Default)]
pub(super) struct Flats<const N: usize>(RTree<GeomWithData<[f64; N], usize>>);

impl<const N: usize> Flats<N> {
    pub(super) fn add(&mut self, coordinates: [f64; N]) {
        self.0.insert(GeomWithData::new(coordinates, self.0.size()));
    }

    /// The first that `fits`, of those whose coordinates are within the tolerances of these, either way round.
    pub(super) fn first_near(
        &self,
        near: [f64; N],
        tolerances: [f64; N],
        fits: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let around = |sign: f64| {
            let corner = |side: f64| std::array::from_fn(|axis| sign * near[axis] + side * tolerances[axis]);
            self.0.locate_in_envelope_intersecting(AABB::from_corners(corner(-1.0), corner(1.0)))
        };
        around(1.0).chain(around(-1.0)).map(|flat| flat.data).filter(|&number| fits(number)).min()
    }
}
