//! The search for one anchor's paths, on either back end: by beams within its storey, by 3D SBR for the
//! paths and receiver points that need it, and round obstacles.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use wavewalk_propagation::Path;

use crate::completeness::Completeness;
use crate::cpu::{self, Fields, Found, MAX_PATHS, Overflow, Part, Request, Scope, Sink};
use crate::cutoffs::{Cutoffs, Windows};
use crate::error::TraceError;
use crate::gpu;
use crate::link::{End, Receiver};
use crate::world::World;

/// The receiver points of the first batch. Later batches are sized by the paths that it had.
const FIRST_BATCH_POINTS: usize = 4096;

/// The reflection sequences that an anchor's rays have found.
enum Candidates {
    OnCpu(cpu::Candidates),
    OnGpu(gpu::Candidates),
}

pub(crate) struct Search {
    /// None for the CPU.
    device: Option<Arc<gpu::Tracer>>,
    pub(crate) anchor: End,
    windows: Option<Windows>,
    /// The index of the anchor's storey, if it is in one.
    storey: Option<usize>,
    /// The candidates for the paths that beams do not find: those that leave the storey or reflect in a
    /// tilted face.
    leaving: Option<Candidates>,
    /// The candidates for all paths. In a storey they are made only on demand: for receiver points in a slab
    /// or above or below the building, and where there are too many beams.
    all: OnceLock<Candidates>,
    batch_points: AtomicUsize,
}

impl Search {
    /// Samples the anchor's windows, and launches its rays if it needs any.
    pub(crate) fn new(
        world: &World,
        device: Option<Arc<gpu::Tracer>>,
        anchor: End,
        cutoffs: Option<&Cutoffs>,
    ) -> Result<Self, TraceError> {
        let storey = world.storeys.iter().position(|storey| storey.plan.contains(anchor.nudged));
        let (all, batch_points) = (OnceLock::new(), FIRST_BATCH_POINTS.into());
        let mut search = Self { device, anchor, windows: None, storey, leaving: None, all, batch_points };
        let beams = |request: Request, receivers: &[Receiver]| search.beams(world, request, receivers);
        search.windows = cutoffs.map(|cutoffs| cpu::windows(world, anchor, cutoffs, beams)).transpose()?;
        match storey.map(|index| (index, &world.storeys[index].plan)) {
            Some((_, plan)) if plan.is_alone && !plan.has_tilted_faces => {}
            Some((index, _)) => search.leaving = Some(search.discover(world, Scope::Leaving(index))?),
            None => search.all = search.discover(world, Scope::All)?.into(),
        }
        Ok(search)
    }

    fn discover(&self, world: &World, scope: Scope) -> Result<Candidates, TraceError> {
        let (anchor, windows) = (self.anchor, self.windows.as_ref());
        Ok(match &self.device {
            Some(device) => Candidates::OnGpu(device.discover(world, scope, anchor, windows)?),
            None => Candidates::OnCpu(cpu::Candidates::discover(world, scope, anchor, windows)?),
        })
    }

    fn beams(&self, world: &World, request: Request, receivers: &[Receiver]) -> Result<Vec<Part>, Overflow> {
        match &self.device {
            Some(device) => device.beams(world, request, receivers),
            None => cpu::beams(world, request, receivers),
        }
    }

    fn candidates(&self) -> impl Iterator<Item = &Candidates> {
        self.leaving.iter().chain(self.all.get())
    }

    /// The approximate memory held, on the host or on the device.
    pub(crate) fn bytes(&self) -> usize {
        let bytes = |candidates: &Candidates| match candidates {
            Candidates::OnCpu(candidates) => candidates.bytes(),
            Candidates::OnGpu(candidates) => candidates.bytes(),
        };
        self.candidates().map(bytes).sum::<usize>() + self.windows.as_ref().map_or(0, Windows::bytes)
    }

    pub(crate) fn completeness(&self) -> Completeness {
        let completeness = |candidates: &Candidates| match candidates {
            Candidates::OnCpu(candidates) => candidates.completeness,
            Candidates::OnGpu(candidates) => candidates.completeness,
        };
        self.candidates().map(completeness).sum()
    }

    /// Calls `finish` with each receiver's index and a sink that has its paths, and returns the results in
    /// order.
    pub(crate) fn trace<'a, K: Sink<'a>, T: Send>(
        &self,
        world: &'a World,
        receivers: &[Receiver],
        finish: impl Fn(usize, &mut K, &mut Vec<Path>) -> T + Sync,
    ) -> Result<Vec<T>, TraceError> {
        let [mut within_storey, mut beyond_slabs, mut others] = [const { Vec::new() }; 3];
        for (index, receiver) in receivers.iter().enumerate() {
            match self.storey.map(|storey| &world.storeys[storey].plan) {
                Some(plan) if plan.spans(receiver.end.nudged) => within_storey.push(index),
                Some(plan) if !plan.is_alone && plan.has_beyond(receiver.end.nudged) => {
                    beyond_slabs.push(index)
                }
                _ => others.push(index),
            }
        }
        let finish = |index: usize, sink: &mut K, paths: &mut Vec<Path>| (index, finish(index, sink, paths));
        let mut batches = Batches { search: self, world, receivers, finish, links: Vec::new() };
        let request = self.storey.map(|storey| Request {
            storey,
            anchor: self.anchor,
            windows: self.windows.as_ref(),
            max_reflections: world.budget.reflections,
            fields: if K::RECORDS_EVENTS { Fields::Deferred } else { Fields::Now },
        });
        others.extend(batches.trace(&within_storey, request, self.leaving.as_ref())?);
        batches.trace(&beyond_slabs, None, self.leaving.as_ref())?;
        if !others.is_empty() {
            let all = get_or_try_init(&self.all, || self.discover(world, Scope::All))?;
            batches.trace(&others, None, Some(all))?;
        }
        batches.links.sort_unstable_by_key(|&(index, _)| index);
        Ok(batches.links.into_iter().map(|(_, link)| link).collect())
    }
}

