//! Classifiers, for blocked links and for rooms.

mod perceptron;
mod sight;
mod trees;

pub(crate) use self::perceptron::Perceptron;
pub use self::sight::{BLOCKED_BEYOND_DB, SightForest};
pub use self::trees::{Node, Tree};

/// Figures, and the class that they are of.
pub type Example = (Vec<f32>, usize);

/// The first of the largest.
pub(crate) fn largest(values: &[f32]) -> usize {
    (0..values.len()).rev().max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}
