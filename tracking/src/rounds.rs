//! Groups a tag's ranges into rounds, with one range to each anchor that was heard.

use glam::{DVec2, DVec3};
use wavewalk_records::{Fix, Range};

use crate::height::Height;
use crate::layout::spans_the_plane;
use crate::{Layout, Settings};

/// After a silence this long, what was known of a walker's position says nothing.
pub(crate) const LONGEST_GAP_S: f64 = 5.0;

/// A range, with where its anchor is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    pub(crate) time_s: f64,
    pub(crate) anchor: usize,
    pub(crate) anchor_place: DVec2,
    /// Of the anchor above the tag.
    pub(crate) rise_m: f64,
    pub(crate) range_m: f64,
}

impl Sighting {
    /// How much longer the range is than it would be at a place, and how that range grows with the place.
    pub(crate) fn residual_at(&self, place: DVec2) -> (f64, DVec2) {
        let offset = place - self.anchor_place;
        let predicted_m = offset.extend(self.rise_m).length().max(1e-6);
        (self.range_m - predicted_m, offset / predicted_m)
    }
}

/// Ranges to anchors that are not on one line, in the order of time.
pub(crate) struct Round {
    pub(crate) sightings: Vec<Sighting>,
    pub(crate) end_s: f64,
}

/// What a tracker is told of a tag's z.
#[derive(Clone, Copy, Debug)]
pub enum TagHeight {
    /// It is carried at this one.
    Known(f64),
    /// It is somewhere between these two, and is tracked too.
    Between(f64, f64),
}

impl From<f64> for TagHeight {
    fn from(z: f64) -> Self {
        Self::Known(z)
    }
}

pub(crate) struct Rounds {
    height: Option<Height>,
    layout: Layout,
    tag_z: f64,
    open: Vec<Sighting>,
}

impl Rounds {
    pub(crate) fn new(layout: Layout, height: TagHeight, settings: Settings) -> Self {
        let (tag_z, height) = match height {
            TagHeight::Known(z) => (z, None),
            TagHeight::Between(low_z, high_z) => {
                (low_z.midpoint(high_z), Some(Height::within((low_z, high_z), settings.range_sigma_m)))
            }
        };
        Self { height, layout, tag_z, open: Vec::new() }
    }

    /// Lets a round correct the tag's height, if that is tracked, and its own rises with it.
    pub(crate) fn follow_height(&mut self, sightings: &mut [Sighting], has_offset: bool) {
        if let Some(height) = &mut self.height {
            self.tag_z = height.update(sightings, self.tag_z, has_offset);
            sightings
                .iter_mut()
                .for_each(|own| own.rise_m = self.layout.positions()[own.anchor].z - self.tag_z);
        }
    }

    pub(crate) fn fix(&self, time_s: f64, place: DVec2) -> Option<Fix> {
        place.is_finite().then(|| Fix { time_s, position: place.extend(self.tag_z) })
    }

    pub(crate) fn sighting(&self, range: &Range) -> Option<Sighting> {
        self.sighting_of(range.time_s, range.anchor, range.range_m)
    }

    pub(crate) fn sighting_of(&self, time_s: f64, anchor: usize, range_m: f64) -> Option<Sighting> {
        let &DVec3 { x, y, z } = self.layout.positions().get(anchor)?;
        Some(Sighting { time_s, anchor, anchor_place: DVec2::new(x, y), rise_m: z - self.tag_z, range_m })
    }

    /// A round ends when every anchor has been heard, when one is heard again, or at a long gap.
    pub(crate) fn push(&mut self, sighting: Sighting) -> Option<Round> {
        let is_repeat = self.open.iter().any(|earlier| earlier.anchor == sighting.anchor);
        let is_late = self.open.last().is_some_and(|last| sighting.time_s - last.time_s > LONGEST_GAP_S);
        let ended = if is_late || (is_repeat && self.spans_the_plane()) { self.close() } else { None };
        // Too few anchors were heard since this one's last range, so that range and those before it are stale.
        if let Some(last_turn) = self.open.iter().position(|earlier| earlier.anchor == sighting.anchor) {
            self.open.drain(..=last_turn);
        }
        self.open
            .push(Sighting { rise_m: self.layout.positions()[sighting.anchor].z - self.tag_z, ..sighting });
        if self.open.len() == self.layout.positions().len() { self.close() } else { ended }
    }

    /// Ends the open round, which counts if its anchors can fix a position.
    pub(crate) fn close(&mut self) -> Option<Round> {
        let counts = self.spans_the_plane();
        let mut sightings = std::mem::take(&mut self.open);
        let end_s = sightings.last().filter(|_| counts)?.time_s;
        self.follow_height(&mut sightings, false);
        Some(Round { end_s, sightings })
    }

    fn spans_the_plane(&self) -> bool {
        spans_the_plane(self.open.iter().map(|sighting| sighting.anchor_place))
    }
}
