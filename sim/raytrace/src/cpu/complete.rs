//! The last stage of a link's search: applies its cutoff, and adds its diffracted paths.

use wavewalk_propagation::Cutoff;

use super::diffract::diffract;
use super::evaluate::Sink;
use super::shadows;
use crate::cutoffs;
use crate::link::{Arrival, End, Receiver};
use crate::world::World;

/// Completes a link whose specular paths are in `sink`. `soft_paths` has its direct and its bent paths, if
/// the GPU has looked for them.
pub(crate) fn complete<'a, 'f>(
    world: &'a World,
    anchor: End,
    Receiver { end, mut cutoff }: Receiver,
    soft_paths: Option<impl Iterator<Item = &'f Arrival>>,
    sink: &mut impl Sink<'a>,
) {
    if cutoff != Cutoff::NONE {
        cutoff = cutoffs::with_arrivals(world, cutoff, anchor.polarisations, sink.arrivals());
        sink.retain(|arrival| {
            let min_power =
                world.budget.min_power(arrival.length_m as f32, arrival.reflections.into(), &cutoff);
            arrival.power(anchor.polarisations) >= min_power
        });
        // Where neither a reflection nor the tail gets within the loss limit, a bent path is not looked for.
        if sink.arrivals().next().is_none() && cutoff.link_loss_db > world.budget.max_loss_db {
            return;
        }
    }
    if world.has_soft_shadows {
        shadows::soften(world, [anchor, end], &cutoff, soft_paths, sink);
    }
    diffract(world, [anchor, end], sink);
}
