//! Russian roulette for the rays that look for paths out of the anchor's storey. 2.5D tracing finds the paths
//! that stay.
//!
//! Within the storey a ray keeps its elevation, so its loss through a slab is known at launch. Once a ray is
//! too weak to cross a slab, it survives with probability ¼, to find openings such as stairwells.

use glam::DVec3;

use super::crossings::Ray;
use crate::geometry::{FloorPlan, Slab};
use crate::physics::{Effect, Responses};
use crate::world::World;

/// The inverse of a ray's survival probability in Russian roulette, which is also a survivor's weight.
const RAYS_PER_SURVIVOR: u64 = 4;
/// Of the legs (straight runs) of a roulette survivor that stay in the storey, one in 32 counts in the
/// completeness estimate as a sample of paths already found.
///
/// Without these samples, SBR would have no estimate to stop on in a storey that almost no ray leaves.
/// With them, the missed paths are also judged against a few percent of the paths within the storey.
const LEGS_PER_SAMPLE: u32 = 32;
/// The half-width, as the sine of an elevation, of the band round the horizon in which rays are densest. It
/// is wider than [`crate::launch::HORIZON_SINE`], as horizontal rays seldom leave the storey. That halves the
/// rays needed in a stairwell.
const HORIZON_SINE: f32 = 0.3;

/// Which paths rays look for.
#[derive(Clone, Copy)]
pub(crate) enum Scope {
    All,
    /// Those that beam tracing does not find from an anchor in the storey with this index.
    Leaving(usize),
}

impl Scope {
    pub(crate) fn storey(self) -> Option<usize> {
        match self {
            Self::All => None,
            Self::Leaving(storey) => Some(storey),
        }
    }

    pub(crate) fn plan(self, world: &World) -> Option<&FloorPlan> {
        Some(&world.storeys[self.storey()?].plan)
    }

    pub(crate) fn horizon_sine(self) -> f32 {
        self.storey().map_or(crate::launch::HORIZON_SINE, |_| HORIZON_SINE)
    }
}

/// The data that decide whether one ray can still leave the anchor's storey.
#[derive(Clone, Copy)]
pub(crate) struct Exit<'a> {
    pub(super) plan: &'a FloorPlan,
    /// The largest fraction of the ray's field that the floor or the ceiling transmits.
    pub(crate) slab_transmission: f32,
    /// Whether the ray survives the roulette, which is drawn once at launch.
    pub(crate) is_survivor: bool,
    pub(crate) rays_per_survivor: f32,
}

impl<'a> Exit<'a> {
    #[inline(always)]
    pub(crate) fn new(responses: &Responses, plan: &'a FloorPlan, direction: DVec3) -> Self {
        let transmission = |slab: &Slab| {
            let sheets = slab.kinds.iter().filter(|kind| !kind.is_solid);
            let responses_of = sheets.map(|kind| &responses.surfaces[kind.surface as usize]);
            let cosine = direction.z.abs() as f32;
            responses_of
                .map(|sheet| responses.look_up(sheet, Effect::Transmit, cosine).gains().max_element())
                .fold(0.0, f32::max)
        };
        let [below, above] = plan.far_faces.each_ref().map(|face| face.as_ref().map_or(1.0, transmission));
        let slab_transmission = (transmission(&plan.floor) * below).max(transmission(&plan.ceiling) * above);
        // A weak ray may still meet a tilted face, so there is then no roulette.
        let rays_per_survivor = if plan.has_tilted_faces { 1 } else { RAYS_PER_SURVIVOR };
        // The direction's low bits serve as a random number.
        let is_survivor = (direction.x.to_bits() >> 16).is_multiple_of(rays_per_survivor);
        Self { plan, slab_transmission, is_survivor, rays_per_survivor: rays_per_survivor as f32 }
    }

    /// Whether a leg that stays in the storey is sampled for the completeness estimate.
    /// The low bits of the distance serve as a random number.
    #[inline(always)]
    pub(super) fn is_sample(&self, travelled_m: f32) -> bool {
        self.is_survivor && travelled_m > 0.0 && travelled_m.to_bits().is_multiple_of(LEGS_PER_SAMPLE)
    }

    /// The distance to the far face of the slab ahead.
    /// It has the same rounding as ray casting gives for that face, so that the two distances compare equal.
    #[inline(always)]
    pub(super) fn distance_m(&self, ray: Ray) -> f64 {
        let face = &self.plan.outer_faces()[usize::from(ray.direction.z > 0.0)].mirror;
        (face.height_of(ray.origin) / face.normal.dot(ray.direction)).abs()
    }
}
