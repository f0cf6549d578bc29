//! Samples an anchor's cutoffs all over the building, for its [`Windows`].

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_propagation::Cutoff;

use super::plan::{Fields, Found, Overflow, Part, Request};
use crate::cutoffs::{self, Cutoffs, KNOWN_REFLECTIONS, Windows};
use crate::error::TraceError;
use crate::link::{End, Receiver};
use crate::world::World;

/// In the anchor's storey, a shallow trace by `beams` adds the strongest paths to the tails. Along a corridor
/// they have far more power. Elsewhere the tails alone give looser windows.
pub(crate) fn windows(
    world: &World,
    anchor: End,
    of_tails: &Cutoffs,
    beams: impl Fn(Request, &[Receiver]) -> Result<Vec<Part>, Overflow>,
) -> Result<Windows, TraceError> {
    Windows::new(world, |storey, positions| {
        let receiver = |&position: &DVec3| Receiver { end: anchor.other_end(position), cutoff: Cutoff::NONE };
        let receivers: Vec<_> = positions.iter().map(receiver).collect();
        let max_reflections = KNOWN_REFLECTIONS.min(world.budget.reflections);
        let request = Request { storey, anchor, windows: None, max_reflections, fields: Fields::Now };
        let is_at_home = world.storeys[storey].plan.contains(anchor.nudged);
        let parts = match is_at_home.then(|| beams(request, &receivers)) {
            Some(Ok(parts)) => parts,
            Some(Err(Overflow::Failed(error))) => return Err(error),
            _ => Vec::new(),
        };
        let found = Found::new(parts, receivers.len());
        let cutoff = |arrivals: &mut Vec<_>, (index, &position): (usize, &DVec3)| {
            arrivals.clear();
            found.deliver(world, [anchor, receivers[index].end], index, arrivals);
            let of_tail = of_tails(position + world.geometry.centre);
            cutoffs::with_arrivals(world, of_tail, anchor.polarisations, arrivals.iter())
        };
        Ok(positions.par_iter().enumerate().map_init(Vec::new, cutoff).collect())
    })
}
