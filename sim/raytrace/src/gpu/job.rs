//! Runs lists of kernels, overlaps them with read-backs, and splits work that overflows a queue.

use std::cell::Cell;
use std::ops::Range;
use std::sync::{Arc, MutexGuard, PoisonError};

use bytemuck::Pod;
use num_complex::Complex32;
use wavewalk_shaders::constants::{EDGES_PER_INVOCATION, LOOP_CUT_SHORT, PATHS_FULL, QUEUE_FULL, TABLE_FULL};
use wavewalk_shaders::layout::{self, Counters, Params, Slot};
use wavewalk_shaders::{Binding, Kernel, WORKGROUP_SIZE};
use wgpu::Buffer;

use super::device::{Buffers, MAX_TARGETS};
use super::transfer::ReadBack;
use super::upload::{Tracer, cutoff};
use crate::cpu::{MAX_PATHS, Overflow, Part};
use crate::cutoffs::Windows;
use crate::error::TraceError;
use crate::link::{Arrival, End};
use crate::world::World;

/// The workgroups in one row of a 2D dispatch with an invocation for each hash table slot.
/// This number divides the workgroup count for every table size.
const WORKGROUPS_PER_ROW: u32 = 16;
/// The cap on a dispatch's rows, under the 65,535 workgroups that every device allows in one dimension.
const MAX_ROWS: u32 = 1 << 15;

/// Why a batch has no result.
pub(super) enum Fault {
    QueueFull,
    PathsFull,
    TableFull,
    Failed(TraceError),
}

impl From<TraceError> for Fault {
    fn from(error: TraceError) -> Self {
        Self::Failed(error)
    }
}

impl From<Fault> for TraceError {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::QueueFull | Fault::PathsFull | Fault::TableFull => Self::TooManyPaths,
            Fault::Failed(error) => error,
        }
    }
}

impl From<Fault> for Overflow {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::PathsFull => Self::Paths,
            fault => Self::Failed(fault.into()),
        }
    }
}

/// The parameters of one anchor's kernels, and the buffers that are its own.
pub(super) struct Job {
    pub(super) tracer: Arc<Tracer>,
    pub(super) params: Params,
    pub(super) buffers: Buffers,
}

/// A job that has the device's workspace to itself. Nothing may wait for rayon while it holds that lock.
pub(super) struct Turn<'a> {
    job: &'a Job,
    workspace: MutexGuard<'a, Buffers>,
    target_count: Cell<u32>,
}

impl Job {
    /// The job of an anchor, which may be in the storey with this index.
    pub(super) fn new(
        tracer: &Arc<Tracer>,
        world: &World,
        anchor: End,
        windows: Option<&Windows>,
        storey: Option<usize>,
    ) -> Self {
        let [real, imaginary] = anchor.polarisations.anchor.unwrap_or_default();
        let mut params = Params {
            anchor: anchor.nudged.as_vec3().into(),
            polarisation_real: real.into(),
            polarisation_imaginary: imaginary.into(),
            is_polarised: anchor.polarisations.anchor.is_some().into(),
            cross_weight: anchor.polarisations.needs_cross_polar.into(),
            ..tracer.params
        };
        if let Some(storey) = storey {
            let plan = &world.storeys[storey].plan;
            params.storey = storey as u32;
            params.storey_z = [plan.floor.z as f32, plan.ceiling.z as f32];
            params.outer_z = plan.outer_faces().map(|face| face.z as f32);
            params.slabs = [plan.floor.number, plan.ceiling.number];
        }
        let mut cutoffs = Vec::new();
        if let Some(windows) = windows {
            params.window_cells = windows.cells.into();
            params.windows_per_m = windows.cells_per_m.as_vec2().into();
            cutoffs.extend(windows.windows.iter().copied().map(cutoff));
        }
        Self {
            tracer: Arc::clone(tracer),
            params,
            buffers: vec![(Binding::Windows, tracer.gpu.upload(&cutoffs))],
        }
    }

    pub(super) fn take_turn(&self) -> Turn<'_> {
        Turn {
            job: self,
            target_count: Cell::new(0),
            workspace: self.tracer.gpu.workspace.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }
}

