//! Groups a tag's ranges into rounds, with one range to each anchor that was heard.

use glam::DVec2;
use wavewalk_records::{Fix, Range};

use super::epoch::Epoch;
use super::height::HeightFilter;
use super::layout::{Layout, spans_the_plane};
use super::measurement::RangeMeasurement;
use super::pairs::Pairs;
use crate::tracker::MAX_SILENCE_S;

/// The tag moves during a round of ranges, which adds about this range error per second of the round.
pub(crate) const RANGE_RATE_M_PER_S: f64 = 0.4;

/// Ranges to three or more anchors that are not collinear, in time order.
pub(crate) struct Round {
    pub(crate) ranges: Vec<RangeMeasurement>,
    /// The time of the last range.
    pub(crate) end_s: f64,
}

/// Groups one tag's ranges into rounds, and holds the tag's known or estimated height.
pub(crate) struct Rounds {
    layout: Layout,
    tag_z: f64,
    /// None if the height is known.
    height_filter: Option<HeightFilter>,
    /// The ranges of the round that has not ended yet.
    open: Vec<RangeMeasurement>,
    /// The time differences of such a round.
    pairs: Pairs,
}

impl Rounds {
    pub(crate) fn at_height(layout: Layout, tag_z: f64) -> Self {
        Self { layout, tag_z, height_filter: None, open: Vec::new(), pairs: Pairs::default() }
    }

    /// For a tag whose height is unknown. The height estimate starts midway between the two `z_bounds`.
    pub(crate) fn tracking_height(layout: Layout, z_bounds: [f64; 2], range_sigma_m: f64) -> Self {
        let [low_z, high_z] = z_bounds;
        let height_filter = Some(HeightFilter::new(z_bounds, range_sigma_m));
        Self { height_filter, ..Self::at_height(layout, low_z.midpoint(high_z)) }
    }

    /// If the tag's height is tracked, updates it from a round of ranges, and then each range's
    /// `anchor_dz_m`. TDoA gives pseudoranges, which share an unknown offset.
    pub(crate) fn update_height(&mut self, ranges: &mut [RangeMeasurement], are_pseudoranges: bool) {
        if let Some(filter) = &mut self.height_filter {
            self.tag_z = filter.update(ranges, self.tag_z, are_pseudoranges);
            for range in ranges {
                range.anchor_dz_m = self.layout.positions()[range.anchor].z - self.tag_z;
            }
        }
    }

    /// A fix at the tag's height. None unless the position is finite.
    pub(crate) fn fix(&self, time_s: f64, position: DVec2) -> Option<Fix> {
        position.is_finite().then(|| Fix::new(time_s, position.extend(self.tag_z)))
    }

    /// Adds the anchor's geometry to a range. None for an unknown anchor.
    pub(crate) fn with_anchor(&self, range: &Range) -> Option<RangeMeasurement> {
        self.measurement(range.time_s, range.anchor, range.range_m)
    }

    /// As [`Rounds::with_anchor`], from the parts of a range or a pseudorange.
    pub(crate) fn measurement(&self, time_s: f64, anchor: usize, range_m: f64) -> Option<RangeMeasurement> {
        let position = self.layout.positions().get(anchor)?;
        Some(RangeMeasurement::new(time_s, anchor, position.with_z(position.z - self.tag_z), range_m))
    }

    /// Adds a range, and returns the round that it ends. A round ends when every anchor has been heard, when
    /// one is heard again, or after [`MAX_SILENCE_S`] without a range.
    pub(crate) fn push(&mut self, range: RangeMeasurement) -> Option<Round> {
        let is_repeat = self.open.iter().any(|earlier| earlier.anchor == range.anchor);
        let is_late = self.open.last().is_some_and(|last| range.time_s - last.time_s > MAX_SILENCE_S);
        let ended = if is_late || (is_repeat && self.spans_the_plane()) { self.close() } else { None };
        // Too few anchors were heard since this anchor's last range, so that range and all
        // before it are stale.
        if let Some(previous) = self.open.iter().position(|earlier| earlier.anchor == range.anchor) {
            self.open.drain(..=previous);
        }
        // Closing a round may have changed the tag's height.
        let anchor_dz_m = self.layout.positions()[range.anchor].z - self.tag_z;
        self.open.push(RangeMeasurement { anchor_dz_m, ..range });
        if self.open.len() == self.layout.positions().len() { self.close() } else { ended }
    }

    /// As [`Rounds::push`], for a range or for pseudoranges.
    pub(crate) fn push_epoch(&mut self, epoch: &Epoch) -> Option<Round> {
        let end_s = epoch.time_s;
        if let [range] = epoch.arrivals[..] {
            return self.push(self.measurement(end_s, range.anchor, range.range_m)?);
        }
        let arrivals = self.pairs.push(epoch, self.layout.positions().len())?;
        let ranges = arrivals.iter().map(|arrival| self.measurement(end_s, arrival.anchor, arrival.range_m));
        let mut ranges = ranges.collect::<Option<Vec<_>>>()?;
        self.update_height(&mut ranges, true);
        spans_the_plane(ranges.iter().map(|range| range.anchor_xy)).then_some(Round { ranges, end_s })
    }

    pub(crate) fn can_give_height(&self, is_tdoa: bool) -> bool {
        self.layout.can_give_height(is_tdoa)
    }

    /// The tag's known or estimated height.
    pub(crate) fn tag_z(&self) -> f64 {
        self.tag_z
    }

    /// Ends the round in progress, and returns it if its anchors can fix a position.
    pub(crate) fn close(&mut self) -> Option<Round> {
        let is_usable = self.spans_the_plane();
        let mut ranges = std::mem::take(&mut self.open);
        let end_s = ranges.last().filter(|_| is_usable)?.time_s;
        self.update_height(&mut ranges, false);
        Some(Round { ranges, end_s })
    }

    fn spans_the_plane(&self) -> bool {
        spans_the_plane(self.open.iter().map(|range| range.anchor_xy))
    }
}
