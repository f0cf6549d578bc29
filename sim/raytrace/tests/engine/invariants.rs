//! Invariants of every building, tested on seeded random ones.

use std::ops::Range;

use glam::dvec2;
use wavewalk_building::Storey;
use wavewalk_propagation::Limits;
use wavewalk_propagation::{LIGHT_M_PER_NS, Path};
use wavewalk_raytrace::{Adapter, Backend, Engine, TraceError};

use crate::random::{Case, case};
use crate::support::{FREQUENCY_GHZ, Pool, WAVENUMBER_PER_M, backends, gpu_backend, is_same, links};

const LIMITS: Limits = Limits {
    max_interactions: 6,
    max_reflections: 4,
    max_diffractions: 2,
    reflects_with_diffraction: None,
    max_loss_db: 105.0,
    ray_factor: 1,
};

/// A software GPU adapter is some twenty times slower than the CPU back end, so it gets fewer buildings.
fn seeds(backend: &Backend) -> Range<u64> {
    if matches!(backend, Backend::Cpu) { 0..12 } else { 0..2 }
}

fn trace(case: &Case, limits: Limits, backend: &Backend) -> Vec<Vec<Path>> {
    links(&case.building, limits, backend, case.anchor, &case.points)
}

#[test]
fn paths_do_not_depend_on_other_points_their_order_or_the_threads() {
    let threads = |count| rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap();
    for backend in backends() {
        for seed in seeds(backend) {
            let mut case = case(seed);
            let mut all = threads(3).install(|| trace(&case, LIMITS, backend));
            all.reverse();
            case.points.reverse();
            case.points.truncate(5);
            assert_eq!(threads(1).install(|| trace(&case, LIMITS, backend)), all[..5], "seed {seed}");
        }
    }
}

#[test]
fn paths_do_not_depend_on_how_or_where_the_building_is_drawn() {
    for backend in backends() {
        let (mut redrawn, mut moved) = (Pool::default(), Pool::default());
        for seed in seeds(backend) {
            let original = trace(&case(seed), LIMITS, backend);
            redrawn.compare(&original, &trace(&case(seed).redraw(), LIMITS, backend));
            moved.compare(
                &original,
                &trace(&case(seed).translate(dvec2(461_234.567, 5_102_345.678)), LIMITS, backend),
            );
        }
        redrawn.assert_complete();
        moved.assert_complete();
    }
}

#[test]
fn wider_limits_remove_no_path() {
    let narrow = Limits { max_interactions: 5, max_reflections: 3, max_loss_db: 100.0, ..LIMITS };
    for backend in backends() {
        let mut pool = Pool::default();
        for case in seeds(backend).map(case) {
            let within = trace(&case, narrow, backend);
            pool.look_for(&within, &trace(&case, LIMITS, backend));
            let keeps_limits = |path: &Path| {
                path.reflections <= 3
                    && path.reflections + path.transmissions <= 5
                    && path.gain_db() > -100.01
            };
            assert!(within.iter().flatten().all(keeps_limits));
        }
        pool.assert_complete();
    }
}

#[test]
fn no_path_is_listed_twice_gains_or_outruns_light() {
    for backend in backends() {
        for case in seeds(backend).map(|seed| case(seed).redraw()) {
            for (paths, point) in trace(&case, LIMITS, backend).iter().zip(&case.points) {
                for (index, path) in paths.iter().enumerate() {
                    let is_duplicate = |other: &Path| {
                        is_same(path, other) && (path.signature - other.signature).abs() < 1e-3
                    };
                    assert!(!paths[..index].iter().any(is_duplicate), "{path:?}");
                    assert!(f64::from(path.gain) * 2.0 * WAVENUMBER_PER_M * path.length_m <= 1.0 + 1e-6);
                    assert!(path.delay_ns * LIGHT_M_PER_NS >= case.anchor.distance(*point) - 1e-12);
                }
            }
        }
    }
}

#[test]
fn swapping_the_ends_gives_the_same_paths() {
    for backend in backends() {
        let mut pool = Pool::default();
        for case in seeds(backend).map(case) {
            for (forward, &point) in trace(&case, LIMITS, backend).into_iter().zip(&case.points).take(3) {
                let mut back = links(&case.building, LIMITS, backend, point, &[case.anchor]);
                back[0].iter_mut().for_each(|path| std::mem::swap(&mut path.departure, &mut path.arrival));
                pool.compare(&[forward], &back);
            }
        }
        pool.assert_complete();
    }
}

