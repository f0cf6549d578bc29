//! Time slots for single-sided two-way ranging.

/// A tag's poll and an anchor's answer, which give one range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exchange {
    /// The start of its slot.
    pub time_s: f64,
    /// By its place in the list of tags.
    pub tag: usize,
    /// By its place in the list of anchors.
    pub anchor: usize,
}

/// Each tag in turn ranges with each anchor in turn, one exchange to a slot, for as long as it is
/// present. The slots of a tag that has left stay empty.
pub fn round_robin(presences_s: &[f64], anchors: usize, slot_s: f64) -> impl Iterator<Item = Exchange> {
    let end_s = presences_s.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let pairs = (0..presences_s.len()).flat_map(move |tag| (0..anchors).map(move |anchor| (tag, anchor)));
    (pairs.cycle().enumerate())
        .map(move |(slot, (tag, anchor))| Exchange { time_s: slot as f64 * slot_s, tag, anchor })
        .take_while(move |exchange| exchange.time_s <= end_s)
        .filter(|exchange| exchange.time_s <= presences_s[exchange.tag])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_take_turns_and_keep_their_slots() {
        let slots: Vec<_> = round_robin(&[0.6, 1.8], 2, 0.25).map(|e| (e.time_s, e.tag, e.anchor)).collect();
        assert_eq!(slots, [(0.0, 0, 0), (0.25, 0, 1), (0.5, 1, 0), (0.75, 1, 1), (1.5, 1, 0), (1.75, 1, 1)]);
    }
}
