//! Radios. Internal to wavewalk.
//!
//! In: a link's paths, its [`Antenna`]s and its wearer. Out: the [`ChannelFigures`] that describe them, and what a [`Uwb`] or a
//! [`Narrowband`] receiver makes of them, with its noise or without.

mod antenna;
mod body;
mod ends;
mod figures;
mod narrowband;
mod radio;
pub mod uwb;

pub use antenna::{Antenna, Pattern, Polarisation};
pub use body::Worn;
pub use ends::{AnchorEnd, TagEnd};
pub use figures::ChannelFigures;
pub use narrowband::{Level, Narrowband, Standard};
pub use radio::{Radio, Reading};
pub use uwb::Uwb;
