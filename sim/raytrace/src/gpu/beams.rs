//! Drives 2.5D beam tracing. A batch of beams from the anchor takes all its stops on the device, and only the
//! paths come back.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use wavewalk_shaders::Binding;
use wavewalk_shaders::Kernel::{Advance, Collect, Divide, Field, Meet};
use wavewalk_shaders::constants::{GRADES, LEAVES_DOWNWARD, NONE};
use wavewalk_shaders::layout::{Beam, Counters, Target, Tube};

use super::Tracer;
use super::device::MAX_TARGETS;
use super::job::{Fault, Job};
use super::upload::sorted_targets;
use crate::bounds::{DOWN, UP, tangents_of};
use crate::cpu::{Launch, Overflow, Part, Request, launch};
use crate::geometry::{FloorPlan, Rectangle};
use crate::link::Receiver;
use crate::world::World;

/// The boundaries that beams cross between two looks at the counters. Few beams in a furnished office cross
/// more.
const GENERATIONS: usize = 24;

impl Tracer {
    /// The paths to receivers at heights that the storey spans.
    pub(crate) fn beams(
        self: &Arc<Self>,
        world: &World,
        request: Request,
        receivers: &[Receiver],
    ) -> Result<Vec<Part>, Overflow> {
        let (Request { storey, anchor, windows, .. }, plan) = (request, &world.storeys[request.storey].plan);
        let tubes = first_tubes(plan, plan.relative_height(anchor.nudged) as f32);
        if receivers.len() > MAX_TARGETS {
            return Err(Overflow::Paths);
        } else if size_of_val(&tubes[..]) as u64 > self.gpu.queue_bytes {
            return Err(Overflow::Beams);
        }
        let beyond_hull = plan.triangulation.cells.len();
        let (mut targets, indices) = sorted_targets(receivers, |receiver| {
            let cell = plan.triangulation.cell_at(receiver.end.nudged.truncate()).unwrap_or(beyond_hull);
            (cell as u32, request.cutoff_of(receiver))
        });
        let mut job = Job::new(self, world, anchor, windows, Some(storey));
        // A point exactly over the anchor would lie in no beam.
        let is_over_anchor = |target: &&mut Target| target.vector[..2] == job.params.anchor[..2];
        targets.iter_mut().filter(is_over_anchor).for_each(|target| target.vector[0] += job.params.seam_m);

        let first_in = |cell| targets.partition_point(|target| (target.cell as usize) < cell) as u32;
        let cell_starts: Vec<_> = (0..beyond_hull + 2).map(first_in).collect();
        job.buffers.push((Binding::CellStarts, self.gpu.upload(&cell_starts)));
        job.buffers.extend_from_slice(self.plan_buffers(world, storey, anchor.polarisations));
        let points = Rectangle::around(receivers.iter().map(|receiver| receiver.end.nudged.truncate()));
        [job.params.points_low, job.params.points_high] =
            [points.low, points.high].map(|at| at.as_vec2().into());
        job.params.max_reflections = request.max_reflections;

        let beams: Vec<_> = launch(plan, anchor).into_iter().map(first_beam).collect();
        let kernels = [&[Advance, Divide, Advance, Meet].repeat(GENERATIONS)[..], &[Collect, Field]].concat();
        let max_batch_size = self.gpu.queue_bytes as usize / (2 * size_of::<Beam>());
        let (turn, mut batch_size) =
            (job.take_turn(), self.beams_per_batch.load(Relaxed).min(max_batch_size));
        turn.write(Binding::Targets, &targets);
        let found = turn.find_paths(beams.len(), &mut batch_size, &kernels, |batch| {
            let (queued, tube_counts) = (batch.len() as u32, [tubes.len() as u32, 0]);
            turn.reset(targets.len(), Counters { queued, tubes: tube_counts, ..Counters::default() });
            turn.write(Binding::Beams, &beams[batch]);
            turn.write(Binding::Tubes, &tubes);
            &indices
        });
        // Additive increase and multiplicative decrease keep the batches near the size that just fits.
        self.beams_per_batch.store(batch_size + 16, Relaxed);
        found.map_err(|fault| match fault {
            Fault::QueueFull => Overflow::Beams,
            fault => fault.into(),
        })
    }
}

fn first_beam(Launch { wedge, entry }: Launch) -> Beam {
    let [apex, right, left] = [wedge.apex, wedge.right, wedge.left].map(|vector| vector.as_vec2().into());
    Beam { apex, right, left, entry, exit: NONE, stop: NONE, ..Beam::default() }
}

/// The list of the tubes that leave an anchor at this height.
fn first_tubes(plan: &FloorPlan, height: f32) -> Vec<Tube> {
    let tube = |index: usize| {
        let (way, grade) = (index / GRADES, index % GRADES);
        let lead = if way == UP { height } else { 2.0 - height };
        Tube {
            slopes: tangents_of(grade).map(|tangent| tangent / plan.height_m() as f32),
            start: lead,
            lead,
            loss: 0,
            kind: index as u32 | if way == DOWN { LEAVES_DOWNWARD } else { 0 },
            turn: NONE,
            next: if index + 1 < 2 * GRADES { index as u32 + 1 } else { NONE },
        }
    };
    (0..2 * GRADES).map(tube).collect()
}
