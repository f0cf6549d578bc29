//! Radios. Internal to wavewalk.
//!
//! In: a link's paths. Out: the [`ChannelFigures`] that describe them, and what a [`Uwb`] or a
//! [`Narrowband`] receiver makes of them, with its noise or without.

mod figures;
mod narrowband;
mod radio;
pub mod uwb;

pub use figures::ChannelFigures;
pub use narrowband::{Level, Narrowband, Standard};
pub use radio::{Radio, Reading};
pub use uwb::Uwb;
