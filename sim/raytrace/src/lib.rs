//! The ray engine. Internal to wavewalk.
//!
//! In: a building, a frequency, [`Limits`](wavewalk_propagation::Limits), an anchor and
//! receiver points. Out: every specular or diffracted [`Path`](wavewalk_propagation::Path)
//! between the anchor and each receiver point.
//!
//! Within the anchor's storey, `cpu/plan/` finds the paths by 2.5D beam tracing. For all others it combines
//! shooting and bouncing rays (SBR) with the image method:
//!
//! 1. *Discovery.* Rays from the anchor find which mirrors can follow each other, and which grid cells each
//!    such *sequence* reaches. A *mirror* is a plane with all the faces that lie in it.
//! 2. *Refinement.* The image method turns each sequence of a point's cell into an exact path, or rejects it.
//! 3. *Evaluation.* The polarised field and the delay are computed along each path.
//!
//! `cpu/` and the shaders each implement the beams, these three stages and the soft shadows. The exhaustive
//! search for single edges and [`Recording`]s run on the CPU only.

mod bounds;
mod budget;
mod completeness;
mod cpu;
mod cutoffs;
mod engine;
mod error;
mod geometry;
mod gpu;
mod interference;
mod launch;
mod link;
mod obstacles;
mod physics;
mod recording;
mod search;
mod world;

pub use completeness::Completeness;
pub use cutoffs::Cutoffs;
pub use engine::{Backend, Engine, Source};
pub use error::TraceError;
pub use gpu::{Adapter, Gpu, Traffic};
pub use recording::{Materials, Recording};
