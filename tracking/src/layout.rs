//! Anchors that can fix a position in plan.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use wavewalk_records::Anchor;

/// Anchors nearer than this to one line, in the root mean square, cannot tell its sides apart:
/// a place and its mirror image differ in range by no more than the noise.
const OFF_LINE_M: f64 = 0.03;

/// From the lowest anchor to the highest, for a height.
const LEAST_RISE_M: f64 = 1.0;

/// Why ranges to these anchors cannot give a position.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LayoutError {
    /// Two circles meet in two places.
    #[error("tracking by range needs at least three anchors, and there are only {0}")]
    TooFew(usize),
    /// Two hyperbolas can meet in two places.
    #[error("tracking by time differences needs at least four anchors, and there are only {0}")]
    TooFewForDifferences(usize),
    /// A place and its mirror image have the same ranges.
    #[error("the anchors are collinear in plan, so ranges cannot tell on which side of their line a tag is")]
    Collinear,
}

/// Three or more anchors that are not on one line.
#[derive(Clone, Debug)]
pub struct Layout(Arc<[DVec3]>);

impl Layout {
    /// Refuses too few or collinear anchors.
    pub fn new(anchors: &[Anchor]) -> Result<Self, LayoutError> {
        let positions: Arc<[DVec3]> = anchors.iter().map(|anchor| anchor.position).collect();
        if positions.len() < 3 {
            Err(LayoutError::TooFew(positions.len()))
        } else if spans_the_plane(positions.iter().map(|position| position.truncate())) {
            Ok(Self(positions))
        } else {
            Err(LayoutError::Collinear)
        }
    }

    /// As [`Layout::new`], for a tag whose clock is unknown, which takes one more anchor.
    pub fn for_differences(anchors: &[Anchor]) -> Result<Self, LayoutError> {
        if anchors.len() < 4 {
            Err(LayoutError::TooFewForDifferences(anchors.len()))
        } else {
            Self::new(anchors)
        }
    }

    /// Whether they differ enough in height for ranges to tell a tag's. It takes one more than a place in plan.
    pub fn tells_height(&self, has_offset: bool) -> bool {
        let [low_z, high_z] =
            [f64::min, f64::max].map(|pick| self.0.iter().map(|own| own.z).fold(f64::NAN, pick));
        self.0.len() >= 4 + usize::from(has_offset) && high_z - low_z >= LEAST_RISE_M
    }

    pub(crate) fn positions(&self) -> &[DVec3] {
        &self.0
    }
}

/// Whether the smaller principal deviation of the places is large enough.
pub(crate) fn spans_the_plane(places: impl Iterator<Item = DVec2> + Clone) -> bool {
    let count = places.clone().count() as f64;
    let centre = places.clone().sum::<DVec2>() / count;
    let moments = places.map(|place| place - centre).map(|d| DVec3::new(d.x * d.x, d.y * d.y, d.x * d.y));
    let [xx, yy, xy] = (moments.sum::<DVec3>() / count).to_array();
    xx.midpoint(yy) - ((xx - yy) / 2.0).hypot(xy) > OFF_LINE_M.powi(2)
}
