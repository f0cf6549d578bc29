//! Independent random streams from one seed.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// One of a seed's streams. Giving each link its own leaves its noise alone when others are added.
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// The stream with these numbers, such as a tag's and an anchor's.
    pub fn new(seed: u64, numbers: [u64; 3]) -> Self {
        let words = [seed, numbers[0], numbers[1], numbers[2]].map(u64::to_le_bytes);
        Self(ChaCha8Rng::from_seed(std::array::from_fn(|byte| words[byte / 8][byte % 8])))
    }

    /// A draw of zero mean and unit deviation.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_streams_are_uncorrelated_and_of_unit_variance() {
        let (mut first, mut second) = (Stream::new(1, [0, 0, 0]), Stream::new(1, [0, 0, 1]));
        let pairs: Vec<_> = (0..40_000).map(|_| (first.normal(), second.normal())).collect();
        let mean = |of: fn(&(f64, f64)) -> f64| pairs.iter().map(of).sum::<f64>() / pairs.len() as f64;
        assert!(mean(|(a, b)| a * b).abs() < 0.02);
        assert!((mean(|(a, _)| a * a) - 1.0).abs() < 0.03);
    }
}
