//! Times the ray engine on one back end.

use std::time::Instant;

use glam::DVec3;
use wavewalk_raytrace::{Gpu, Traffic};
use wavewalk_scene::{Error, FloorGrid, Observer, Scene, Site, SiteOptions, tag_heights};

use crate::link_model::LinkModel;
use crate::path_cache::CachedSource;
use crate::tracer::{BackendChoice, TraceOverrides, Tracer};

/// The smallest spacing of the grid of receiver points that the benchmark traces to.
const MIN_SPACING_M: f64 = 0.05;

/// The time that tracing took on one back end, the CPU or a GPU. Opening the device and compiling
/// its shaders are left out.
#[derive(Clone, Debug)]
pub struct Timing {
    /// The CPU, or which GPU.
    pub backend_name: String,
    /// The number of links, which is one for each receiver point.
    pub links: usize,
    /// The number of paths in all links.
    pub paths: usize,
    /// The time for preparing the anchor: its windows, and its rays if it needs any.
    pub discovery_s: f64,
    /// The time for computing every link's exact paths and their fields, after that.
    pub tracing_s: f64,
    /// What the host asked of the GPU in that time.
    pub traffic: Option<Traffic>,
}

impl Timing {
    /// The whole time.
    pub fn total_s(&self) -> f64 {
        self.discovery_s + self.tracing_s
    }
}

/// Traces from the first anchor to about `point_count` receiver points, spread over the floor.
pub fn bench(
    scene: &Scene,
    point_count: usize,
    backend: BackendChoice,
    observer: &dyn Observer,
) -> Result<Timing, Error> {
    let site = Site::new(scene, &SiteOptions::default(), observer)?;
    site.require_anchors()?;
    let positions = FloorGrid::new(scene, &tag_heights(scene, None), MIN_SPACING_M, point_count)?.points;
    let points = scene.antenna_positions(&positions);
    let tracer = Tracer::new(&site, TraceOverrides::default(), backend, observer)?;
    let model = LinkModel::new(&site);
    let links = model.of_anchor(0, site.antenna_positions(observer)[0]);
    let count_paths = |points: &[DVec3], source: &CachedSource| source.trace(points, |_, paths| paths.len());
    let traffic = || tracer.engine().gpu().map(Gpu::take_traffic);
    observer.start("Timing", 2, "traces");
    // A first, small trace compiles the shaders and makes the tables.
    count_paths(&points[..points.len().min(1)], &*tracer.source(&links)?)?;
    traffic();
    observer.advance();

    let start = Instant::now();
    let source = tracer.source(&links)?;
    let discovered = Instant::now();
    let counts = count_paths(&points, &source)?;
    let tracing_s = discovered.elapsed().as_secs_f64();
    observer.advance();
    Ok(Timing {
        tracing_s,
        discovery_s: (discovered - start).as_secs_f64(),
        backend_name: tracer.backend_name(),
        links: points.len(),
        paths: counts.iter().sum(),
        traffic: traffic(),
    })
}
