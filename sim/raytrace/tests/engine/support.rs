//! Small buildings, and the back ends to trace them on.

use std::io::Write;
use std::sync::{Arc, LazyLock};

use glam::{DVec2, DVec3, dvec2};
use num_complex::Complex64;
use wavewalk_building::{Building, Storey, Wall};
use wavewalk_propagation::Limits;
use wavewalk_propagation::{LIGHT_M_PER_NS, Path};
use wavewalk_raytrace::{Adapter, Backend, Engine, Gpu, TraceError};

pub(crate) const FREQUENCY_GHZ: f64 = 3.9936;
pub(crate) const WAVENUMBER_PER_M: f64 = std::f64::consts::TAU * FREQUENCY_GHZ / LIGHT_M_PER_NS;

/// The GPU back end, or None where there is no adapter. With `WAVEWALK_REQUIRE_GPU` set, a missing adapter
/// fails the test.
pub(crate) fn gpu_backend(opened: Result<Arc<Gpu>, TraceError>) -> Option<Backend> {
    match opened {
        Err(TraceError::NoAdapter) if std::env::var_os("WAVEWALK_REQUIRE_GPU").is_none() => {
            // The test harness would hide `eprintln!`.
            std::io::stderr().write_all(b"skipped on the GPU: there is no adapter\n").unwrap();
            None
        }
        opened => Some(Backend::Gpu(opened.unwrap())),
    }
}

pub(crate) fn backends() -> impl Iterator<Item = &'static Backend> {
    static GPU: LazyLock<Option<Backend>> =
        LazyLock::new(|| gpu_backend(Adapter::best().and_then(Adapter::device)));
    [&Backend::Cpu].into_iter().chain(&*GPU)
}

pub(crate) fn links(
    building: &Building,
    limits: Limits,
    backend: &Backend,
    anchor: DVec3,
    points: &[DVec3],
) -> Vec<Vec<Path>> {
    assert!(!building.problems().has_errors(), "{:?}", building.problems());
    let engine = Engine::new(building, FREQUENCY_GHZ, limits, backend).unwrap();
    engine.source(anchor).unwrap().trace(points, |_, paths| paths.to_vec()).unwrap()
}

pub(crate) fn rectangle(low: DVec2, high: DVec2) -> Vec<DVec2> {
    vec![low, low.with_x(high.x), high, low.with_y(high.y)]
}

pub(crate) fn wall(from: (f64, f64), to: (f64, f64), construction: &str) -> Wall {
    Wall { from: from.into(), to: to.into(), construction: construction.into(), openings: Vec::new() }
}

/// One storey of 12 m × 8 m × 3 m with no walls, and with a floor and a ceiling of air.
pub(crate) fn empty_hall() -> Building {
    let mut building: Building = ron::from_str(
        r#"(
        materials: {
            "perfect": (permittivity: 1.0, conductivity: 1e12),
            "lossless": (permittivity: 4.0, conductivity: 0.0),
            "foam": (permittivity: 1.5, conductivity: 0.02),
        },
        constructions: {
            "air": [("air", 0.1)],
            "mirror": [("perfect", 0.001)],
            "lossless": [("lossless", 0.03)],
            "concrete": [("concrete", 0.2)],
            "drywall": [("plasterboard", 0.0125), ("air", 0.075), ("plasterboard", 0.0125)],
            "lined": [("wood", 0.02), ("brick", 0.12)],
            "lined backwards": [("brick", 0.12), ("wood", 0.02)],
            "glass": [("glass", 0.006)],
        },
        storeys: [])"#,
    )
    .unwrap();
    let outline = rectangle(DVec2::ZERO, dvec2(12.0, 8.0));
    building.storeys.push(Storey {
        height: 3.0,
        outline,
        floor: "air".into(),
        ceiling: "air".into(),
        ..Storey::default()
    });
    building
}

pub(crate) fn ring(outline: &[DVec2], construction: &str) -> Vec<Wall> {
    let next = outline.iter().cycle().skip(1);
    outline.iter().zip(next).map(|(&from, &to)| wall(from.into(), to.into(), construction)).collect()
}

/// Numerical integration by Simpson's rule.
pub(crate) fn integral(low: f64, high: f64, steps: usize, value: impl Fn(f64) -> Complex64) -> Complex64 {
    let step = (high - low) / steps as f64;
    let weight =
        |index: usize| if index.is_multiple_of(steps) { 1.0 } else { 2.0 + 2.0 * (index % 2) as f64 };
    (0..=steps).map(|index| value(low + step * index as f64) * weight(index)).sum::<Complex64>() * step / 3.0
}

pub(crate) fn is_same(a: &Path, b: &Path) -> bool {
    is_within(0.01, a, b)
}

/// Whether two paths are one, with complex amplitudes that differ by less than this fraction.
fn is_within(tolerance: f32, a: &Path, b: &Path) -> bool {
    (a.reflections, a.transmissions) == (b.reflections, b.transmissions)
        && (a.delay_ns - b.delay_ns).abs() < 0.01
        && (a.amplitude() - b.amplitude()).norm() < tolerance * a.gain
        && a.departure.distance(b.departure) < 1e-3
        && a.arrival.distance(b.arrival) < 1e-3
}

/// Counts, over many links, the paths of one trace that another lacks.
#[derive(Default)]
pub(crate) struct Pool {
    paths: usize,
    missing: usize,
    spans_back_ends: bool,
}

impl Pool {
    /// The GPU shifts a link's ends by 50 µm to break ties. That turns a path which grazes a solid's face by
    /// some degrees.
    pub(crate) fn across_back_ends() -> Self {
        Self { spans_back_ends: true, ..Self::default() }
    }

    pub(crate) fn look_for(&mut self, wanted: &[Vec<Path>], among: &[Vec<Path>]) {
        let tolerance = if self.spans_back_ends { 0.05 } else { 0.01 };
        for (wanted, among) in wanted.iter().zip(among) {
            self.paths += wanted.len();
            self.missing += wanted
                .iter()
                .filter(|path| !among.iter().any(|other| is_within(tolerance, path, other)))
                .count();
        }
    }

    pub(crate) fn compare(&mut self, a: &[Vec<Path>], b: &[Vec<Path>]) {
        self.look_for(a, b);
        self.look_for(b, a);
    }

    #[track_caller]
    pub(crate) fn assert_complete(self) {
        self.assert_at_most(0.005);
    }

    #[track_caller]
    pub(crate) fn assert_at_most(self, missing_fraction: f64) {
        assert!(self.paths > 500, "only {} paths", self.paths);
        assert!(
            self.missing as f64 <= missing_fraction * self.paths as f64,
            "{} of {} paths are missing",
            self.missing,
            self.paths
        );
    }
}
