//! Copies a building to the device, in f32.

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, OnceLock};

use glam::Vec3Swizzles;
use wavewalk_propagation::{Cutoff, Polarisations};
use wavewalk_shaders::{Binding, layout};

use super::device::Buffers;
use super::{Gpu, plan};
use crate::completeness::RANGE_MARGIN;
use crate::error::TraceError;
use crate::geometry::{Grid, Mirror, Mirrors, Patch};
use crate::link::{GPU_NUDGE_M, Receiver};
use crate::world::World;

/// The queue memory that one beam from the anchor needs in a furnished office, and that one receiver
/// point's soft shadows do. They set the sizes of the first batches.
const USUAL_BEAM_BYTES: u64 = 256 << 10;
const USUAL_SHADED_BYTES: u64 = 16 << 10;

/// A building on a device.
pub(crate) struct Tracer {
    pub(crate) gpu: Arc<Gpu>,
    pub(super) buffers: Buffers,
    /// The parameters that depend on neither the anchor nor the batch.
    pub(super) params: layout::Params,
    /// Each storey's plan, for antennas of any polarisation and for vertical ones. It is copied on first use.
    plans: Vec<[OnceLock<Buffers>; 2]>,
    /// What casts soft shadows, likewise.
    pub(super) obstacles: OnceLock<Buffers>,
    /// The sizes of the next batches: beams from an anchor, and receiver points for soft shadows.
    pub(super) beams_per_batch: AtomicUsize,
    pub(super) shaded_per_batch: AtomicUsize,
}

impl Tracer {
    pub(crate) fn new(gpu: Arc<Gpu>, world: &World) -> Result<Self, TraceError> {
        let World { geometry, responses, budget, wavenumber_per_m, .. } = world;
        let Mirrors { planes, patches, bin_starts, binned, .. } = &geometry.mirrors;
        let grid = &geometry.grid;
        // Patches (polygons) are widened by twice the f32 rounding error of a coordinate.
        // With less, rays would slip between neighbouring ones.
        let seam_m = 2.0 * f32::EPSILON * grid.half_size_m.max_element();
        let starts = bin_starts.iter().map(|start| start + bin_starts.len() as u32);
        let plans = world.storeys.iter().map(|storey| &storey.plan);
        let storeys_z = plans.map(|plan| [plan.floor.z as f32, plan.ceiling.z as f32]);
        let buffers = vec![
            (Binding::Nodes, gpu.upload(&geometry.hierarchy.threaded)),
            (Binding::Mirrors, gpu.upload(&planes.iter().map(mirror).collect::<Vec<_>>())),
            (Binding::Bins, gpu.upload(&starts.chain(binned.iter().copied()).collect::<Vec<_>>())),
            (
                Binding::Patches,
                gpu.upload(&patches.iter().map(|exact| patch(exact, seam_m)).collect::<Vec<_>>()),
            ),
            (Binding::Responses, gpu.upload(&responses.surfaces)),
            (Binding::Rows, gpu.upload(&responses.rows)),
            (Binding::Storeys, gpu.upload(&storeys_z.collect::<Vec<_>>())),
        ];
        let params = layout::Params {
            wavenumber_per_m: *wavenumber_per_m as f32,
            half_size_m: grid.half_size_m.into(),
            max_range_m: budget.max_range_m,
            cells_per_m: grid.cells_per_m.into(),
            nudge_m: GPU_NUDGE_M as f32,
            cells: grid.cells.into(),
            max_interactions: budget.interactions,
            tiles: grid.tiles.xy().into(),
            max_reflections: budget.reflections,
            margin_m: Grid::MARGIN_M,
            margin_per_m: Grid::MARGIN_PER_M,
            range_margin: RANGE_MARGIN,
            two: 2,
            seam_m,
            ..Default::default()
        };
        gpu.check()?;
        let plans = world.storeys.iter().map(|_| Default::default()).collect();
        let [beams_per_batch, shaded_per_batch] =
            [USUAL_BEAM_BYTES, USUAL_SHADED_BYTES].map(|bytes| ((gpu.queue_bytes / bytes) as usize).into());
        Ok(Self {
            gpu,
            buffers,
            params,
            plans,
            obstacles: OnceLock::new(),
            beams_per_batch,
            shaded_per_batch,
        })
    }

    pub(super) fn plan_buffers(
        &self,
        world: &World,
        storey: usize,
        polarisations: Polarisations,
    ) -> &Buffers {
        let upload =
            || plan::upload(&self.gpu, &world.storeys[storey].plan, world.bounds(storey, polarisations));
        self.plans[storey][usize::from(world.follows_vertical(polarisations))].get_or_init(upload)
    }
}

/// Receivers as targets, sorted by their cells, and the index of each. `describe` gives a cell and a cutoff.
pub(super) fn sorted_targets(
    receivers: &[Receiver],
    describe: impl Fn(&Receiver) -> (u32, Cutoff),
) -> (Vec<layout::Target>, Vec<u32>) {
    let target = |receiver: &Receiver| {
        let ((cell, of_link), vector) = (describe(receiver), receiver.end.nudged.as_vec3().into());
        layout::Target { vector, cell, cutoff: cutoff(of_link), slab_transmission: 0.0 }
    };
    let mut sorted: Vec<_> = receivers.iter().map(target).zip(0_u32..).collect();
    sorted.sort_by_key(|(target, _)| target.cell);
    sorted.into_iter().unzip()
}

/// WGSL need not have infinities.
pub(super) fn cutoff(cutoff: Cutoff) -> layout::Cutoff {
    layout::Cutoff {
        early_m: cutoff.early_m.min(1e9),
        max_loss_db: cutoff.max_loss_db().min(1e3),
        db_per_reflection: cutoff.db_per_reflection,
    }
}

fn mirror(mirror: &Mirror) -> layout::Mirror {
    layout::Mirror {
        normal: mirror.normal.as_vec3().into(),
        offset: mirror.offset as f32,
        u_axis: mirror.u_axis.as_vec3().into(),
        v_axis: mirror.v_axis.as_vec3().into(),
        first_bin: mirror.first_bin,
        bins_low: mirror.bins_low.as_vec2().into(),
        bins_per_m: mirror.bins_per_m.as_vec2().into(),
        bins: mirror.bins.into(),
        ..Default::default()
    }
}

fn patch(patch: &Patch, seam_m: f32) -> layout::Patch {
    layout::Patch {
        per_u: patch.per_u.as_vec4().into(),
        per_v: patch.per_v.as_vec4().into(),
        constant: (patch.constant + f64::from(seam_m)).as_vec4().into(),
        surface: patch.surface,
        solid: patch.solid,
        is_flipped: patch.is_flipped.into(),
        padding: 0,
    }
}
