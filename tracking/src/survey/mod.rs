//! Self-calibration of anchors: their positions and delays from ranges alone, by a network adjustment.

mod adjustment;
mod initial;
mod network;
mod solve;

pub use network::{Link, Network, Node};
pub use solve::{Located, Refusal, Survey, solve};
