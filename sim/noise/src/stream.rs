//! Independent random streams from one seed.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

/// What a stream is drawn for. New ones go at the end, so that a seed keeps its results.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// Noise from a given distribution.
    RangeNoise,
    /// A receiver's own noise and losses.
    Reception,
    /// A device's clock.
    Clock,
    /// When a tag sends.
    Schedule,
    /// The pulses that keep anchors' clocks together.
    Synchronisation,
    /// A narrowband packet's noise and loss.
    Packet,
    /// A tour's rooms and stops.
    Tour,
    /// Where a search for a layout starts.
    Search,
    /// An inertial sensor's errors.
    Inertial,
    /// The links that a classifier learns from.
    Training,
}

/// One of a seed's streams. Giving each link its own leaves its noise alone when others are added.
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// The stream for a purpose and two numbers, such as an exchange's and an anchor's.
    pub fn new(seed: u64, purpose: Purpose, numbers: [usize; 2]) -> Self {
        let words = [seed, purpose as u64, numbers[0] as u64, numbers[1] as u64].map(u64::to_le_bytes);
        Self(ChaCha8Rng::from_seed(std::array::from_fn(|byte| words[byte / 8][byte % 8])))
    }

    /// A draw of zero mean and unit deviation.
    pub fn normal(&mut self) -> f64 {
        self.draw(StandardNormal)
    }

    /// A draw from 0 up to 1.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A draw of unit mean from the exponential distribution.
    pub fn exponential(&mut self) -> f64 {
        self.draw(Exp1)
    }

    pub(crate) fn draw(&mut self, distribution: impl rand_distr::Distribution<f64>) -> f64 {
        self.0.sample(distribution)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_streams_are_uncorrelated_and_of_unit_variance() {
        let (mut first, mut second) =
            (Stream::new(1, Purpose::Clock, [0, 0]), Stream::new(1, Purpose::Clock, [0, 1]));
        let pairs: Vec<_> = (0..40_000).map(|_| (first.normal(), second.normal())).collect();
        let mean = |of: fn(&(f64, f64)) -> f64| pairs.iter().map(of).sum::<f64>() / pairs.len() as f64;
        assert!(mean(|(a, b)| a * b).abs() < 0.02);
        assert!((mean(|(a, _)| a * a) - 1.0).abs() < 0.03);
    }
}
