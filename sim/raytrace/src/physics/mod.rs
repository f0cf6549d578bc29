//! What surfaces do to a wave.

mod diffraction;
mod responses;
pub mod slab;
mod wave;

pub(crate) use diffraction::Turn;
pub(crate) use responses::{Effect, OwnedSurface, Responses};
pub(crate) use wave::{Event, Wave};
