//! Times the first pulse of an accumulator.

use num_complex::Complex32;

use super::{TAP_NS, Uwb};

impl Uwb {
    /// Where the first pulse is at half its amplitude, in taps, which is what a DW1000 reports.
    ///
    /// The first pulse is the first to rise above the noise of so many symbols and into the window
    /// below the strongest tap.
    pub fn leading_edge(&self, taps: &[Complex32], symbols: u32) -> Option<f64> {
        let heights: Vec<f64> = taps.iter().map(|tap| tap.norm_sqr().sqrt().into()).collect();
        let strongest = heights.iter().copied().fold(0.0, f64::max);
        let factor = |level_db: f64| 10_f64.powf(level_db / 20.0);
        let threshold = (self.noise_amplitude(symbols) * factor(self.threshold_db))
            .max(strongest / factor(self.window_db));
        let first = heights.iter().position(|&height| height >= threshold)?;

        // A lone pulse's rise slows with every tap. Where it speeds up again, an echo has begun.
        let height = |tap: usize| heights.get(tap).copied().unwrap_or(0.0).max(1e-9 * strongest);
        let growth = |tap: usize| height(tap + 1) / height(tap);
        let longest_rise = (2.5 * self.half_rise_ns() / TAP_NS).ceil() as usize;
        let mut top = first;
        while top < first + longest_rise
            && growth(top) > 1.0
            && (top == first || growth(top) < growth(top - 1))
        {
            top += 1;
        }
        let peak = peak_between([top.saturating_sub(1), top, top + 1].map(height));

        // √ln(peak/height) falls linearly along a Gaussian's edge, so this is exact for a lone pulse.
        let depth = |height: f64| (peak / height).ln().max(0.0).sqrt();
        let Some(below) = (0..top).rev().find(|&tap| height(tap) < peak / 2.0) else { return Some(0.0) };
        let (before, after) = (depth(height(below)), depth(height(below + 1)));
        // The top tap may lie past the peak, where the depth counts the other way.
        let after = if below + 1 == top && height(below) > height(top + 1) { -after } else { after };
        Some(below as f64 + ((before - depth(peak / 2.0)) / (before - after)).clamp(0.0, 1.0))
    }
}

/// The top of the Gaussian through three taps, or the middle one if it is only a shoulder.
fn peak_between(heights: [f64; 3]) -> f64 {
    let [before, top, after] = heights.map(f64::ln);
    let bend = 2.0 * top - before - after;
    if top >= before.max(after) && bend > 0.0 {
        (top + (after - before).powi(2) / (8.0 * bend)).exp().min(1.9 * heights[1])
    } else {
        heights[1]
    }
}
