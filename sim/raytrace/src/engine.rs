//! The engine's interface: one building at one frequency, on one back end.

use std::sync::{Arc, OnceLock};

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_building::Building;
use wavewalk_propagation::{Cutoff, Limits, Path, Polarisations};

use crate::completeness::Completeness;
use crate::cpu;
use crate::cutoffs::Cutoffs;
use crate::error::TraceError;
use crate::gpu::{self, Gpu};
use crate::interference;
use crate::link::{self, Arrival, CPU_NUDGE_M, End, GPU_NUDGE_M, Receiver};
use crate::search::{Search, get_or_try_init};
use crate::world::World;

/// The processor on which the ray tracer runs.
#[derive(Clone)]
pub enum Backend {
    /// On the CPU, in rayon's current thread pool.
    Cpu,
    /// In compute shaders on this device.
    Gpu(Arc<Gpu>),
    /// On this device until it fails or runs out of memory, and from then on the CPU.
    GpuElseCpu(Arc<Gpu>),
}

/// A building that is ready to be traced.
#[derive(Clone)]
pub struct Engine {
    pub(crate) world: Arc<World>,
    on_gpu: Option<Arc<gpu::Tracer>>,
    /// Present if the CPU may take over from the GPU. It holds the GPU's error once the CPU has.
    gpu_failure: Option<Arc<OnceLock<TraceError>>>,
}

/// An anchor that is ready to trace the exact paths to any receiver points.
pub struct Source {
    engine: Engine,
    position: DVec3,
    polarisations: Polarisations,
    cutoffs: Option<Cutoffs>,
    on_gpu: Option<Search>,
    on_cpu: OnceLock<Search>,
}

impl Engine {
    /// Prepares a building for tracing. The building must have no validation errors.
    pub fn new(
        building: &Building,
        frequency_ghz: f64,
        limits: Limits,
        backend: &Backend,
    ) -> Result<Self, TraceError> {
        Self::of(Arc::new(World::new(building, frequency_ghz, limits)?), backend)
    }

    /// The same building on another back end.
    pub fn on(&self, backend: &Backend) -> Result<Self, TraceError> {
        Self::of(Arc::clone(&self.world), backend)
    }

    fn of(world: Arc<World>, backend: &Backend) -> Result<Self, TraceError> {
        let gpu_failure = matches!(backend, Backend::GpuElseCpu(_)).then(Arc::default);
        let mut engine = Self { world, on_gpu: None, gpu_failure };
        if let Backend::Gpu(gpu) | Backend::GpuElseCpu(gpu) = backend {
            engine.on_gpu = engine
                .try_on_gpu(Some(gpu), |gpu| gpu::Tracer::new(Arc::clone(gpu), &engine.world))?
                .map(Arc::new);
        }
        Ok(engine)
    }

    /// An engine that finds all paths by 3D SBR, as a check on beam tracing.
    pub fn of_rays_alone(
        building: &Building,
        frequency_ghz: f64,
        limits: Limits,
        backend: &Backend,
    ) -> Result<Self, TraceError> {
        Self::of(
            Arc::new(World { storeys: Vec::new(), ..World::new(building, frequency_ghz, limits)? }),
            backend,
        )
    }

    /// The GPU that traces. None once it has failed.
    pub fn gpu(&self) -> Option<&Gpu> {
        self.on_gpu.as_ref().filter(|_| self.gpu_failure().is_none()).map(|tracer| &*tracer.gpu)
    }

    /// Why the CPU has taken over from the GPU, if it has.
    pub fn gpu_failure(&self) -> Option<&TraceError> {
        self.gpu_failure.as_ref()?.get()
    }

    /// Runs `work` on the GPU. None means that the CPU must do it: there is no GPU, or it has failed.
    fn try_on_gpu<G, T>(
        &self,
        on_gpu: Option<G>,
        work: impl FnOnce(G) -> Result<T, TraceError>,
    ) -> Result<Option<T>, TraceError> {
        match (on_gpu.filter(|_| self.gpu_failure().is_none()).map(work).transpose(), &self.gpu_failure) {
            (Err(error), Some(failure)) => {
                failure.get_or_init(|| error);
                Ok(None)
            }
            (result, _) => result,
        }
    }

