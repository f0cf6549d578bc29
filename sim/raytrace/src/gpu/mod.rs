//! The GPU back end. The kernels are in the shaders crate.
//! This module uploads their input, dispatches them, and handles overflows of their buffers.

mod adapter;
mod beams;
mod candidates;
mod device;
mod discover;
mod job;
mod plan;
mod shadows;
mod traffic;
mod transfer;
mod upload;

pub use adapter::Adapter;
pub(crate) use candidates::Candidates;
pub use device::Gpu;
pub use traffic::Traffic;
pub(crate) use upload::Tracer;
