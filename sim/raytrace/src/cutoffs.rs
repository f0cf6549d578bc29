//! Each link's cutoff, and the windows that end beams and rays once the diffuse tail stands for them.
//!
//! These are the weight windows of Monte Carlo transport. A wave that is far under the field where it passes
//! has nothing to add anywhere, since that field goes on to the same places with about the same losses. The
//! windows do not depend on the receiver points, so neither do a link's paths.

use std::sync::Arc;

use glam::{DVec2, DVec3, UVec2};
use wavewalk_propagation::{Cutoff, KnownPath, Polarisations};

use crate::error::TraceError;
use crate::link::Arrival;
use crate::world::World;

/// The power that a link is known to have is that of its tail, and of its paths with up to this many
/// reflections. They are cheap to find, and wider limits do not change them.
pub(crate) const KNOWN_REFLECTIONS: u32 = 2;
/// The spacing at which the cutoffs are sampled, unless that gives more than [`MAX_SAMPLES`].
const SPACING_M: f64 = 2.0;
const MAX_SAMPLES: f64 = 10_000.0;
/// The outermost samples lie this far inside the building's bounding box, off its walls.
const INSET_M: f64 = 0.3;
/// A wave is followed this far beyond the cutoff where it passes, as it may fade more slowly than the rest of
/// the field does (empirical).
const MARGIN_DB: f32 = 6.0;

/// The cutoff of the link from one anchor to any position, as its diffuse tail alone sets it.
pub type Cutoffs = Arc<dyn Fn(DVec3) -> Cutoff + Send + Sync>;

/// A link's cutoff, given its specular paths.
pub(crate) fn with_arrivals<'a>(
    world: &World,
    cutoff: Cutoff,
    polarisations: Polarisations,
    arrivals: impl Iterator<Item = &'a Arrival>,
) -> Cutoff {
    let known = |arrival: &Arrival| KnownPath {
        length_m: arrival.length_m as f32,
        power: arrival.power(polarisations)
            / ((2.0 * world.wavenumber_per_m * arrival.length_m) as f32).powi(2).max(1.0),
        reflections: arrival.reflections,
    };
    let mut paths: Vec<_> =
        arrivals.filter(|arrival| u32::from(arrival.reflections) <= KNOWN_REFLECTIONS).map(known).collect();
    paths.sort_unstable_by(|a, b| a.length_m.total_cmp(&b.length_m).then(a.power.total_cmp(&b.power)));
    if cutoff == Cutoff::NONE { cutoff } else { cutoff.with_paths(&paths) }
}

/// A grid in each storey, with the cutoff for the waves that pass each cell.
pub(crate) struct Windows {
    half_size_m: DVec2,
    pub(crate) cells: UVec2,
    pub(crate) cells_per_m: DVec2,
    /// By storey, row and column.
    pub(crate) windows: Vec<Cutoff>,
}

impl Windows {
    /// `sample` gives the cutoffs of the links to positions in the storey with an index.
    pub(crate) fn new(
        world: &World,
        sample: impl Fn(usize, &[DVec3]) -> Result<Vec<Cutoff>, TraceError>,
    ) -> Result<Self, TraceError> {
        let half_size_m = world.geometry.grid.half_size_m.truncate().as_dvec2();
        let area_m2 = 4.0 * half_size_m.element_product() * world.storeys.len() as f64;
        let cells = (2.0 * half_size_m / SPACING_M.max((area_m2 / MAX_SAMPLES).sqrt()))
            .ceil()
            .min(DVec2::splat(MAX_SAMPLES));
        let (cells_per_m, inner_m, cells) =
            (cells / (2.0 * half_size_m), (half_size_m - INSET_M).max(DVec2::ZERO), cells.as_uvec2());
        let grid = |counts: UVec2| {
            (0..counts.y).flat_map(move |row| (0..counts.x).map(move |column| UVec2::new(column, row)))
        };
        let mut windows = Vec::new();
        for (index, storey) in world.storeys.iter().enumerate() {
            let z = storey.plan.floor.z.midpoint(storey.plan.ceiling.z);
            let position = |corner: UVec2| {
                (corner.as_dvec2() / cells_per_m - half_size_m).clamp(-inner_m, inner_m).extend(z)
            };
            let at_corners = sample(index, &grid(cells + 1).map(position).collect::<Vec<_>>())?;
            let at = |corner: UVec2| at_corners[(corner.y * (cells.x + 1) + corner.x) as usize];
            windows.extend(grid(cells).map(|cell| {
                let loosest = at(cell).or(at(cell + UVec2::X)).or(at(cell + UVec2::Y)).or(at(cell + 1));
                Cutoff {
                    early_m: loosest.early_m + 2.0 * INSET_M as f32,
                    link_loss_db: loosest.link_loss_db + MARGIN_DB,
                    ..loosest
                }
            }));
        }
        Ok(Self { half_size_m, cells, cells_per_m, windows })
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.windows[..])
    }

    /// The cutoff for a wave that passes a position in the storey with this index.
    #[inline(always)]
    pub(crate) fn at(&self, storey: usize, position: DVec2) -> &Cutoff {
        let cell = ((position + self.half_size_m) * self.cells_per_m).as_uvec2().min(self.cells - 1);
        &self.windows[((storey as u32 * self.cells.y + cell.y) * self.cells.x + cell.x) as usize]
    }
}
