//! The impulse response as the chip sums it over the preamble.

use std::f64::consts::{LN_2, PI};

use num_complex::{Complex32, Complex64};
use wavewalk_noise::Stream;
use wavewalk_raytrace::Path;

use super::Uwb;
use crate::radio::{decibels, from_decibels};

/// Half a chip of 499.2 MHz.
pub const TAP_NS: f64 = 1e3 / 998.4;
/// Taps before the first path, where there is only noise.
const LEAD_TAPS: f64 = 24.0;
const FEWEST_TAPS: usize = 160;
/// The accumulator of PRF 64 MHz, which holds one symbol.
const MOST_TAPS: usize = 1016;
/// A 499.2 MHz pulse is at half its amplitude this long before its peak, in real accumulators and
/// for the standard's pulse after its matched filter alike.
const HALF_RISE_NS: f64 = 1.1;
/// Finding the preamble uses up about this many of its symbols.
const ACQUISITION_SYMBOLS: u32 = 16;
const THERMAL_NOISE_DBM_PER_HZ: f64 = -174.0;

/// Complex taps in the chip's own units.
#[derive(Clone, Debug)]
pub struct Accumulator {
    /// [`TAP_NS`] apart.
    pub taps: Vec<Complex32>,
    /// The delay of the first tap.
    pub start_ns: f64,
    /// How many preamble symbols were summed.
    pub symbols: u32,
    /// At the antenna, before the receiver compresses it.
    pub true_level_dbm: f64,
}

impl Uwb {
    /// The pulse is a Gaussian. A root raised cosine has precursors that would trip the detector,
    /// and real pulses have almost none.
    pub(super) fn pulse_sigma_ns(&self) -> f64 {
        self.half_rise_ns() / (2.0 * LN_2).sqrt()
    }

    pub(super) fn half_rise_ns(&self) -> f64 {
        HALF_RISE_NS * 499.2 / self.bandwidth_mhz()
    }

    /// The sum of a unit pulse's squared taps.
    fn pulse_energy(&self) -> f64 {
        self.pulse_sigma_ns() * PI.sqrt() / TAP_NS
    }

    /// The noise on a tap, as a root mean square, after so many symbols.
    ///
    /// A matched filter's peak stands above the noise by the energy received over kTF.
    pub fn noise_amplitude(&self, symbols: u32) -> f64 {
        let per_symbol_dbm = THERMAL_NOISE_DBM_PER_HZ + self.noise_figure_db - decibels(self.symbol_s());
        (f64::from(symbols) * from_decibels(per_symbol_dbm + self.level_constant_db()) / self.pulse_energy())
            .sqrt()
    }

    /// Gain control scales the response to a level that bends over toward saturation.
    pub fn compressed_dbm(&self, true_level_dbm: f64) -> f64 {
        -decibels(from_decibels(-true_level_dbm) + from_decibels(-self.saturation_dbm))
    }

    /// The response to paths that are sorted by delay. With noise, the taps' timing and the
    /// carrier's phase are random too, as the two ends' clocks are not locked.
    pub(super) fn accumulate(&self, paths: &[Path], mut noise: Option<&mut Stream>) -> Option<Accumulator> {
        let mut uniform = || noise.as_deref_mut().map_or(0.0, Stream::uniform);
        let start_ns = paths.first()?.delay_ns - (LEAD_TAPS + uniform()) * TAP_NS;
        let carrier = Complex64::cis(2.0 * PI * uniform());
        let shape = self.pulses(paths, start_ns);
        let energy: f64 = shape.iter().map(Complex64::norm_sqr).sum();
        let true_level_dbm = self.power_dbm + decibels(energy / self.pulse_energy());

        let level_dbm = self.compressed_dbm(true_level_dbm);
        let per_symbol = (from_decibels(level_dbm + self.level_constant_db()) / energy).sqrt();
        let peak = per_symbol * shape.iter().map(Complex64::norm_sqr).fold(0.0, f64::max).sqrt();
        let most_symbols = self.preamble.saturating_sub(ACQUISITION_SYMBOLS).max(self.preamble / 2);
        let symbols = ((self.full_scale / peak) as u32).min(most_symbols).max(1);

        let (scale, sigma) =
            (carrier * per_symbol * f64::from(symbols), self.noise_amplitude(symbols) / 2_f64.sqrt());
        let tap = |shape: Complex64| {
            let hiss = noise
                .as_deref_mut()
                .map_or(Complex64::ZERO, |stream| Complex64::new(stream.normal(), stream.normal()));
            let Complex64 { re, im } = shape * scale + hiss * sigma;
            Complex32::new(re as f32, im as f32)
        };
        (energy > 0.0).then(|| Accumulator {
            taps: shape.into_iter().map(tap).collect(),
            start_ns,
            symbols,
            true_level_dbm,
        })
    }

    fn pulses(&self, paths: &[Path], start_ns: f64) -> Vec<Complex64> {
        let sigma_taps = self.pulse_sigma_ns() / TAP_NS;
        // Beyond this, a pulse is 80 dB down.
        let reach_taps = 4.3 * sigma_taps;
        let centre_of = |path: &Path| (path.delay_ns - start_ns) / TAP_NS;
        let end = paths.last().map_or(0.0, centre_of) + reach_taps + 1.0;
        let mut taps = vec![Complex64::ZERO; (end as usize).clamp(FEWEST_TAPS, MOST_TAPS)];
        let (curvature, ratio_step) = (-0.5 / sigma_taps.powi(2), (-sigma_taps.powi(-2)).exp());
        for path in paths {
            let (centre, Complex32 { re, im }) = (centre_of(path), path.amplitude());
            let first = (centre - reach_taps).ceil().max(0.0);
            // The ratios of a Gaussian's neighbouring samples are a geometric series.
            let mut pulse =
                Complex64::new(re.into(), im.into()) * (curvature * (first - centre).powi(2)).exp();
            let mut ratio = (curvature * (2.0 * (first - centre) + 1.0)).exp();
            for tap in taps.iter_mut().take((centre + reach_taps) as usize + 1).skip(first as usize) {
                *tap += pulse;
                (pulse, ratio) = (pulse * ratio, ratio * ratio_step);
            }
        }
        taps
    }
}
