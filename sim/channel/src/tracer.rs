//! Sets the ray engine up for a site: one radio of a scene, with its anchors.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use serde_json::{Value, json};
use wavewalk_propagation::Limits;
use wavewalk_raytrace::{Adapter, Backend, Completeness, Engine, TraceError};
use wavewalk_scene::{Error, Observer, Product, Scene, Site, Tracing};

use crate::link_model::{AnchorLinks, guard_m};
use crate::path_cache::{CachedSource, PathCache};

/// The user is warned if an anchor's rays are estimated to find less than this fraction of its paths.
const MIN_FRACTION_FOUND: f64 = 0.995;

/// The limit on reflections per path in a quick, coarse trace. The first path and most of the power arrive
/// within this many.
pub const COARSE_REFLECTIONS: u32 = 2;

/// Whether rays are traced on the CPU or on a GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BackendChoice {
    /// The CPU, until [`choose_backend`](crate::choose_backend) finds a GPU to be faster on a large job.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// Any GPU adapter, a software one included.
    Gpu,
}

/// Limits that override the scene's `tracing` section.
#[derive(Clone, Copy, Debug, Default)]
pub struct TraceOverrides {
    /// The limit on a path's reflections, transmissions and diffractions together.
    pub max_interactions: Option<u32>,
    /// The limit on a path's specular reflections.
    pub max_reflections: Option<u32>,
    /// The limit on a path's diffractions: 0, 1 or 2.
    pub max_diffractions: Option<u32>,
    /// The largest path loss, between isotropic antennas.
    pub max_loss_db: Option<f64>,
    /// Multiplies the number of rays that the engine chooses.
    pub ray_factor: Option<u32>,
}

impl TraceOverrides {
    /// These overrides, with at most [`COARSE_REFLECTIONS`] reflections.
    pub fn coarse(self, scene: &Scene) -> Self {
        Self { max_reflections: Some(scene.tracing.max_reflections.min(COARSE_REFLECTIONS)), ..self }
    }

    /// A scene's `tracing` section with these overrides applied.
    pub fn over(self, scene: Tracing) -> Tracing {
        let max_interactions = self.max_interactions.unwrap_or(scene.max_interactions);
        // In a scene the largest count means that none is set. As a flag it asks for every reflection.
        let stated =
            |count| if count == Limits::MAX_INTERACTIONS { max_interactions.min(count - 1) } else { count };
        Tracing {
            max_interactions,
            max_reflections: self.max_reflections.map_or(scene.max_reflections, stated),
            max_diffractions: self.max_diffractions.unwrap_or(scene.max_diffractions),
            max_loss_db: self.max_loss_db.unwrap_or(scene.max_loss_db),
            ..scene
        }
    }
}

/// The ray engine for a site, and what it was set up with.
pub struct Tracer {
    engine: Engine,
    /// Whether the back end is still to be chosen, and the engine on the one that was.
    is_open: AtomicBool,
    moved: OnceLock<Engine>,
    /// The carrier frequency at which it traces.
    pub frequency_ghz: f64,
    /// The scene's limits on a path's interactions and loss, with any [`TraceOverrides`] applied.
    pub limits: Limits,
    cache: PathCache,
}

impl Tracer {
    /// Opens the CPU or GPU back end, and loads the building at the frequency of the site's radio.
    pub fn new(
        site: &Site,
        overrides: TraceOverrides,
        choice: BackendChoice,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let limits = Limits {
            ray_factor: overrides.ray_factor.unwrap_or(1),
            ..overrides.over(site.scene.tracing).limits()
        };
        let frequency_ghz = site.radio.frequency_ghz();
        warn_of_extrapolation(&site.scene, frequency_ghz, observer);
        let backend = match choice {
            BackendChoice::Auto | BackendChoice::Cpu => Backend::Cpu,
            BackendChoice::Gpu => {
                Backend::Gpu(Adapter::best().and_then(Adapter::device).map_err(Error::failed)?)
            }
        };
        let engine =
            Engine::new(&site.scene.building, frequency_ghz, limits, &backend).map_err(Error::failed)?;
        let (is_open, moved) = ((choice == BackendChoice::Auto).into(), OnceLock::new());
        Ok(Self { engine, is_open, moved, frequency_ghz, limits, cache: PathCache::up_to(0) })
    }

