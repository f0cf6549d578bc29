//! Finds what is wrong with a log of ranges or TDoA, by model selection on its residuals.
//!
//! A sample of its rounds is fitted one by one. Where they do not fit, each candidate fault is undone in
//! turn, and the one that makes them fit best is the finding. The search then goes on from the mended rounds.

mod fault;
mod geometry;
mod search;
mod snapshots;
mod suspects;

pub use fault::{Fault, Scaled};
pub use search::{Diagnosis, diagnose};
pub use snapshots::Snapshots;