impl Turn<'_> {
    fn buffer(&self, binding: Binding) -> &Buffer {
        let mut all = self.job.buffers.iter().chain(&self.job.tracer.buffers).chain(self.workspace.iter());
        let found = all.find(|(bound, _)| *bound == binding);
        &found.expect("a job has the buffers that its kernels bind").1
    }

    /// Overwrites the start of a buffer, before the next submission.
    pub(super) fn write<T: Pod>(&self, binding: Binding, items: &[T]) {
        self.job.tracer.gpu.write(self.buffer(binding), items);
    }

    /// Prepares a batch with so many rays or receiver points.
    pub(super) fn reset(&self, target_count: usize, counters: Counters) {
        self.target_count.set(target_count as u32);
        self.write(Binding::Params, &[Params { target_count: target_count as u32, ..self.job.params }]);
        self.write(Binding::Counters, &[counters]);
    }

    /// Runs the kernels in order, and returns the counters after the last.
    pub(super) fn run(&self, kernels: &[Kernel]) -> Result<Counters, Fault> {
        checked(self.submit(kernels))
    }

    fn submit(&self, kernels: &[Kernel]) -> ReadBack<'_, Counters> {
        let gpu = &*self.job.tracer.gpu;
        let for_targets = self.target_count.get().div_ceil(WORKGROUP_SIZE);
        let mut groups = Kernel::ALL.map(|_| None);
        let mut encoder = gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
        for &kernel in kernels {
            pass.set_pipeline(gpu.pipeline(kernel));
            pass.set_bind_group(0, &*groups[kernel as usize].get_or_insert_with(|| self.bind(kernel)), &[]);
            match kernel {
                Kernel::Advance | Kernel::Collect => pass.dispatch_workgroups(1, 1, 1),
                Kernel::Launch | Kernel::Aim => pass.dispatch_workgroups(for_targets, 1, 1),
                Kernel::Bend => pass.dispatch_workgroups(
                    for_targets,
                    self.job.params.edge_count.div_ceil(EDGES_PER_INVOCATION),
                    1,
                ),
                Kernel::Commit | Kernel::Gather => {
                    let slots = self.buffer(Binding::Slots).size() / size_of::<Slot>() as u64;
                    let workgroups = slots as u32 / WORKGROUP_SIZE;
                    let rows = (workgroups / WORKGROUPS_PER_ROW).min(MAX_ROWS);
                    pass.dispatch_workgroups(workgroups / rows, rows, 1);
                }
                _ => pass.dispatch_workgroups_indirect(self.buffer(Binding::Dispatch), 0),
            }
        }
        drop(pass);
        gpu.count(|traffic| traffic.dispatches += kernels.len() as u64);
        gpu.submit_and_read(encoder, self.buffer(Binding::Counters), 1)
    }

    fn bind(&self, kernel: Kernel) -> wgpu::BindGroup {
        let gpu = &self.job.tracer.gpu;
        let entry = |&binding| wgpu::BindGroupEntry {
            binding: binding as u32,
            resource: self.buffer(binding).as_entire_binding(),
        };
        let entries: Vec<_> = kernel.bindings().iter().map(entry).collect();
        let layout = gpu.pipeline(kernel).get_bind_group_layout(0);
        gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &layout,
            entries: &entries,
        })
    }

    /// Collects the paths of `count` items in batches. The device works on a batch while the host reads the
    /// one before.
    ///
    /// `prepare` writes a batch's input, and returns the receivers' indices in the order of its targets. The
    /// kernels are run until they leave nothing queued.
    pub(super) fn find_paths<'i>(
        &self,
        count: usize,
        batch_size: &mut usize,
        kernels: &[Kernel],
        prepare: impl Fn(Range<usize>) -> &'i [u32],
    ) -> Result<Vec<Part>, Fault> {
        let (gpu, mut parts, mut path_count) = (&*self.job.tracer.gpu, Vec::new(), 0);
        let mut unpack = |(arrivals, receivers): (ReadBack<layout::Arrival>, &[u32])| {
            let arrivals =
                arrivals.wait(|found| (receivers[(found.numbers >> 16) as usize], arrival(&found)))?;
            parts.push(Part::of(arrivals));
            Ok::<_, TraceError>(())
        };
        let mut pending = None;
        in_batches(count, batch_size, |batch| {
            // The caller must try fewer points.
            if path_count > MAX_PATHS {
                return Err(TraceError::TooManyPaths.into());
            }
            let (receivers, running) = (prepare(batch), self.submit(kernels));
            pending.take().map(&mut unpack).transpose()?;
            let mut counters = checked(running)?;
            while counters.queued > 0 {
                counters = self.run(kernels)?;
            }
            path_count += counters.arrivals as usize;
            if counters.arrivals > 0 {
                let encoder = gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
                let arrivals =
                    gpu.submit_and_read(encoder, self.buffer(Binding::Arrivals), counters.arrivals as usize);
                pending = Some((arrivals, receivers));
            }
            Ok(())
        })
        .map_err(|fault| if path_count > MAX_PATHS { Fault::PathsFull } else { fault })?;
        pending.map(unpack).transpose()?;
        Ok(parts)
    }
}

fn checked(counters: ReadBack<Counters>) -> Result<Counters, Fault> {
    let counters = counters.wait(|counters| counters)?[0];
    if counters.faults & TABLE_FULL != 0 {
        Err(Fault::TableFull)
    } else if counters.faults & QUEUE_FULL != 0 {
        Err(Fault::QueueFull)
    } else if counters.faults & PATHS_FULL != 0 {
        Err(Fault::PathsFull)
    } else if counters.faults & LOOP_CUT_SHORT != 0 {
        Err(TraceError::Gpu("the adapter cut a shader short, as the building is too large for it".into())
            .into())
    } else {
        Ok(counters)
    }
}

fn arrival(found: &layout::Arrival) -> Arrival {
    let [reflections, transmissions, ..] = found.numbers.to_le_bytes();
    Arrival {
        length_m: found.length_m.into(),
        excess_m: found.excess_m,
        received: Complex32::new(found.received[0], found.received[1]),
        cross: Complex32::new(found.cross[0], found.cross[1]),
        diffractions: found.diffractions as u8,
        departure: found.departure.into(),
        direction: found.direction.into(),
        signature: found.signature,
        reflections,
        transmissions,
    }
}

/// Calls `work` on all of `0..count` in batches. A batch that overflows a buffer is halved and done again.
pub(super) fn in_batches(
    count: usize,
    batch_size: &mut usize,
    mut work: impl FnMut(Range<usize>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut done = 0;
    while done < count {
        let size = (count - done).min(MAX_TARGETS).min(*batch_size).max(1);
        match work(done..done + size) {
            Err(Fault::QueueFull | Fault::PathsFull) if size > 1 => *batch_size = size / 2,
            result => result.map(|()| done += size)?,
        }
    }
    Ok(())
}
