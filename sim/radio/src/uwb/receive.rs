//! From paths to a timestamp and levels.

use wavewalk_noise::{Stream, quantile};
use wavewalk_raytrace::{LIGHT_M_PER_NS, Path};

use super::{Accumulator, Receiver, TAP_NS, Uwb};
use crate::radio::{decibels, is_heard};
use crate::{ChannelFigures, Reading};

/// The DW1000's range bias at 500 MHz, for true levels from −61 dBm down to −95 dBm in steps of 2.
const BIAS_AT_PRF_16_MM: [i16; 18] =
    [-198, -187, -179, -163, -143, -127, -109, -84, -59, -31, 0, 36, 65, 84, 97, 106, 110, 112];
const BIAS_AT_PRF_64_MM: [i16; 18] =
    [-110, -105, -100, -93, -82, -69, -51, -27, 0, 21, 35, 42, 49, 62, 71, 76, 81, 86];

/// One frame, received.
#[derive(Clone, Debug)]
pub struct Reception {
    /// The time of flight that its timestamp implies.
    pub flight_ns: f64,
    /// As the chip reports it.
    pub rssi_dbm: f64,
    /// As the chip reports it.
    pub first_path_dbm: f64,
    /// An ideal receiver has none.
    pub diagnostics: Option<Diagnostics>,
}

/// What a DW1000's diagnostic registers hold.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    /// The impulse response.
    pub accumulator: Accumulator,
    /// The leading edge, in the accumulator's taps.
    pub first_path_tap: f64,
    /// F1, F2 and F3: the three taps after the leading edge.
    pub first_path_amplitudes: [f64; 3],
    /// Of the strongest tap.
    pub peak_amplitude: f64,
    /// The root mean square on a tap.
    pub noise_amplitude: f64,
}

impl Reception {
    /// As a radio's reading.
    pub fn reading(&self) -> Reading {
        let range_m = Some(self.flight_ns * LIGHT_M_PER_NS);
        Reading { range_m, rssi_dbm: Some(self.rssi_dbm), first_path_dbm: Some(self.first_path_dbm) }
    }
}

impl Uwb {
    /// Receives one frame over paths that are sorted by delay, unless it is lost.
    pub fn receive(&self, paths: &[Path], mut noise: Option<&mut Stream>) -> Option<Reception> {
        if self.receiver == Receiver::Ideal {
            return ChannelFigures::of(paths).map(|figures| Reception {
                flight_ns: figures.first_delay_ns,
                rssi_dbm: self.power_dbm + figures.gain_db + self.rssi_offset_db,
                first_path_dbm: self.power_dbm + figures.first_gain_db + self.first_path_offset_db,
                diagnostics: None,
            });
        }
        let accumulator = self.accumulate(paths, noise.as_deref_mut())?;
        let Accumulator { ref taps, start_ns, symbols, true_level_dbm } = accumulator;
        if !is_heard(true_level_dbm, self.sensitivity_dbm(), noise.as_deref_mut()) {
            return None;
        }
        let first_path_tap = self.leading_edge(taps, symbols)?;
        let jitter_ns = noise.as_deref_mut().map_or(0.0, |stream| self.jitter_ns * stream.normal());
        let flight_ns = start_ns
            + first_path_tap * TAP_NS
            + self.half_rise_ns()
            + self.bias_ns(true_level_dbm)
            + jitter_ns;

        let power = |tap: usize| taps.get(tap).map_or(0.0, |tap| f64::from(tap.norm_sqr()));
        let first_powers = [1, 2, 3].map(|after| power(first_path_tap as usize + after));
        let level_dbm = |power: f64| decibels(power / f64::from(symbols).powi(2)) - self.level_constant_db();
        let noise_amplitude = self.noise_amplitude(symbols);
        // The chip's sum leaves the noise out, and is never below its own first three taps.
        let noise_power = noise.map_or(0.0, |_| noise_amplitude.powi(2) * taps.len() as f64);
        let total_power =
            ((0..taps.len()).map(power).sum::<f64>() - noise_power).max(first_powers.iter().sum());
        Some(Reception {
            flight_ns,
            rssi_dbm: level_dbm(total_power) + self.rssi_offset_db,
            first_path_dbm: level_dbm(first_powers.iter().sum()) + self.first_path_offset_db,
            diagnostics: Some(Diagnostics {
                first_path_tap,
                first_path_amplitudes: first_powers.map(f64::sqrt),
                peak_amplitude: (0..taps.len()).map(power).fold(0.0, f64::max).sqrt(),
                noise_amplitude,
                accumulator,
            }),
        })
    }

    fn bias_ns(&self, true_level_dbm: f64) -> f64 {
        if self.correct_bias {
            return 0.0;
        }
        let table_mm = if self.prf_mhz == 16 { BIAS_AT_PRF_16_MM } else { BIAS_AT_PRF_64_MM };
        quantile(&table_mm.map(f64::from), ((-61.0 - true_level_dbm) / 34.0).clamp(0.0, 1.0))
            / 1e3
            / LIGHT_M_PER_NS
    }
}