    /// The ray engine, with the building loaded.
    pub fn engine(&self) -> &Engine {
        self.moved.get().unwrap_or(&self.engine)
    }

    /// True once, if the user has left the back end open.
    pub(crate) fn begin_choosing(&self) -> bool {
        self.is_open.swap(false, Ordering::Relaxed)
    }

    /// Traces all anchors that are not yet in the cache on another back end.
    pub(crate) fn move_to(&self, backend: &Backend) -> Result<(), Error> {
        let engine = self.engine.on(backend).map_err(Error::failed)?;
        self.moved.get_or_init(|| engine);
        Ok(())
    }

    /// All on which the paths of a site's links depend, apart from their ends: the key for caching a tracer.
    pub fn inputs_of(site: &Site, overrides: TraceOverrides) -> Value {
        let scene = &*site.scene;
        let has_cutoffs =
            !overrides.over(scene.tracing).limits().has_count() && !scene.building.is_bare(scene.environment);
        json!([
            site.inputs_of(Product::Paths),
            has_cutoffs.then(|| json!([scene.environment, scene.clutter, guard_m(&site.radio)]))
        ])
    }

    /// The back end in use, which is the CPU once a GPU has failed.
    pub fn backend_name(&self) -> String {
        self.engine().gpu().map_or("CPU".into(), |gpu| format!("GPU ({})", gpu.name()))
    }

    /// Warns of a failed GPU and of missed paths, once tracing is done. Returns the number of rays shot from
    /// all anchors, and the lowest estimated fraction of an anchor's paths that its rays found.
    pub fn conclude(&self, anchors: &[Completeness], observer: &dyn Observer) -> Completeness {
        observer.traced_on(&self.backend_name());
        self.engine().gpu_failure().into_iter().for_each(|failure| warn_of_fallback(failure, observer));
        let total: Completeness = anchors.iter().copied().sum();
        if total.fraction_found < MIN_FRACTION_FOUND {
            let percent = 100.0 * total.fraction_found;
            observer.warn(&format!("the maximum number of rays finds only about {percent:.1}% of one anchor's paths; those missed are long and narrow"));
        }
        total
    }

    /// Caches the anchors' rays and the links' paths for later calls, in at most `bytes` of memory.
    pub fn with_cache(self, bytes: usize) -> Self {
        Self { cache: PathCache::up_to(bytes), ..self }
    }

    /// Prepares to trace from an anchor, unless it is in the cache. Where no count of reflections is set,
    /// paths are followed only until the diffuse tail stands for them.
    pub fn source(&self, links: &AnchorLinks) -> Result<Arc<CachedSource>, Error> {
        let cutoffs = links.cutoffs().filter(|_| !self.limits.has_count());
        self.cache
            .source(self.engine(), links.antenna, links.fitting.polarisations, cutoffs)
            .map_err(Error::failed)
    }
}

/// Warns of built-in materials that are used outside the frequencies for which ITU-R P.2040 states them.
pub fn warn_of_extrapolation(scene: &Scene, frequency_ghz: f64, observer: &dyn Observer) {
    let building = &scene.building;
    let is_beyond =
        |name: &&str| building.medium(name).is_some_and(|medium| !medium.is_stated_at(frequency_ghz));
    let beyond: BTreeSet<_> = building.materials_in_use().into_iter().filter(is_beyond).collect();
    if !beyond.is_empty() {
        let (file, names) = (scene.source.file.display(), Vec::from_iter(beyond).join(", "));
        observer.warn(&format!("{file}: ITU-R P.2040 does not cover {frequency_ghz} GHz for {names}; its figures are extrapolated"));
    }
}

fn warn_of_fallback(failure: &TraceError, observer: &dyn Observer) {
    let cause = match failure {
        TraceError::TooManyPaths => "the GPU has too little memory for this building".into(),
        failure => failure.to_string(),
    };
    observer.warn(&format!("{cause}; the CPU has taken over"));
}
