//! The interface of every tracker.

use wavewalk_records::{Fix, Range, Rssi, Tdoa};

/// After longer than this without a measurement, a tag's last position is of no use, and a tracker restarts.
pub(crate) const MAX_SILENCE_S: f64 = 5.0;

/// The EKFs' fixes stop this long after the last round of ranges that can fix a position, or after three
/// times that round's duration if that is longer.
pub(crate) const MAX_COAST_S: f64 = 2.0;

/// One radio measurement of a tag.
#[derive(Clone, Copy, Debug)]
pub enum Measurement<'a> {
    /// A range from two-way ranging (TWR). Its anchor is an index into `Context::anchors`.
    Range(&'a Range),
    /// The time differences of arrival (TDoA) of one blink, which share their time and
    /// their reference anchor.
    Tdoa(&'a [&'a Tdoa]),
    /// A narrowband RSSI reading. Its anchor is an index into the anchors of `Context::radio_map`.
    Rssi(&'a Rssi),
}

impl Measurement<'_> {
    /// The time of the measurement. NaN for an empty list of TDoAs.
    pub fn time_s(self) -> f64 {
        match self {
            Self::Range(range) => range.time_s,
            Self::Tdoa(blink) => blink.first().map_or(f64::NAN, |difference| difference.time_s),
            Self::Rssi(reading) => reading.time_s,
        }
    }
}

/// Estimates the positions of one tag. Both methods append fixes, in time order.
pub trait Tracker: Send {
    /// Takes the next measurement in time order. A tracker ignores the kinds that it does not use.
    fn update(&mut self, measurement: Measurement<'_>, fixes: &mut Vec<Fix>);

    /// Appends the fixes that are still buffered, as in a smoother.
    /// It is called once, after the last measurement.
    fn finish(&mut self, fixes: &mut Vec<Fix>);
}
