//! What surfaces do to a wave.

mod responses;
pub mod slab;
mod wave;

pub(crate) use responses::{Effect, Responses};
pub(crate) use wave::{Wave, vertical_polarisation};
