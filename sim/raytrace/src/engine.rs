//! The engine's face: one building at one frequency, on one back end.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::DVec3;
use wavewalk_building::Building;

use crate::geometry::{Edge, Geometry};
use crate::limits::Budget;
use crate::link::{self, Arrival, End};
use crate::physics::{OwnedSurface, Responses};
use crate::{Completeness, Gpu, LIGHT_M_PER_NS, Limits, Path, Polarisations, TraceError, cpu, gpu};

/// Pairs of an edge and a mirror up to which diffracted paths also reflect: they then take a few times as long as all others.
const AFFORDABLE_PAIRS: usize = 12_000;

/// Where the work runs.
#[derive(Clone)]
pub enum Backend {
    /// On rayon's current pool.
    Cpu,
    /// In compute shaders on this device.
    Gpu(Arc<Gpu>),
}

/// What every stage reads.
pub(crate) struct World {
    pub(crate) geometry: Geometry,
    /// Empty without diffraction.
    pub(crate) edges: Vec<Edge>,
    pub(crate) reflects_with_diffraction: bool,
    /// By the numbers that the patches have.
    pub(crate) surfaces: Vec<OwnedSurface>,
    pub(crate) responses: Responses,
    pub(crate) budget: Budget,
    pub(crate) wavenumber_per_m: f64,
}

/// A building that is ready to be traced.
#[derive(Clone)]
pub struct Engine {
    pub(crate) world: Arc<World>,
    on_gpu: Option<Arc<gpu::Tracer>>,
}

/// An anchor whose rays have been shot. It gives the paths to any points.
pub struct Source {
    engine: Engine,
    anchor: End,
    completeness: Completeness,
    discovered: Discovered,
}

enum Discovered {
    Cpu(cpu::Candidates),
    Gpu(gpu::Candidates),
}

impl Engine {
    /// Prepares a building that has no errors.
    pub fn new(
        building: &Building,
        frequency_ghz: f64,
        limits: Limits,
        backend: &Backend,
    ) -> Result<Self, TraceError> {
        let wavenumber_per_m = TAU * frequency_ghz / LIGHT_M_PER_NS;
        let (geometry, surfaces, edges) = Geometry::new(building, limits.max_diffractions > 0);
        let surfaces: Vec<_> = surfaces.into_iter().map(OwnedSurface::from).collect();
        let is_affordable = edges.len() * geometry.mirrors.planes.len() <= AFFORDABLE_PAIRS;
        let world = World {
            reflects_with_diffraction: limits.max_reflections > 0
                && limits.reflects_with_diffraction.unwrap_or(is_affordable),
            responses: Responses::new(
                building,
                &surfaces,
                (frequency_ghz, wavenumber_per_m),
                Responses::MOST_STEPS,
            ),
            budget: Budget::new(limits, wavenumber_per_m),
            geometry,
            edges,
            surfaces,
            wavenumber_per_m,
        };
        let on_gpu = match backend {
            Backend::Cpu => None,
            Backend::Gpu(gpu) => Some(Arc::new(gpu::Tracer::new(Arc::clone(gpu), &world)?)),
        };
        Ok(Self { world: Arc::new(world), on_gpu })
    }

    /// Shoots rays from an anchor, which must be outside all solids.
    pub fn source(&self, position: DVec3) -> Result<Source, TraceError> {
        self.polarised_source(position, Polarisations::default())
    }

    /// As [`Engine::source`], for antennas that need not be vertical.
    pub fn polarised_source(
        &self,
        position: DVec3,
        polarisations: Polarisations,
    ) -> Result<Source, TraceError> {
        let mut anchor = self.end(position);
        anchor.polarisations = polarisations;
        let (discovered, completeness) = match &self.on_gpu {
            None => {
                cpu::discover(&self.world, anchor).map(|(found, share)| (Discovered::Cpu(found), share))?
            }
            Some(gpu) => gpu.discover(anchor).map(|(found, share)| (Discovered::Gpu(found), share))?,
        };
        Ok(Source { engine: self.clone(), anchor, completeness, discovered })
    }

    /// The corners of a path from the anchor to the point, both included, for drawing it.
    pub fn route(&self, anchor: DVec3, point: DVec3, path: &Path) -> Option<Vec<DVec3>> {
        let centre = self.world.geometry.centre;
        let corners = match path.diffractions {
            0 => cpu::retrace(&self.world.geometry, anchor - centre, point - centre, path)?,
            _ => cpu::corners_of_diffracted(&self.world, [anchor - centre, point - centre], path)?,
        };
        Some(corners.into_iter().map(|corner| corner + centre).collect())
    }

    fn end(&self, position: DVec3) -> End {
        let nudge_m = if self.on_gpu.is_some() { gpu::NUDGE_M } else { cpu::NUDGE_M };
        End::new(position - self.world.geometry.centre, nudge_m)
    }
}

impl Source {
    /// About how much memory it holds, on the host or on the device.
    pub fn bytes(&self) -> usize {
        match &self.discovered {
            Discovered::Cpu(candidates) => candidates.bytes(),
            Discovered::Gpu(candidates) => candidates.bytes(),
        }
    }

    /// How well the rays covered the building.
    pub fn completeness(&self) -> Completeness {
        self.completeness
    }

    /// Traces the links to these points in parallel, and gives what `digest` makes of each.
    ///
    /// `digest` gets a point's index and its paths, earliest first. The paths are dropped
    /// afterwards, so memory holds those of a few points at a time.
    pub fn trace<T: Send>(
        &self,
        points: &[DVec3],
        digest: impl Fn(usize, &[Path]) -> T + Sync,
    ) -> Result<Vec<T>, TraceError> {
        let world = &self.engine.world;
        let ends: Vec<_> = points.iter().map(|&point| self.engine.end(point)).collect();
        let finish = |index: usize, arrivals: &mut Vec<Arrival>, paths: &mut Vec<Path>| {
            cpu::diffract(world, [self.anchor, ends[index]], arrivals);
            link::assemble((self.anchor, ends[index]), arrivals, world.wavenumber_per_m, paths);
            (index, digest(index, paths))
        };
        let mut links = match &self.discovered {
            Discovered::Cpu(candidates) => candidates.trace(world, self.anchor, &ends, finish),
            Discovered::Gpu(candidates) => candidates.trace(&world.geometry.grid, &ends, finish)?,
        };
        links.sort_unstable_by_key(|&(index, _)| index);
        Ok(links.into_iter().map(|(_, link)| link).collect())
    }
}