    /// Prepares an anchor, which must be outside all solids. This launches its rays, if it needs any.
    pub fn source(&self, position: DVec3) -> Result<Source, TraceError> {
        self.source_with(position, Polarisations::default(), None)
    }

    /// As [`Engine::source`], for antennas that need not be vertical. With `cutoffs`, it leaves out the
    /// reflected paths that they rule out.
    pub fn source_with(
        &self,
        position: DVec3,
        polarisations: Polarisations,
        cutoffs: Option<Cutoffs>,
    ) -> Result<Source, TraceError> {
        let (engine, on_cpu) = (self.clone(), OnceLock::new());
        let mut source = Source { engine, position, polarisations, cutoffs, on_gpu: None, on_cpu };
        source.on_gpu = self.try_on_gpu(self.on_gpu.clone(), |device| source.search(Some(device)))?;
        if source.on_gpu.is_none() {
            source.on_cpu = source.search(None)?.into();
        }
        Ok(source)
    }

    /// The vertices of a path from the anchor to the receiver point, both included, for drawing it.
    pub fn route(&self, anchor: DVec3, point: DVec3, path: &Path) -> Option<Vec<DVec3>> {
        let centre = self.world.geometry.centre;
        let corners = match path.diffractions {
            0 => cpu::retrace(&self.world.geometry, anchor - centre, point - centre, path)?,
            _ => cpu::corners_of_diffracted(
                &self.world,
                [anchor, point].map(|at| self.end(at, CPU_NUDGE_M)),
                path,
            )?,
        };
        Some(corners.into_iter().map(|corner| corner + centre).collect())
    }

    pub(crate) fn end(&self, position: DVec3, nudge_m: f64) -> End {
        End::new(position - self.world.geometry.centre, nudge_m)
    }
}

impl Source {
    fn search(&self, device: Option<Arc<gpu::Tracer>>) -> Result<Search, TraceError> {
        let nudge_m = if device.is_some() { GPU_NUDGE_M } else { CPU_NUDGE_M };
        let anchor = self.engine.end(self.position, nudge_m).with_polarisations(self.polarisations);
        Search::new(&self.engine.world, device, anchor, self.cutoffs.as_ref())
    }

    fn searches(&self) -> impl Iterator<Item = &Search> {
        self.on_gpu.iter().chain(self.on_cpu.get())
    }

    /// The approximate memory held, on the host or on the device.
    pub fn bytes(&self) -> usize {
        self.searches().map(Search::bytes).sum()
    }

    /// How well the rays covered the building, for the links traced so far.
    pub fn completeness(&self) -> Completeness {
        self.searches().map(Search::completeness).sum()
    }

    /// Traces the links to these receiver points in parallel, and returns `digest`'s result for each.
    ///
    /// `digest` gets a receiver point's index and its paths, earliest first.
    /// The paths are dropped afterwards, so memory holds those of a batch of points at a time.
    pub fn trace<T: Send>(
        &self,
        points: &[DVec3],
        digest: impl Fn(usize, &[Path]) -> T + Sync,
    ) -> Result<Vec<T>, TraceError> {
        let world = &*self.engine.world;
        let trace = |search: &Search| {
            let anchor = search.anchor;
            let receiver = |&point: &DVec3| Receiver {
                end: anchor.other_end(point - world.geometry.centre),
                cutoff: self.cutoffs.as_ref().map_or(Cutoff::NONE, |cutoffs| cutoffs(point)),
            };
            let receivers: Vec<_> = points.par_iter().map(receiver).collect();
            search.trace(world, &receivers, |index, arrivals: &mut Vec<Arrival>, paths| {
                link::assemble(anchor, receivers[index].end, arrivals, world.wavenumber_per_m, paths);
                if world.has_soft_shadows {
                    interference::share(paths, world.wavenumber_per_m);
                }
                digest(index, paths)
            })
        };
        match self.engine.try_on_gpu(self.on_gpu.as_ref(), trace)? {
            Some(links) => Ok(links),
            None => trace(get_or_try_init(&self.on_cpu, || self.search(None))?),
        }
    }
}
