//! Drives the image method and the field evaluation, for the hash table of reflection sequences
//! that SBR left on the device.

use wavewalk_shaders::Binding;
use wavewalk_shaders::Kernel::{Advance, Evaluate, Gather, Refine};
use wavewalk_shaders::constants::OUTSIDE;
use wavewalk_shaders::layout::Counters;

use super::job::Job;
use super::upload::sorted_targets;
use crate::completeness::Completeness;
use crate::cpu::{Overflow, Part};
use crate::geometry::Grid;
use crate::link::Receiver;

/// The queue memory that one receiver point needs in most buildings (empirical).
/// It sets the first batch's size.
const USUAL_POINT_BYTES: u64 = 48 << 10;

/// The reflection sequences that one anchor's rays found, on the device.
pub(crate) struct Candidates {
    pub(super) job: Job,
    pub(crate) completeness: Completeness,
}

impl Candidates {
    pub(crate) fn bytes(&self) -> usize {
        self.job.buffers.iter().map(|(_, buffer)| buffer.size() as usize).sum()
    }

    /// The paths to these receivers.
    pub(crate) fn trace(&self, grid: &Grid, receivers: &[Receiver]) -> Result<Vec<Part>, Overflow> {
        let (targets, indices) = sorted_targets(receivers, |receiver| {
            let cell = grid.cell_at(receiver.end.nudged.as_vec3());
            (cell.map_or(OUTSIDE, |cell| cell.tile * 64 + cell.bit), receiver.cutoff)
        });
        let mut batch_size = (self.job.tracer.gpu.queue_bytes / USUAL_POINT_BYTES) as usize;
        let (turn, kernels) = (self.job.take_turn(), [Gather, Advance, Refine, Advance, Evaluate]);
        let found = turn.find_paths(targets.len(), &mut batch_size, &kernels, |batch| {
            turn.reset(batch.len(), Counters::default());
            turn.write(Binding::Targets, &targets[batch.clone()]);
            &indices[batch]
        });
        Ok(found?)
    }
}
