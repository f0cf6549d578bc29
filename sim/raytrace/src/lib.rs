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
//! `cpu/` and the shaders each implement the beams and these three stages. Diffraction and [`Recording`]s run
//! on the CPU only.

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
/// SCRATCH
pub static ST: [std::sync::atomic::AtomicU64; 32] = [const { std::sync::atomic::AtomicU64::new(0) }; 32]; // SCRATCH
#[inline(always)]
#[allow(dead_code)]
pub(crate) fn st(i: usize, n: usize) {
    let c = &ST[i];
    c.store(c.load(std::sync::atomic::Ordering::Relaxed) + n as u64, std::sync::atomic::Ordering::Relaxed)
} // SCRATCH
#[allow(unused_macros)]
macro_rules! knob {
    ($k:literal, $d:expr) => {{
        static V: std::sync::LazyLock<f64> =
            std::sync::LazyLock::new(|| std::env::var($k).map_or($d, |v| v.parse().unwrap()));
        *V
    }};
} // SCRATCH
#[allow(unused_imports)]
pub(crate) use knob; // SCRATCH