#[test]
fn rays_stop_well_before_their_cap_in_a_storey_that_nothing_leaves() {
    let Case { mut building, anchor, points } = case(2);
    building.storeys[0].ceiling = "mirror".into();
    building.storeys.push(Storey { floor: "mirror".into(), ..building.storeys[0].clone() });
    building.storeys[0].floor = "mirror".into();
    let source =
        Engine::new(&building, FREQUENCY_GHZ, LIMITS, &Backend::Cpu).unwrap().source(anchor).unwrap();
    assert!(source.completeness().rays < 500_000, "{:?}", source.completeness());
    let counts = source.trace(&[points[0], points[0].with_z(4.5)], |_, paths| paths.len()).unwrap();
    assert!(counts[0] > 10 && counts[1] == 0, "{counts:?}");
}

#[test]
fn four_times_the_rays_find_next_to_nothing_more() {
    let mut pool = Pool::default();
    for case in (0..4).map(case) {
        let [(few, some), (many, all)] = [1, 4].map(|ray_factor| {
            let engine = Engine::of_rays_alone(
                &case.building,
                FREQUENCY_GHZ,
                Limits { ray_factor, ..LIMITS },
                &Backend::Cpu,
            )
            .unwrap();
            let source = engine.source(case.anchor).unwrap();
            (source.completeness().rays, source.trace(&case.points, |_, paths| paths.to_vec()).unwrap())
        });
        assert!(many.abs_diff(4 * few) < 8, "{few} and {many}");
        pool.look_for(&all, &some);
    }
    pool.assert_complete();
}

#[test]
fn a_gpu_that_is_lost_or_too_small_is_an_error_unless_the_cpu_may_take_over() {
    let (case, limits) = (case(1), Limits { max_reflections: 2, ..LIMITS });
    let expected = trace(&case, limits, &Backend::Cpu);
    // The device is lost before the building's upload (0), before SBR (1) or before the links are traced (2);
    // or its queues are too small (3).
    for (queue_bytes, lost_at) in [(1 << 20, 0), (1 << 20, 1), (1 << 20, 2), (512, 3)] {
        for may_fall_back in [false, true] {
            let Some(Backend::Gpu(gpu)) = gpu_backend(Adapter::separate_device(queue_bytes)) else { return };
            let backend =
                if may_fall_back { Backend::GpuElseCpu(gpu.clone()) } else { Backend::Gpu(gpu.clone()) };
            let enter_step = |step| (step == lost_at).then(|| gpu.lose());
            enter_step(0);
            let traced = Engine::new(&case.building, FREQUENCY_GHZ, limits, &backend).and_then(|engine| {
                enter_step(1);
                let source = engine.source(case.anchor)?;
                enter_step(2);
                Ok((source.trace(&case.points, |_, paths| paths.to_vec())?, engine.gpu_failure().is_some()))
            });
            assert_eq!(traced.ok(), may_fall_back.then(|| (expected.clone(), true)), "{lost_at}");
        }
    }
}

#[test]
fn full_gpu_buffers_lead_to_more_batches_or_an_error() {
    let open = |queue_bytes| gpu_backend(Adapter::separate_device(queue_bytes));
    let (Some(roomy), Some(small), Some(tiny)) = (backends().nth(1), open(32 << 10), open(512)) else {
        return;
    };
    let (case, limits) = (case(1), Limits { max_reflections: 3, max_loss_db: 130.0, ..LIMITS });
    let expected = trace(&case, limits, roomy);
    assert!(expected.concat().len() * 64 > 32 << 10, "the arrivals must overflow their queue");
    assert_eq!(trace(&case, limits, &small), expected);
    let engine = Engine::new(&case.building, FREQUENCY_GHZ, limits, &tiny).unwrap();
    let traced = engine.source(case.anchor).and_then(|source| source.trace(&case.points, |_, _| ()));
    assert!(matches!(traced, Err(TraceError::TooManyPaths)));
}

#[test]
fn limits_that_allow_too_many_paths_lead_to_an_error() {
    let mut case = case(1);
    let storey = &mut case.building.storeys[0];
    (storey.floor, storey.ceiling) = ("mirror".into(), "mirror".into());
    storey.walls[..4].iter_mut().for_each(|wall| wall.construction = "mirror".into());
    let limits = Limits { max_interactions: 64, max_reflections: 64, max_loss_db: 300.0, ..LIMITS };
    let engine = Engine::new(&case.building, FREQUENCY_GHZ, limits, &Backend::Cpu).unwrap();
    let traced = engine.source(case.anchor).and_then(|source| source.trace(&case.points, |_, _| ()));
    assert!(matches!(traced, Err(TraceError::TooManyPaths)));
}
