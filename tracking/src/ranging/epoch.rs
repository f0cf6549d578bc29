//! What a tag measured at one time, in one form for ranges and for TDoA.

use crate::learning::{NLOS_THRESHOLD_DB, Powers};
use crate::tracker::Measurement;

/// A link is taken as surely NLOS if its first path is this far under its total power. It is empirical.
const MIN_NLOS_GAP_DB: f64 = 12.0;

/// One anchor's range or pseudorange.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrival {
    pub(crate) anchor: usize,
    pub(crate) range_m: f64,
    /// From 0 if the powers say LOS or are unknown, to 1 if they say NLOS.
    pub(crate) nlos_degree: f64,
}

/// One range, or the pseudoranges of two or more anchors.
#[derive(Clone, Debug)]
pub(crate) struct Epoch {
    pub(crate) time_s: f64,
    pub(crate) arrivals: Vec<Arrival>,
}

impl Epoch {
    /// None for RSSI, and if an anchor is unknown. `offsets_m` has each anchor's known range offset, which is
    /// taken off a range. It may be empty.
    pub(crate) fn of(measurement: Measurement, anchor_count: usize, offsets_m: &[f64]) -> Option<Self> {
        let arrivals: Vec<_> = match measurement {
            Measurement::Range(range) => {
                let gap_db = Powers::of(range).map_or(0.0, |powers| powers.rssi_dbm - powers.first_path_dbm);
                let nlos_degree = (gap_db - NLOS_THRESHOLD_DB) / (MIN_NLOS_GAP_DB - NLOS_THRESHOLD_DB);
                let range_m = range.range_m - offsets_m.get(range.anchor).unwrap_or(&0.0);
                vec![Arrival { anchor: range.anchor, range_m, nlos_degree: nlos_degree.clamp(0.0, 1.0) }]
            }
            Measurement::Tdoa(blink) => blink
                .iter()
                .map(|difference| (difference.anchor, difference.difference_m))
                .chain([(blink.first()?.reference, 0.0)])
                .map(|(anchor, range_m)| Arrival { anchor, range_m, nlos_degree: 0.0 })
                .collect(),
            Measurement::Rssi(_) => return None,
        };
        let is_known = arrivals.iter().all(|arrival| arrival.anchor < anchor_count);
        is_known.then(|| Self { time_s: measurement.time_s(), arrivals })
    }

    /// Whether the arrivals share an unknown offset, as those from TDoA do.
    pub(crate) fn has_pseudoranges(&self) -> bool {
        self.arrivals.len() > 1
    }
}
