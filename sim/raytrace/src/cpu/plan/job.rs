//! One trace by beams: what it is asked for, what its tasks share, and how it can fail.

use wavewalk_propagation::Cutoff;

use super::targets::Targets;
use crate::bounds::Bounds;
use crate::cutoffs::Windows;
use crate::error::TraceError;
use crate::geometry::FloorPlan;
use crate::link::{End, Receiver};
use crate::world::World;

/// The most paths that one batch of receiver points may have: about 100 MB.
pub(crate) const MAX_PATHS: usize = 1_500_000;

/// Why a batch of receiver points has no result.
#[derive(Debug)]
pub(crate) enum Overflow {
    /// The limits allow more beams than can be followed.
    Beams,
    /// The points have more than [`MAX_PATHS`].
    Paths,
    /// The GPU failed.
    Failed(TraceError),
}

/// Whether the fields are computed along with the routes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fields {
    /// In 2.5D, unless a path comes near a tilted face.
    Now,
    /// All paths are left to 3D evaluation.
    Deferred,
}

/// Which paths are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// The index of the anchor's storey.
    pub(crate) storey: usize,
    pub(crate) anchor: End,
    pub(crate) windows: Option<&'a Windows>,
    /// At most the world's limit.
    pub(crate) max_reflections: u32,
    pub(crate) fields: Fields,
}

impl Request<'_> {
    /// The cutoff for the paths to a receiver. The window there has the paths that the link's own cutoff is
    /// still without, so it is usually the stricter.
    pub(crate) fn cutoff_of(&self, &Receiver { end, cutoff }: &Receiver) -> Cutoff {
        let window = self.windows.map(|windows| *windows.at(self.storey, end.nudged.truncate()));
        window
            .filter(|window| cutoff != Cutoff::NONE && window.link_loss_db < cutoff.link_loss_db)
            .unwrap_or(cutoff)
    }
}

/// What the parallel tasks of one trace share.
pub(super) struct Job<'a> {
    pub(super) world: &'a World,
    pub(super) request: Request<'a>,
    pub(super) plan: &'a FloorPlan,
    pub(super) bounds: &'a Bounds,
    /// From 0 at the floor to 1 at the ceiling.
    pub(super) anchor_height: f64,
    pub(super) targets: Targets,
}

impl<'a> Job<'a> {
    pub(super) fn new(world: &'a World, request: Request<'a>, receivers: &[Receiver]) -> Self {
        let (Request { storey, anchor, .. }, plan) = (request, &world.storeys[request.storey].plan);
        Self {
            world,
            request,
            plan,
            bounds: world.bounds(storey, anchor.polarisations),
            anchor_height: plan.relative_height(anchor.nudged),
            targets: Targets::new(plan, receivers, |receiver| request.cutoff_of(receiver)),
        }
    }
}
