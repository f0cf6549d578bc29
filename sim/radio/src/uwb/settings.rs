//! The scene file's `Uwb`. The defaults are a DW1000's at its longest range.

use serde::{Deserialize, Serialize};

/// The channels of the DW1000 (1 to 7) and the DW3000 (5 and 9): number, centre and bandwidth in
/// MHz. Channels 4 and 7 are wider than the 900 MHz that the chip receives.
pub const CHANNELS: [(u32, f64, f64); 7] = [
    (1, 3494.4, 499.2),
    (2, 3993.6, 499.2),
    (3, 4492.8, 499.2),
    (4, 3993.6, 900.0),
    (5, 6489.6, 499.2),
    (7, 6489.6, 900.0),
    (9, 7987.2, 499.2),
];

/// What times a frame's arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Receiver {
    /// The leading edge of a band-limited, noisy response.
    #[serde(alias = "Real")]
    Real,
    /// The first path, however weak.
    #[serde(alias = "Ideal")]
    Ideal,
}

/// An ultra-wideband radio.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Uwb {
    /// One of [`CHANNELS`].
    pub channel: u32,
    /// In place of the channel's.
    pub frequency_ghz: Option<f64>,
    /// In place of the channel's.
    pub bandwidth_mhz: Option<f64>,
    /// Into the antenna.
    pub power_dbm: f64,
    /// What times a frame's arrival.
    pub receiver: Receiver,
    /// The pulse repetition frequency: 16 or 64.
    pub prf_mhz: u32,
    /// In symbols.
    pub preamble: u32,
    /// 110, 850 or 6800.
    pub data_rate_kbps: u32,
    /// In place of the data rate's.
    pub sensitivity_dbm: Option<f64>,
    /// With the losses of the implementation.
    pub noise_figure_db: f64,
    /// An edge must rise this far above the noise,
    pub threshold_db: f64,
    /// and to within this of the strongest tap.
    pub window_db: f64,
    /// What a timestamp scatters by even in a strong signal.
    pub jitter_ns: f64,
    /// The level that readings approach and never pass.
    pub saturation_dbm: f64,
    /// The constant A of the level formulas, in place of the PRF's.
    pub level_constant_db: Option<f64>,
    /// The accumulator stops summing symbols when its strongest tap reaches this.
    pub full_scale: f64,
    /// Whether firmware takes out the bias that depends on the level.
    pub correct_bias: bool,
    /// What the chip adds to the received level that it reports,
    pub rssi_offset_db: f64,
    /// and to the first path's.
    pub first_path_offset_db: f64,
}

impl Default for Uwb {
    fn default() -> Self {
        Self {
            channel: 5,
            frequency_ghz: None,
            bandwidth_mhz: None,
            // The legal −41.3 dBm/MHz, over 499.2 MHz.
            power_dbm: -14.3,
            receiver: Receiver::Real,
            prf_mhz: 64,
            preamble: 1024,
            data_rate_kbps: 110,
            sensitivity_dbm: None,
            // These five and `full_scale` are read from real accumulators; docs/radios.md says how.
            noise_figure_db: 12.0,
            threshold_db: 16.0,
            window_db: 24.0,
            jitter_ns: 0.085,
            saturation_dbm: -78.5,
            level_constant_db: None,
            full_scale: 18_000.0,
            correct_bias: true,
            rssi_offset_db: 0.0,
            first_path_offset_db: 0.0,
        }
    }
}

impl Uwb {
    fn preset(&self) -> (f64, f64) {
        let found = CHANNELS.iter().find(|(channel, ..)| *channel == self.channel);
        found.map_or((f64::NAN, f64::NAN), |&(_, centre_mhz, bandwidth_mhz)| (centre_mhz, bandwidth_mhz))
    }

    /// The centre frequency, or NaN on a channel that does not exist.
    pub fn frequency_ghz(&self) -> f64 {
        self.frequency_ghz.unwrap_or(self.preset().0 / 1e3)
    }

    pub(super) fn bandwidth_mhz(&self) -> f64 {
        self.bandwidth_mhz.unwrap_or(self.preset().1)
    }

    /// The level at which one frame in ten is lost.
    pub fn sensitivity_dbm(&self) -> f64 {
        self.sensitivity_dbm.unwrap_or(match self.data_rate_kbps {
            110 => -106.0,
            850 => -101.0,
            _ => -93.0,
        })
    }

    pub(super) fn level_constant_db(&self) -> f64 {
        self.level_constant_db.unwrap_or(if self.prf_mhz == 16 { 113.77 } else { 121.74 })
    }

    pub(super) fn symbol_s(&self) -> f64 {
        if self.prf_mhz == 16 { 993.59e-9 } else { 1017.63e-9 }
    }
}
