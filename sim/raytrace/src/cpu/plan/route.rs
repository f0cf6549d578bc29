//! A beam in plan, and what it has met on its way from the anchor.

use glam::DVec2;

use crate::geometry::Side;

/// The directions anticlockwise from `right` to `left`, as seen from the anchor's image in the walls so far.
#[derive(Clone, Copy)]
pub(crate) struct Wedge {
    pub(crate) apex: DVec2,
    pub(crate) right: DVec2,
    pub(crate) left: DVec2,
}

impl Wedge {
    /// The components of the right and the left ray along a normal.
    #[inline(always)]
    pub(super) fn cosines(&self, normal: DVec2) -> DVec2 {
        DVec2::new(normal.dot(self.right), normal.dot(self.left)).abs()
    }

    #[inline(always)]
    pub(super) fn mirrored_in(&self, &Side { normal, offset, .. }: &Side) -> Self {
        Self {
            apex: self.apex + 2.0 * (offset - normal.dot(self.apex)) * normal,
            right: self.left - 2.0 * normal.dot(self.left) * normal,
            left: self.right - 2.0 * normal.dot(self.right) * normal,
        }
    }
}

/// A boundary that a beam has crossed or been reflected from.
#[derive(Clone, Copy)]
pub(super) struct Stop<'a> {
    /// The side by which the beam came to it.
    pub(super) side: &'a Side,
    /// The beam's apex before it.
    pub(super) apex: DVec2,
    /// The distance of the side's line from that apex.
    pub(super) range_m: f64,
    pub(super) reflects: bool,
}

impl Stop<'_> {
    /// Whether its line separates two positions.
    pub(super) fn is_between(&self, from: DVec2, to: DVec2) -> bool {
        (self.side.normal.dot(from) < self.side.offset) != (self.side.normal.dot(to) < self.side.offset)
    }
}
