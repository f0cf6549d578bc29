//! The records that pass between simulation, logs and trackers.

use std::sync::Arc;

use glam::{DVec2, DVec3};

/// The name of a tag or an anchor. Many records share each.
pub type Name = Arc<str>;

/// A radio at a known place.
#[derive(Clone, Debug, PartialEq)]
pub struct Anchor {
    /// Unique among the anchors.
    pub id: Name,
    /// Of its antenna, in metres.
    pub position: DVec3,
}

/// One measured distance.
#[derive(Clone, Debug, PartialEq)]
pub struct Range {
    /// On any clock that the whole log shares.
    pub time_s: f64,
    /// The moving end.
    pub tag: Name,
    /// The fixed end, by its place in the list of anchors.
    pub anchor: usize,
    /// As the radio reports it.
    pub range_m: f64,
    /// The level of all paths together.
    pub rssi_dbm: Option<f64>,
    /// The level of the first path.
    pub first_path_dbm: Option<f64>,
}

/// How much further a tag is from one anchor than from another, by one blink.
#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    /// The differences of one blink share it.
    pub time_s: f64,
    /// The sender.
    pub tag: Name,
    /// By its place in the list of anchors.
    pub anchor: usize,
    /// The anchor whose distance is taken off.
    pub reference: usize,
    /// The difference of the arrival times, as a distance.
    pub difference_m: f64,
}

/// One narrowband packet's level at one anchor.
#[derive(Clone, Debug, PartialEq)]
pub struct Level {
    /// On any clock that the whole log shares.
    pub time_s: f64,
    /// The sender.
    pub tag: Name,
    /// By its place in the list of anchors.
    pub anchor: usize,
    /// As the radio reports it.
    pub rssi_dbm: f64,
    /// The packet's channel.
    pub frequency_ghz: f64,
}

/// One reading of a link whose ends stand still.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement {
    /// The anchor's id.
    pub anchor: Name,
    /// The tag's name and the link's, as far as the table gives them.
    pub names: [Option<Name>; 2],
    /// The tag's x, y and z, as far as the table gives them.
    pub place: [Option<f64>; 3],
    /// As the radio reports it.
    pub range_m: f64,
    /// The level of all paths together.
    pub rssi_dbm: Option<f64>,
    /// The level of the first path.
    pub first_path_dbm: Option<f64>,
    /// Whether the link is labelled as clear or as blocked.
    pub has_line_of_sight: Option<bool>,
}

/// What a radio read at a known place.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    /// An index into the anchors.
    pub anchor: usize,
    /// In plan.
    pub position: DVec2,
    /// If the table gives it.
    pub z: Option<f64>,
    /// The range in metres, the received level and the first path's in dBm. NaN for what was not read.
    pub values: [f64; 3],
}

/// Where a tag really was.
#[derive(Clone, Debug, PartialEq)]
pub struct TruePosition {
    /// On the measurements' clock.
    pub time_s: f64,
    /// Whose position it is.
    pub tag: Name,
    /// In plan, in metres.
    pub position: DVec2,
    /// The height, if it is known.
    pub z: Option<f64>,
}

/// Where a tracker puts a tag.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix {
    /// That of the last measurement used.
    pub time_s: f64,
    /// In metres.
    pub position: DVec3,
}
