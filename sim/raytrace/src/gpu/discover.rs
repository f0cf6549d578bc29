//! Drives discovery (SBR). A batch of rays takes all its reflections on the device, with one read-back.

use std::sync::Arc;

use glam::DVec3;
use wavewalk_shaders::layout::{Counters, Slot, Target};
use wavewalk_shaders::{Binding, Kernel};
use wgpu::BufferUsages;

use super::job::{Fault, Job, in_batches};
use super::{Candidates, Tracer};
use crate::completeness::{Tally, shoot_until_complete};
use crate::cpu::{Exit, Scope};
use crate::cutoffs::Windows;
use crate::error::TraceError;
use crate::launch;
use crate::link::End;
use crate::world::World;

/// The smallest hash table of reflection sequences: enough slots for one row of a 2D dispatch.
const MIN_TABLE_BYTES: u64 = 1024 * size_of::<Slot>() as u64;
/// The largest hash table. A slot's number must fit 32 bits.
const MAX_TABLE_BYTES: u64 = 1 << 31;

impl Tracer {
    /// Runs discovery from an anchor. It starts again with a larger hash table whenever one fills up.
    pub(crate) fn discover(
        self: &Arc<Self>,
        world: &World,
        scope: Scope,
        anchor: End,
        windows: Option<&Windows>,
    ) -> Result<Candidates, TraceError> {
        let exit = |direction| scope.plan(world).map(|plan| Exit::new(&world.responses, plan, direction));
        let target = |direction: DVec3| Target {
            vector: direction.as_vec3().into(),
            slab_transmission: exit(direction).map_or(0.0, |exit| match exit.is_survivor {
                true => exit.slab_transmission.max(f32::MIN_POSITIVE),
                false => -exit.slab_transmission,
            }),
            ..Target::default()
        };
        let max_bytes =
            1 << self.gpu.device.limits().max_storage_buffer_binding_size.min(MAX_TABLE_BYTES).ilog2();
        let mut table_bytes = (self.gpu.queue_bytes / 8).next_power_of_two().max(MIN_TABLE_BYTES);
        loop {
            let mut job = Job::new(self, world, anchor, windows, scope.storey());
            job.params.horizon_sine = scope.horizon_sine();
            job.params.rays_per_survivor = exit(DVec3::Z).map_or(0.0, |exit| exit.rays_per_survivor);
            job.buffers.push((Binding::Slots, self.gpu.zeroed(table_bytes, BufferUsages::STORAGE)));
            let mut batch_size = usize::MAX;
            match shoot_until_complete(world.budget, |round| {
                let directions = launch::directions(round, scope.horizon_sine());
                let targets: Vec<_> = directions.into_iter().map(target).collect();
                Ok((targets.len(), shoot(&job, &targets, &mut batch_size)?))
            }) {
                Err(Fault::TableFull) if table_bytes < max_bytes => {
                    table_bytes = max_bytes.min(4 * table_bytes)
                }
                result => return Ok(Candidates { completeness: result?, job }),
            }
        }
    }
}

fn shoot(job: &Job, targets: &[Target], batch_size: &mut usize) -> Result<Tally, Fault> {
    let generations = [Kernel::Advance, Kernel::Discover].repeat(job.params.max_reflections as usize + 1);
    let kernels = [&[Kernel::Launch], &generations[..]].concat();
    let (turn, mut tally) = (job.take_turn(), Tally::default());
    in_batches(targets.len(), batch_size, |batch| {
        turn.reset(batch.len(), Counters::default());
        turn.write(Binding::Targets, &targets[batch]);
        let Counters { legs, samples, volumes, .. } = turn.run(&kernels)?;
        let join_words =
            |low_word: usize| u64::from(volumes[low_word]) | u64::from(volumes[low_word + 1]) << 32;
        tally += Tally {
            legs: legs.into(),
            samples: samples.into(),
            volume: join_words(0),
            missed_volume: join_words(2),
        };
        Ok(())
    })?;
    turn.run(&[Kernel::Commit])?;
    Ok(tally)
}
