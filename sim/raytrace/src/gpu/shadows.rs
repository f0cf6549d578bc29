//! Drives the search for soft shadows, and copies the prisms and the edges to the device for it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use wavewalk_propagation::{Cutoff, knife_edge};
use wavewalk_shaders::Binding;
use wavewalk_shaders::Kernel::{Advance, Aim, Bend, Bypass, Soften};
use wavewalk_shaders::constants::{FADDEEVA_END, MAX_OBSTACLES, NONE};
use wavewalk_shaders::layout::{self, Counters};

use super::device::Buffers;
use super::job::Job;
use super::upload::sorted_targets;
use super::{Gpu, Tracer};
use crate::cpu::{Overflow, Part};
use crate::geometry::NO_MIRROR;
use crate::link::{End, Receiver};
use crate::obstacles::Obstacles;
use crate::world::World;

/// With this many steps, linear interpolation of the Faddeeva function errs by about 10⁻⁵.
const FADDEEVA_STEPS: u32 = 1024;

impl Tracer {
    /// The direct paths to these receivers as prisms shade them, and the paths that bend round walls and
    /// prisms, down to the cutoff that `cutoff_of` gives.
    pub(crate) fn shadows(
        self: &Arc<Self>,
        world: &World,
        anchor: End,
        receivers: &[Receiver],
        cutoff_of: impl Fn(&Receiver) -> Cutoff,
    ) -> Result<Vec<Part>, Overflow> {
        let (targets, indices) = sorted_targets(receivers, |receiver| (0, cutoff_of(receiver)));
        let mut job = Job::new(self, world, anchor, None, None);
        job.buffers.extend_from_slice(self.obstacles.get_or_init(|| upload(&self.gpu, &world.obstacles)));
        job.params.prism_count = world.obstacles.prisms.len() as u32;
        job.params.edge_count = world.obstacles.edges.len() as u32;

        let round_one_more = [Advance, Bypass, Advance, Soften].repeat(MAX_OBSTACLES as usize - 1);
        let kernels =
            [&[Aim, Advance, Soften, Advance, Bend, Bypass, Advance, Soften][..], &round_one_more].concat();
        let (turn, mut batch_size) = (job.take_turn(), self.shaded_per_batch.load(Relaxed));
        let found = turn.find_paths(targets.len(), &mut batch_size, &kernels, |batch| {
            turn.reset(batch.len(), Counters::default());
            turn.write(Binding::Targets, &targets[batch.clone()]);
            &indices[batch]
        });
        self.shaded_per_batch.store(batch_size + 16, Relaxed);
        Ok(found?)
    }
}

fn upload(gpu: &Gpu, obstacles: &Obstacles) -> Buffers {
    let mut outlines = Vec::<[f32; 2]>::new();
    let mut append = |vertices: &[glam::DVec2]| {
        let first = outlines.len() as u32;
        outlines.extend(vertices.iter().map(|vertex| vertex.as_vec2().to_array()));
        [first, outlines.len() as u32]
    };
    let prisms = obstacles.prisms.iter().map(|prism| layout::Prism {
        centre: prism.centre.as_vec2().into(),
        outline: append(&prism.outline),
        corners: append(&prism.corners),
        radius_m: prism.radius_m as f32,
        floor_z: prism.floor_z as f32,
        top_z: prism.top_z as f32,
        ceiling_z: prism.ceiling_z as f32,
        surface: prism.surface,
        padding: 0,
    });
    let prisms: Vec<_> = prisms.collect();

    let mut half_planes = Vec::new();
    let edges = obstacles.edges.iter().zip(&obstacles.next_corners).map(|(edge, next_corners)| {
        let first = half_planes.len() as u32;
        half_planes.extend(edge.wedges.iter().flat_map(|wedge| &wedge.half_planes).map(|face| {
            layout::HalfPlane {
                normal: face.normal.as_vec3().into(),
                surface: face.patch.surface,
                inward: face.inward.as_vec3().into(),
                is_alone: (edge.wedges.len() > 1).into(),
            }
        }));
        layout::Edge {
            start: edge.start.as_vec3().into(),
            length_m: edge.length_m as f32,
            along: edge.along.as_vec3().into(),
            wedge_index: edge.wedges[0].index as f32,
            mirrors: std::array::from_fn(|index| edge.mirrors.get(index).copied().unwrap_or(NO_MIRROR)),
            half_planes: [first, half_planes.len() as u32],
            next_corners: std::array::from_fn(|index| {
                next_corners.get(index).map_or(NONE, |&next| next as u32)
            }),
        }
    });
    let edges: Vec<_> = edges.collect();

    let faddeeva = (0..=FADDEEVA_STEPS).map(|step| {
        let x = FADDEEVA_END * f64::from(step) / f64::from(FADDEEVA_STEPS);
        let value = 2.0 * knife_edge::field(x * x);
        [value.re as f32, value.im as f32]
    });
    let mut buffers = vec![
        (Binding::Prisms, gpu.upload(&prisms)),
        (Binding::Outlines, gpu.upload(&outlines)),
        (Binding::Edges, gpu.upload(&edges)),
        (Binding::HalfPlanes, gpu.upload(&half_planes)),
        (Binding::FaddeevaTable, gpu.upload(&faddeeva.collect::<Vec<_>>())),
    ];
    buffers.extend(obstacles.hierarchy.iter().map(|walls| (Binding::Nodes, gpu.upload(&walls.threaded))));
    buffers
}
