//! Upper bounds on what the walls leave of a wave between one position and each vertical edge.
//!
//! In a large building, a link has hundreds of edges near it, and walls hide nearly all of them from one end
//! or the other. An end's bounds serve all its links, and are found on first use.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use glam::{DVec2, DVec3};
use wavewalk_propagation::Polarisations;

use crate::bounds::{Bounds, MAX_SIGHT_TANGENT};
use crate::geometry::{Edge, FloorPlan};
use crate::world::World;

const STEP_DB: f32 = 0.25;
/// The gain for each of [`Viewpoint::losses`].
static GAINS: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|code| 10_f32.powf((1.0 - code as f32) * STEP_DB / 20.0)));

/// The bounds of a link's two ends.
pub(super) struct Sight<'a> {
    plan: &'a FloorPlan,
    bounds: &'a Bounds,
    ends: [Viewpoint; 2],
    gains: &'static [f32; 256],
}

struct Viewpoint {
    position: DVec2,
    cell: usize,
    /// By edge: 0 if it is not yet known, and else 1 plus the least loss in steps of [`STEP_DB`].
    losses: Arc<[AtomicU8]>,
}

impl<'a> Sight<'a> {
    /// None unless the link is within one storey, and nearly horizontal.
    pub(super) fn new(world: &'a World, ends: [DVec3; 2], polarisations: Polarisations) -> Option<Self> {
        let storey = world.storey_at(ends[0].z)?;
        let (plan, link) = (&world.storeys[storey].plan, ends[1] - ends[0]);
        let is_flat = link.z.abs() < f64::from(MAX_SIGHT_TANGENT) * link.truncate().length();
        (is_flat && ends.iter().all(|&end| plan.contains(end))).then_some(())?;
        let [first, second] = ends.map(|end| {
            let cell = plan.triangulation.cell_at(end.truncate())?;
            let losses = world.obstacles.losses_to_edges(end, world.follows_vertical(polarisations));
            Some(Viewpoint { position: end.truncate(), cell, losses })
        });
        Some(Self {
            plan,
            bounds: world.bounds(storey, polarisations),
            ends: [first?, second?],
            gains: &GAINS,
        })
    }

    /// The most that is left of a field on the way from an end to the edge with this index.
    #[inline(always)]
    pub(super) fn gain(&self, end: usize, index: usize, edge: &Edge) -> f64 {
        let known = &self.ends[end].losses[index];
        if known.load(Relaxed) == 0 {
            known.store(self.walk(&self.ends[end], edge).saturating_add(1), Relaxed);
        }
        self.gains[usize::from(known.load(Relaxed))].into()
    }

    #[inline(never)]
    fn walk(&self, from: &Viewpoint, edge: &Edge) -> u8 {
        if !edge.is_vertical() {
            return 0;
        }
        let (to, mut loss_db) = (edge.start.truncate(), 0.0);
        let direction = (to - from.position).normalize_or(DVec2::X);
        for side in self.plan.triangulation.sides_crossed(from.cell, from.position, to) {
            if side.column != 0 && !edge.mirrors.contains(&self.plan.columns[side.column as usize].mirror) {
                loss_db += self.bounds.of_sheets_db(side, direction);
            }
        }
        (loss_db / STEP_DB) as u8
    }
}
