//! The faults that a log can have.

use glam::DVec2;
use wavewalk_records::LengthUnit;

/// Which lengths are in another unit than metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scaled {
    /// The ranges or the time differences.
    Measurements,
    /// The anchors' positions.
    Anchors,
    /// Both of them.
    Both,
}

/// One fault. Anchors are given by their indices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Lengths were read as metres, and are in this unit.
    Unit(Scaled, LengthUnit),
    /// All ranges are too long by this many metres.
    CommonOffset(f64),
    /// The time differences are the reference's arrival less the anchor's.
    Reversed,
    /// The tags are not at the height that was given.
    Height,
    /// One anchor's ranges are too long by this many metres.
    AnchorOffset(usize, f64),
    /// Each of two anchors stands where the other is said to.
    Swapped(usize, usize),
    /// An anchor stands at this x and y.
    Moved(usize, DVec2),
    /// An anchor's range stays the same while the tag moves.
    Stuck(usize),
    /// An anchor is not heard where farther ones are: never, or from this time on.
    Dead(usize, Option<f64>),
    /// The mirror images of most positions, in the line of the anchors, fit as well.
    Mirror,
    /// The measurements put the tags outside their area.
    Outside,
    /// The measurements fit no position, and no single fault explains why.
    Unexplained,
}

impl Fault {
    /// How many numbers were fitted to name the fault. The choice of an anchor counts as a half.
    pub(super) fn parameters(self) -> f64 {
        match self {
            Self::CommonOffset(_) | Self::Swapped(..) | Self::Stuck(_) => 1.0,
            Self::AnchorOffset(..) => 1.5,
            Self::Moved(..) => 2.5,
            Self::Height => 3.0,
            _ => 0.0,
        }
    }
}
