//! The GPU back end. The stages are in the shaders crate; this feeds them and watches their buffers.

mod batch;
mod candidates;
mod device;
mod discover;
mod upload;

pub(crate) use candidates::Candidates;
pub use device::Gpu;
pub(crate) use upload::Tracer;

/// How far the ends are moved off ties: well above f32 rounding, and within an antenna's stand-off.
pub(crate) const NUDGE_M: f64 = 5e-5;
