//! Radios. Internal to wavewalk.
//!
//! In: a link's paths. Out: the [`ChannelFigures`] that describe them, and the [`Reading`] that a
//! [`Radio`] takes of them.

mod figures;
mod radio;

pub use figures::ChannelFigures;
pub use radio::{Narrowband, Radio, Reading, UWB_CHANNELS_MHZ, Uwb};
