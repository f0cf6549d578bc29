//! A perceptron with one hidden layer, trained by stochastic gradient descent on the cross-entropy.

use nalgebra::{DMatrix, DVector};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Example, largest};

const HIDDEN: usize = 48;
/// Examples shown in all. The rate falls evenly to nothing over them.
const SHOWN: usize = 60_000;
const FIRST_RATE: f32 = 0.02;

/// Each layer's last input is a constant 1. The figures should be of about unit size.
pub(crate) struct Perceptron {
    hidden: DMatrix<f32>,
    output: DMatrix<f32>,
}

impl Perceptron {
    pub(crate) fn train(examples: &[&Example], classes: usize, seed: u64) -> Self {
        let (mut random, inputs) = (ChaCha8Rng::seed_from_u64(seed), examples[0].0.len() + 1);
        let mut weights = |rows, columns: usize| {
            DMatrix::from_fn(rows, columns, |_, _| {
                random.random_range(-1.0..1.0) * (3.0 / columns as f32).sqrt()
            })
        };
        let mut net = Self { hidden: weights(HIDDEN, inputs), output: weights(classes, HIDDEN) };
        let mut order = examples.to_vec();
        for shown in 0..SHOWN {
            if shown % order.len() == 0 {
                order.shuffle(&mut random);
            }
            let ((figures, class), rate) =
                (order[shown % order.len()], FIRST_RATE * (1.0 - shown as f32 / SHOWN as f32));
            let [input, active, scores] = net.forward(figures);
            let mut errors = scores.add_scalar(-scores.max()).map(f32::exp);
            errors /= errors.sum();
            errors[*class] -= 1.0;
            let back = net
                .output
                .tr_mul(&errors)
                .zip_map(&active, |error, active| if active > 0.0 { error } else { 0.0 });
            net.output.ger(-rate, &errors, &active, 1.0);
            net.hidden.ger(-rate, &back, &input, 1.0);
        }
        net
    }

    fn forward(&self, figures: &[f32]) -> [DVector<f32>; 3] {
        let input = DVector::from_iterator(figures.len() + 1, figures.iter().copied().chain([1.0]));
        let mut active = (&self.hidden * &input).map(|own| own.max(0.0));
        active[HIDDEN - 1] = 1.0;
        let scores = &self.output * &active;
        [input, active, scores]
    }

    pub(crate) fn class_of(&self, figures: &[f32]) -> usize {
        largest(self.forward(figures)[2].as_slice())
    }
}
