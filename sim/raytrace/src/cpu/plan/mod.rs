//! 2.5D beam tracing: every path within a storey that reflects only in vertical and horizontal planes.
//!
//! A *beam* is a wedge of horizontal directions that meet the same walls (Funkhouser et al., 1998). The beams
//! from an anchor cover all its routes in plan, so nothing is sampled.
//!
//! 1. `beams` follows them through the plan's triangulation, and splits them at its vertices.
//! 2. `tubes` keeps the ranges of elevation in which a beam is within the limits, by the least losses in
//!    [`crate::bounds`]. `packet` splits them at each column, in SIMD. A beam ends with its last tube.
//! 3. For each receiver point in a beam, `profiles` lists the ways up and down that lie in a tube.
//! 4. `field` computes the exact field along each.
//!
//! The beams are not stored. Following them again for each batch of points is cheaper than reading them back.

mod beams;
mod field;
mod found;
mod job;
mod packet;
mod profiles;
mod route;
mod targets;
mod tube;
mod tubes;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use self::beams::Search;
pub(crate) use self::beams::{Launch, launch};
pub(crate) use self::found::{Found, Part};
use self::job::Job;
pub(crate) use self::job::{Fields, MAX_PATHS, Overflow, Request};
use crate::link::Receiver;
use crate::world::World;

/// The paths to receivers at heights that the storey spans.
pub(crate) fn beams(world: &World, request: Request, receivers: &[Receiver]) -> Result<Vec<Part>, Overflow> {
    let job = Job::new(world, request, receivers);
    let (path_count, simd_level) = (AtomicUsize::new(0), Level::new());
    let parts = launch(job.plan, request.anchor).into_par_iter().map_init(
        || Search::new(&job),
        |search, root| {
            let part = dispatch!(simd_level, simd => search.follow_all(simd, root))?;
            let is_full = path_count.fetch_add(part.len(), Relaxed) + part.len() > MAX_PATHS;
            if is_full { Err(Overflow::Paths) } else { Ok(part) }
        },
    );
    parts.collect()
}
