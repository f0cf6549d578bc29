//! A Wi-Fi, Bluetooth or ZigBee receiver, which reports a level for each packet.

use std::f64::consts::TAU;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use wavewalk_noise::{Stream, mean};
use wavewalk_raytrace::Path;

use crate::radio::{decibels, is_heard};

const BLE_ADVERTISING_GHZ: [f64; 3] = [2.402, 2.426, 2.480];
/// Tones this near resolve echoes up to half a microsecond apart.
const TONE_SPACING_MHZ: f64 = 2.0;

/// Whose typical figures a radio has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standard {
    /// Bluetooth Low Energy, on its three advertising channels.
    #[serde(alias = "Ble")]
    Ble,
    /// Wi-Fi, 20 MHz wide.
    #[serde(alias = "Wifi")]
    Wifi,
    /// IEEE 802.15.4.
    #[serde(alias = "Zigbee")]
    Zigbee,
}

/// Which level a packet reports.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    /// That of the paths' coherent sum on the packet's channel.
    #[default]
    #[serde(alias = "Fading")]
    Fading,
    /// That of the sum of their powers.
    #[serde(alias = "LocalMean")]
    LocalMean,
}

/// The scene file's `Narrowband`. What it leaves out follows from its standard.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Narrowband {
    /// The frequency that is traced.
    pub frequency_ghz: f64,
    /// Into the antenna.
    #[serde(default)]
    pub power_dbm: f64,
    /// Without one, it is a single tone.
    pub standard: Option<Standard>,
    /// Packets take these in turn.
    #[serde(default)]
    pub channels_ghz: Vec<f64>,
    /// The level is the mean over this band.
    pub bandwidth_mhz: Option<f64>,
    /// At this level, one packet in ten is lost.
    pub sensitivity_dbm: Option<f64>,
    /// With fading or without.
    #[serde(default)]
    pub level: Level,
    /// The scatter of a reading.
    #[serde(default = "one")]
    pub sigma_db: f64,
    /// Readings are multiples of this, unless it is 0.
    #[serde(default = "one")]
    pub step_db: f64,
    /// Of each tag.
    #[serde(default = "ten")]
    pub packet_rate_hz: f64,
}

fn one() -> f64 {
    1.0
}

fn ten() -> f64 {
    10.0
}

impl Standard {
    /// The standard that a radio's name gives away.
    pub fn suggested_by(name: &str) -> Option<Self> {
        let name = name.to_lowercase().replace("wi-fi", "wifi");
        name.split(|letter: char| !letter.is_alphabetic()).find_map(|word| match word {
            "ble" | "bluetooth" => Some(Self::Ble),
            "wifi" | "wlan" => Some(Self::Wifi),
            "zigbee" => Some(Self::Zigbee),
            _ => None,
        })
    }
}

impl Narrowband {
    /// The channel of a tag's packet, by its number.
    pub fn channel_ghz(&self, packet: usize) -> f64 {
        let is_ble = self.standard == Some(Standard::Ble) && (2.4..2.5).contains(&self.frequency_ghz);
        let channels = if self.channels_ghz.is_empty() && is_ble {
            &BLE_ADVERTISING_GHZ
        } else {
            &self.channels_ghz[..]
        };
        packet.checked_rem(channels.len()).map_or(self.frequency_ghz, |channel| channels[channel])
    }

    /// The level at which one packet in ten is lost.
    pub fn sensitivity_dbm(&self) -> f64 {
        self.sensitivity_dbm.unwrap_or(match self.standard {
            Some(Standard::Ble) => -96.0,
            Some(Standard::Wifi) => -93.0,
            Some(Standard::Zigbee) | None => -100.0,
        })
    }

    /// The level without fading, if it is one that the radio hears.
    pub fn local_mean_dbm(&self, paths: &[Path]) -> Option<f64> {
        Some(self.power_dbm + decibels(paths.iter().map(Path::power).sum()))
            .filter(|&level_dbm| level_dbm >= self.sensitivity_dbm())
    }

    /// The reading of one packet, on a channel near the frequency at which the paths were traced.
    pub fn receive(
        &self,
        paths: &[Path],
        (traced_ghz, channel_ghz): (f64, f64),
        noise: Option<&mut Stream>,
    ) -> Option<f64> {
        let gain = match self.level {
            Level::Fading => self.faded_gain(paths, channel_ghz - traced_ghz),
            Level::LocalMean => paths.iter().map(Path::power).sum(),
        };
        self.read_dbm(self.power_dbm + decibels(gain * (traced_ghz / channel_ghz).powi(2)), noise)
    }

    /// The reading of a packet that arrives at this level, unless it is lost.
    pub fn read_dbm(&self, level_dbm: f64, mut noise: Option<&mut Stream>) -> Option<f64> {
        if !is_heard(level_dbm, self.sensitivity_dbm(), noise.as_deref_mut()) {
            return None;
        }
        let read_dbm = level_dbm + noise.map_or(0.0, |stream| self.sigma_db * stream.normal());
        Some(if self.step_db > 0.0 { (read_dbm / self.step_db).round() * self.step_db } else { read_dbm })
    }

    fn faded_gain(&self, paths: &[Path], offset_ghz: f64) -> f64 {
        let bandwidth_mhz =
            self.bandwidth_mhz.unwrap_or(if self.standard == Some(Standard::Wifi) { 20.0 } else { 0.0 });
        let tones = (bandwidth_mhz / TONE_SPACING_MHZ).ceil().max(1.0);
        mean((0..tones as usize).map(|tone| {
            let offset_ghz = offset_ghz + bandwidth_mhz / 1e3 * ((tone as f64 + 0.5) / tones - 0.5);
            let turned = |path: &Path| {
                Complex64::from_polar(
                    path.gain.into(),
                    f64::from(path.phase_rad) - TAU * offset_ghz * path.delay_ns,
                )
            };
            paths.iter().map(turned).sum::<Complex64>().norm_sqr()
        }))
    }
}
