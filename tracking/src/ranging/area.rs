//! The area that a tag is known to be in.

use glam::DVec2;

/// A rectangle along the axes, such as a building's bounding box. By default it is the whole plane.
#[derive(Clone, Copy, Debug)]
pub struct Area {
    /// The smallest x and y.
    pub low: DVec2,
    /// The largest x and y.
    pub high: DVec2,
}

impl Default for Area {
    fn default() -> Self {
        Self { low: DVec2::NEG_INFINITY, high: DVec2::INFINITY }
    }
}

impl Area {
    pub(crate) fn nearest_to(self, position: DVec2) -> DVec2 {
        position.max(self.low).min(self.high)
    }

    /// How far a position is outside. It is 0 inside.
    pub(crate) fn distance_m(self, position: DVec2) -> f64 {
        self.nearest_to(position).distance(position)
    }
}
