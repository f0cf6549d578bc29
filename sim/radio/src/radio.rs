//! The kinds of radio, as the scene file gives them.

use serde::{Deserialize, Serialize};
use wavewalk_raytrace::LIGHT_M_PER_NS;

use crate::ChannelFigures;

/// The centre frequencies of IEEE 802.15.4 HRP UWB that the DW1000 and DW3000 use.
pub const UWB_CHANNELS_MHZ: [(u32, f64); 7] =
    [(1, 3494.4), (2, 3993.6), (3, 4492.8), (4, 3993.6), (5, 6489.6), (7, 6489.6), (9, 7987.2)];

/// One radio system that anchors and tags carry.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub enum Radio {
    /// Measures times of flight and levels.
    Uwb(Uwb),
    /// Measures levels only.
    Narrowband(Narrowband),
}

/// An ultra-wideband radio.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Uwb {
    /// One of [`UWB_CHANNELS_MHZ`].
    pub channel: u32,
    /// Into the antenna.
    pub power_dbm: f64,
}

impl Default for Uwb {
    fn default() -> Self {
        // The legal −41.3 dBm/MHz, over 499.2 MHz.
        Self { channel: 5, power_dbm: -14.3 }
    }
}

/// A Wi-Fi, Bluetooth or ZigBee radio.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Narrowband {
    /// The carrier.
    pub frequency_ghz: f64,
    /// Into the antenna.
    #[serde(default)]
    pub power_dbm: f64,
}

/// What a radio reports of one link.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    /// The time of flight, as a distance.
    pub range_m: Option<f64>,
    /// The level of all paths together.
    pub rssi_dbm: Option<f64>,
    /// The level of the first path.
    pub first_path_dbm: Option<f64>,
}

impl Radio {
    /// The centre frequency, or NaN on a channel that does not exist.
    pub fn frequency_ghz(&self) -> f64 {
        match self {
            Self::Uwb(uwb) => UWB_CHANNELS_MHZ
                .iter()
                .find(|(channel, _)| *channel == uwb.channel)
                .map_or(f64::NAN, |found| found.1 / 1e3),
            Self::Narrowband(narrowband) => narrowband.frequency_ghz,
        }
    }

    /// The reading of an ideal receiver, which times the first path however weak it is.
    pub fn read(&self, channel: &ChannelFigures) -> Reading {
        match self {
            Self::Uwb(uwb) => Reading {
                range_m: Some(channel.first_delay_ns * LIGHT_M_PER_NS),
                rssi_dbm: Some(uwb.power_dbm + channel.gain_db),
                first_path_dbm: Some(uwb.power_dbm + channel.first_gain_db),
            },
            Self::Narrowband(narrowband) => {
                Reading { rssi_dbm: Some(narrowband.power_dbm + channel.gain_db), ..Reading::default() }
            }
        }
    }
}
