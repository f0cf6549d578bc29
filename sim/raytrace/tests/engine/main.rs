//! The ray engine from outside, on each back end.

mod closed_forms;
mod invariants;
mod random;
mod support;
