//! The frames of one exchange, and the arithmetic on their timestamps.

use serde::{Deserialize, Serialize};
use wavewalk_radio::Uwb;
use wavewalk_radio::uwb::FrameTime;

use crate::Clock;

/// How a tag is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Protocol {
    /// Poll and response, with the reply time corrected by the measured carrier offset.
    #[serde(alias = "SingleSided")]
    SingleSided,
    /// Poll and response, with the two clocks taken as equal.
    #[serde(alias = "SingleSidedUncorrected")]
    SingleSidedUncorrected,
    /// Poll, response and final, with reply times that need not be equal.
    #[serde(alias = "DoubleSided")]
    DoubleSided,
    /// One blink, which all anchors time on a common clock.
    #[serde(alias = "Tdoa")]
    Tdoa,
}

impl Protocol {
    /// All of them.
    pub const ALL: [Self; 4] =
        [Self::SingleSided, Self::SingleSidedUncorrected, Self::DoubleSided, Self::Tdoa];

    /// As on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::SingleSided => "single-sided",
            Self::SingleSidedUncorrected => "single-sided-uncorrected",
            Self::DoubleSided => "double-sided",
            Self::Tdoa => "tdoa",
        }
    }

    /// Twelve bytes of header, function and checksum, and four for each timestamp carried.
    fn frame_bytes(self) -> &'static [u32] {
        match self {
            Self::SingleSided | Self::SingleSidedUncorrected => &[12, 20],
            Self::DoubleSided => &[12, 12, 24],
            Self::Tdoa => &[12],
        }
    }
}

/// How long a protocol's frames and pauses are.
#[derive(Clone, Debug)]
pub struct Timing {
    /// Whose they are.
    pub protocol: Protocol,
    frames: Vec<FrameTime>,
    turnaround_s: f64,
}

/// What one two-way exchange depends on.
#[derive(Clone, Copy, Debug)]
pub struct TwoWay {
    /// When the tag starts it.
    pub time_s: f64,
    /// The tag's clock.
    pub tag: Clock,
    /// The anchor's clock.
    pub anchor: Clock,
    /// For each frame, the time of flight that its receiver's timestamp implies.
    pub flights_s: [f64; 3],
    /// How far the tag misjudges the anchor's drift.
    pub offset_error_ppm: f64,
}

impl Timing {
    /// `turnaround_s` runs from the end of one frame to the start of the answer.
    pub fn new(protocol: Protocol, radio: &Uwb, extra_bytes: u32, turnaround_s: f64) -> Self {
        let frames =
            protocol.frame_bytes().iter().map(|bytes| radio.frame_time(bytes + extra_bytes)).collect();
        Self { protocol, frames, turnaround_s }
    }

    /// How many frames an exchange has.
    pub fn frames(&self) -> usize {
        self.frames.len()
    }

    /// The time for which an exchange's frames are on the air.
    pub fn air_time_s(&self) -> f64 {
        self.frames.iter().map(|frame| frame.total_s()).sum()
    }

    /// The time for which an exchange holds the channel.
    pub fn duration_s(&self) -> f64 {
        self.air_time_s() + self.turnaround_s * (self.frames.len() - 1) as f64
    }

    /// From the marker of the frame before this one to its own.
    pub fn reply_s(&self, frame: usize) -> f64 {
        self.frames[frame - 1].after_marker_s + self.turnaround_s + self.frames[frame].before_marker_s
    }

    /// The time of flight that the firmware of a two-way protocol computes.
    pub fn measure_s(&self, exchange: &TwoWay) -> f64 {
        let (tag, anchor) = (exchange.tag.since(exchange.time_s), exchange.anchor.since(exchange.time_s));
        let [poll_s, response_s, final_s] =
            exchange.flights_s.map(|flight_s| flight_s + tag.one_way_delay_s() + anchor.one_way_delay_s());

        let (poll_sent_s, poll_sent) = tag.send_after(0.0, self.frames[0].before_marker_s);
        let poll_heard = anchor.stamp(poll_sent_s + poll_s);
        let (response_sent_s, response_sent) = anchor.send_after(poll_sent_s + poll_s, self.reply_s(1));
        let response_heard = tag.stamp(response_sent_s + response_s);
        let (round_s, reply_s) =
            (tag.between_s(poll_sent, response_heard), anchor.between_s(poll_heard, response_sent));

        match self.protocol {
            Protocol::SingleSided => {
                let rates = tag.rate() / anchor.rate() * (1.0 + exchange.offset_error_ppm * 1e-6);
                (round_s - reply_s * rates) / 2.0
            }
            Protocol::DoubleSided => {
                let (final_sent_s, final_sent) =
                    tag.send_after(response_sent_s + response_s, self.reply_s(2));
                let second_round_s = anchor.between_s(response_sent, anchor.stamp(final_sent_s + final_s));
                let second_reply_s = tag.between_s(response_heard, final_sent);
                (round_s * second_round_s - reply_s * second_reply_s)
                    / (round_s + second_round_s + reply_s + second_reply_s)
            }
            Protocol::SingleSidedUncorrected | Protocol::Tdoa => (round_s - reply_s) / 2.0,
        }
    }
}
