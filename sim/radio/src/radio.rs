//! The kinds of radio, and what they share.

use serde::{Deserialize, Serialize};
use wavewalk_noise::Stream;
use wavewalk_raytrace::Path;

use crate::{Narrowband, Uwb};

/// Sensitivity is the level at which one packet in ten is lost.
const ODDS_AT_SENSITIVITY: f64 = 9.0;
/// Around it, the odds of hearing a packet grow by e in this many decibels.
const ODDS_SLOPE_DB: f64 = 0.6;

/// One radio system that anchors and tags carry.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub enum Radio {
    /// Measures times of flight and levels.
    Uwb(Uwb),
    /// Measures levels only.
    Narrowband(Narrowband),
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
            Self::Uwb(uwb) => uwb.frequency_ghz(),
            Self::Narrowband(narrowband) => narrowband.frequency_ghz,
        }
    }

    /// Into the antenna.
    pub fn power_dbm(&self) -> f64 {
        match self {
            Self::Uwb(uwb) => uwb.power_dbm,
            Self::Narrowband(narrowband) => narrowband.power_dbm,
        }
    }

    /// The level at which one packet in ten is lost.
    pub fn sensitivity_dbm(&self) -> f64 {
        match self {
            Self::Uwb(uwb) => uwb.sensitivity_dbm(),
            Self::Narrowband(narrowband) => narrowband.sensitivity_dbm(),
        }
    }

    /// The reading without noise. A narrowband level is the local mean.
    pub fn read(&self, paths: &[Path]) -> Reading {
        match self {
            Self::Uwb(uwb) => {
                uwb.receive(paths, None).map(|reception| reception.reading()).unwrap_or_default()
            }
            Self::Narrowband(narrowband) => {
                Reading { rssi_dbm: narrowband.local_mean_dbm(paths), ..Reading::default() }
            }
        }
    }
}

/// Whether a packet gets through. Without noise, all do down to the sensitivity.
pub(crate) fn is_heard(level_dbm: f64, sensitivity_dbm: f64, noise: Option<&mut Stream>) -> bool {
    let odds = ODDS_AT_SENSITIVITY * ((level_dbm - sensitivity_dbm) / ODDS_SLOPE_DB).exp();
    noise.map_or(level_dbm >= sensitivity_dbm, |stream| stream.uniform() * (1.0 + odds.recip()) < 1.0)
}

pub(crate) fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

pub(crate) fn from_decibels(level_db: f64) -> f64 {
    10_f64.powf(level_db / 10.0)
}
