//! The ray engine from outside, on each back end.

mod closed_forms;
mod diffraction;
mod invariants;
mod random;
mod support;
