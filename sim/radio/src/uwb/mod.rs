//! An IEEE 802.15.4 HRP UWB receiver, after the DW1000.
//!
//! Paths become pulses on the accumulator's taps, noise is added, and the leading edge is timed.

mod accumulator;
mod frame;
mod leading_edge;
mod receive;
mod settings;

pub use accumulator::{Accumulator, TAP_NS};
pub use frame::FrameTime;
pub use receive::{Diagnostics, Reception};
pub use settings::{CHANNELS, Receiver, Uwb};
