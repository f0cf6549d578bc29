//! Joins time differences between any pairs of anchors into pseudoranges.

use super::epoch::{Arrival, Epoch};

/// Differences are joined only within this time, in which a walker moves about a metre.
const MAX_SPAN_S: f64 = 1.0;
/// The limit on waiting differences, for a tag that never hears enough anchors.
const MAX_WAITING: usize = 256;
/// A position takes the pseudoranges of this many anchors.
const MIN_ANCHORS: usize = 4;

/// The differences since the last round. They are the edges of a graph on the anchors.
#[derive(Default)]
pub(crate) struct Pairs(Vec<Epoch>);

impl Pairs {
    /// Adds an epoch, and returns the pseudoranges of a round if it ends one. A blink that four anchors hear
    /// is a round. Pairs make one once they join all anchors, or four of them and a pair repeats.
    pub(crate) fn push(&mut self, epoch: &Epoch, anchor_count: usize) -> Option<Vec<Arrival>> {
        let is_stale = |earlier: &Epoch| earlier.time_s < epoch.time_s - MAX_SPAN_S;
        let stale = self.0.partition_point(is_stale).max(self.0.len().saturating_sub(MAX_WAITING));
        self.0.drain(..stale);
        let anchors = |epoch: &Epoch| epoch.arrivals.iter().map(|arrival| arrival.anchor).collect::<Vec<_>>();
        let is_repeat = self.0.iter().any(|earlier| anchors(earlier) == anchors(epoch));
        let is_blink = epoch.arrivals.len() >= MIN_ANCHORS;
        let joined = if is_blink { epoch.arrivals.clone() } else { self.joined_to(epoch) };
        if joined.len() >= MIN_ANCHORS && (is_blink || is_repeat || joined.len() == anchor_count) {
            self.0.clear();
            return Some(joined);
        }
        self.0.push(epoch.clone());
        None
    }

    /// The pseudoranges along a spanning tree that grows from an epoch, by the newest differences first.
    fn joined_to(&self, epoch: &Epoch) -> Vec<Arrival> {
        let mut joined = epoch.arrivals.clone();
        loop {
            let count = joined.len();
            for earlier in self.0.iter().rev() {
                let offset_m = |arrival: &Arrival| {
                    let known = joined.iter().find(|known| known.anchor == arrival.anchor)?;
                    Some(known.range_m - arrival.range_m)
                };
                let Some(offset_m) = earlier.arrivals.iter().find_map(offset_m) else { continue };
                for arrival in &earlier.arrivals {
                    if joined.iter().all(|known| known.anchor != arrival.anchor) {
                        joined.push(Arrival { range_m: arrival.range_m + offset_m, ..*arrival });
                    }
                }
            }
            if joined.len() == count {
                return joined;
            }
        }
    }
}