/// Traces receivers in batches whose paths fit in memory, and collects `finish`'s results in any order.
struct Batches<'a, 'b, F, T> {
    search: &'b Search,
    world: &'a World,
    receivers: &'b [Receiver],
    finish: F,
    links: Vec<T>,
}

impl<'a, F, T: Send> Batches<'a, '_, F, T> {
    /// Traces to the `chosen` receivers by beams, by the candidates of rays, or by both. Returns those that
    /// are left when the beams prove too many.
    fn trace<'c, K: Sink<'a>>(
        &mut self,
        mut chosen: &'c [usize],
        beams: Option<Request>,
        rays: Option<&Candidates>,
    ) -> Result<&'c [usize], TraceError>
    where
        F: Fn(usize, &mut K, &mut Vec<Path>) -> T + Sync,
    {
        let Self { search, world, receivers, ref finish, .. } = *self;
        while !chosen.is_empty() {
            let batch_count = chosen.len().div_ceil(search.batch_points.load(Relaxed));
            let (indices, rest) = chosen.split_at(chosen.len().div_ceil(batch_count));
            let batch: Vec<_> = indices.iter().map(|&index| receivers[index]).collect();
            let (found, soft) = match self.find(&batch, beams, rays) {
                Ok(found) => found,
                Err(Overflow::Beams) => break,
                Err(Overflow::Failed(error)) => return Err(error),
                Err(Overflow::Paths) if batch.len() == 1 => return Err(TraceError::TooManyPaths),
                Err(Overflow::Paths) => {
                    search.batch_points.store(batch.len().div_ceil(4), Relaxed);
                    continue;
                }
            };
            // The next batch aims at two thirds of the memory.
            let next_points = (2 * MAX_PATHS / 3).saturating_mul(batch.len()) / found.len().max(1);
            search
                .batch_points
                .store(next_points.clamp(1, 16 * batch.len().max(FIRST_BATCH_POINTS)), Relaxed);
            let add_found = |slot: usize, sink: &mut K, paths: &mut Vec<Path>| {
                found.deliver(world, [search.anchor, batch[slot].end], slot, sink);
                let soft_paths = soft.as_ref().map(|soft| soft.arrivals_at(slot));
                cpu::complete(world, search.anchor, batch[slot], soft_paths, sink);
                finish(indices[slot], sink, paths)
            };
            match rays {
                // The CPU's rays give each receiver's paths straight to its sink.
                Some(Candidates::OnCpu(rays)) => self.links.extend(rays.trace(world, &batch, add_found)),
                _ => self.links.par_extend((0..batch.len()).into_par_iter().map_init(
                    <(K, _)>::default,
                    |(sink, paths), slot| {
                        sink.retain(|_| false);
                        add_found(slot, sink, paths)
                    },
                )),
            }
            chosen = rest;
        }
        Ok(chosen)
    }

    /// A batch's specular paths, but for those of the CPU's rays. On the GPU, its soft shadows too.
    fn find(
        &self,
        batch: &[Receiver],
        beams: Option<Request>,
        rays: Option<&Candidates>,
    ) -> Result<(Found, Option<Found>), Overflow> {
        let mut parts =
            beams.map_or(Ok(Vec::new()), |request| self.search.beams(self.world, request, batch))?;
        if let Some(Candidates::OnGpu(rays)) = rays {
            parts.extend(rays.trace(&self.world.geometry.grid, batch)?);
        }
        let cutoff_of =
            |receiver: &Receiver| beams.map_or(receiver.cutoff, |request| request.cutoff_of(receiver));
        let device = self.search.device.as_ref().filter(|_| self.world.has_soft_shadows);
        let soft = device
            .map(|device| device.shadows(self.world, self.search.anchor, batch, cutoff_of))
            .transpose()?;
        Ok((Found::new(parts, batch.len()), soft.map(|parts| Found::new(parts, batch.len()))))
    }
}

/// Lazy initialisation that runs `make` outside the lock. A rayon worker that waits inside `make` steals
/// other callers' work, which may need the same lock and would deadlock.
pub(crate) fn get_or_try_init<T>(
    cell: &OnceLock<T>,
    make: impl FnOnce() -> Result<T, TraceError>,
) -> Result<&T, TraceError> {
    cell.get().map_or_else(|| make().map(|made| cell.get_or_init(|| made)), Ok)
}
