//! Beam tracing against 3D SBR, which shares none of its search, and the cutoffs of late, weak paths.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3, dvec2, dvec3};
use wavewalk_building::{Building, Mesh, Solid, Storey};
use wavewalk_propagation::{Cutoff, Limits, Path, Polarisations};
use wavewalk_raytrace::{Backend, Cutoffs, Engine};

use crate::random::{Case, case};
use crate::support::{FREQUENCY_GHZ, Pool, backends, rectangle};

const LIMITS: Limits = Limits {
    max_interactions: 6,
    max_reflections: 5,
    max_diffractions: 0,
    reflects_with_diffraction: None,
    max_loss_db: 110.0,
    ray_factor: 1,
};

fn engine(building: &Building, limits: Limits) -> Engine {
    assert!(!building.problems().has_errors(), "{:?}", building.problems());
    Engine::new(building, FREQUENCY_GHZ, limits, &Backend::Cpu).unwrap()
}

/// The number of rays, and each link's paths as a slanted antenna receives them.
fn trace(engine: &Engine, case: &Case, polarisations: Polarisations) -> (u64, Vec<Vec<Path>>) {
    let source = engine.source_with(case.anchor, polarisations, None).unwrap();
    let slanted = |path: &Path| path.project_onto_antenna([Vec3::ONE, Vec3::ZERO]);
    let links = source.trace(&case.points, |_, paths| paths.iter().map(slanted).collect()).unwrap();
    (source.completeness().rays, links)
}

/// The paths that each method finds and the other does not.
#[derive(Default)]
struct Comparison {
    lost_by_beams: Pool,
    lost_by_rays: Pool,
}

impl Comparison {
    /// Returns the number of rays that beam tracing needed as well.
    fn add(&mut self, case: &Case, limits: Limits, polarisations: Polarisations) -> u64 {
        let (rays, by_beams) = trace(&engine(&case.building, limits), case, polarisations);
        let (_, by_rays) = trace(
            &Engine::of_rays_alone(&case.building, FREQUENCY_GHZ, limits, &Backend::Cpu).unwrap(),
            case,
            polarisations,
        );
        self.lost_by_beams.look_for(&by_rays, &by_beams);
        self.lost_by_rays.look_for(&by_beams, &by_rays);
        let count = |links: &[Vec<Path>]| links.iter().map(Vec::len).sum::<usize>();
        assert!(count(&by_beams) * 100 <= count(&by_rays) * 101, "beams find paths twice");
        rays
    }
}

/// A closed mesh from its lower and its upper four corners.
fn block(lower: [DVec3; 4], upper: [DVec3; 4], material: &str) -> Mesh {
    let sides =
        (0..4).map(|side| vec![lower[side], lower[(side + 1) % 4], upper[(side + 1) % 4], upper[side]]);
    let faces = sides.chain([lower.into(), upper.into()]).collect();
    Mesh { material: Some(material.into()), faces, ..Mesh::default() }
}

fn level(low: (f64, f64), high: (f64, f64), z: f64) -> [DVec3; 4] {
    let corners = rectangle(low.into(), high.into());
    std::array::from_fn(|corner| corners[corner].extend(z))
}

/// A random building with furniture of every kind: solids that touch a wall or each other, one inside
/// another, a table top on no legs, and a shelf that is a sheet. Its floor has an opening.
fn furnished(seed: u64) -> Case {
    let mut case = case(seed);
    let solid = |low, high, height, material: &str| Solid {
        outline: rectangle(low, high),
        height,
        material: material.into(),
    };
    case.building.storeys[0].floor_openings.push(rectangle(dvec2(5.0, 2.0), dvec2(7.0, 5.0)));
    case.building.storeys[0].solids.extend([
        solid(dvec2(0.0, 6.1), dvec2(0.4, 7.1), 1.9, "metal"),
        solid(dvec2(7.1, 6.1), dvec2(9.1, 6.9), 0.4, "wood"),
        solid(dvec2(9.1, 6.1), dvec2(9.4, 7.4), 2.1, "foam"),
        solid(dvec2(8.1, 6.3), dvec2(8.4, 6.4), 1.1, "lossless"),
    ]);
    let table = block(level((0.6, 0.6), (1.9, 2.9), 0.7), level((0.6, 0.6), (1.9, 2.9), 0.75), "wood");
    let shelf = Mesh {
        construction: Some("glass".into()),
        faces: vec![level((9.6, 2.1), (11.9, 3.4), 2.2).into()],
        ..Mesh::default()
    };
    case.building.meshes.extend([table, shelf]);
    let is_free = |position: &DVec3| case.building.solid_around(*position).is_none();
    assert!(is_free(&case.anchor));
    // Under and over the anchor, over a solid, inside one, and outdoors near and far.
    case.points.extend([
        case.anchor.with_z(0.45),
        case.anchor.with_z(2.9),
        dvec3(7.7, 6.5, 0.6),
        dvec3(7.4, 6.6, 0.2),
    ]);
    case.points.extend([dvec3(-0.5, 3.0, 1.0), dvec3(-6.0, 3.3, 1.1), dvec3(20.0, 12.0, 2.0)]);
    case
}

#[test]
fn beams_find_all_that_rays_find_among_furniture() {
    let circular = Polarisations { anchor: Some([Vec3::X, Vec3::Z]), needs_cross_polar: true };
    let mut comparison = Comparison::default();
    for (seed, polarisations) in
        (0..8).zip([Polarisations::default(), Polarisations::default(), circular].into_iter().cycle())
    {
        assert_eq!(comparison.add(&furnished(seed), LIMITS, polarisations), 0, "seed {seed} needs rays");
    }
    // The two may break the tie differently for a ray exactly at the edge of a door.
    comparison.lost_by_beams.assert_at_most(1e-3);
    comparison.lost_by_rays.assert_complete();
}

#[test]
fn rays_add_the_paths_that_a_tilted_face_reflects() {
    let mut comparison = Comparison::default();
    for mut case in (0..3).map(furnished) {
        let mut top = level((3.1, 6.1), (4.4, 7.4), 0.1);
        top[2..].iter_mut().for_each(|corner| corner.z = 0.45);
        case.building.meshes.push(block(level((3.1, 6.1), (4.4, 7.4), 0.0), top, "foam"));
        let pane = vec![dvec3(6.2, 2.2, 2.6), dvec3(7.4, 2.2, 2.9), dvec3(7.0, 4.3, 2.7)];
        case.building.meshes.push(Mesh {
            construction: Some("glass".into()),
            faces: vec![pane],
            ..Mesh::default()
        });
        assert!(comparison.add(&case, LIMITS, Polarisations::default()) > 0);
    }
    comparison.lost_by_beams.assert_complete();
    comparison.lost_by_rays.assert_complete();
}

#[test]
fn a_ceiling_that_is_partly_a_roof_is_traced_by_beams() {
    let mut comparison = Comparison::default();
    for mut case in (0..2).map(case) {
        let outline = rectangle(dvec2(0.0, 0.0), dvec2(5.5, 8.0));
        case.building.storeys.push(Storey {
            outline,
            height: 2.5,
            floor: "drywall".into(),
            ceiling: "glass".into(),
            ..Storey::default()
        });
        comparison.add(&case, LIMITS, Polarisations::default());
    }
    comparison.lost_by_beams.assert_complete();
    comparison.lost_by_rays.assert_complete();
}

#[test]
fn paths_that_stay_in_a_storey_and_paths_that_leave_it_are_all_paths() {
    let mut comparisons = <[Comparison; 3]>::default();
    for (seed, anchor_storey, slab) in
        [(2, 1, "concrete"), (5, 0, "drywall"), (3, 2, "concrete"), (4, 1, "mirror")]
    {
        let mut tower = case(seed);
        tower.building.storeys = (seed..seed + 3).map(|seed| case(seed).building.storeys.remove(0)).collect();
        tower.building.storeys[anchor_storey] = case(seed).building.storeys.remove(0);
        for storey in &mut tower.building.storeys {
            (storey.floor, storey.ceiling) = (slab.into(), slab.into());
            storey.floor_openings.push(rectangle(dvec2(5.0, 2.0), dvec2(7.0, 5.0)));
        }
        let storeys: Vec<_> =
            tower.building.storey_heights().map(|storey| [storey.floor_z, storey.ceiling_z]).collect();
        let on_storey = |above: usize| {
            let floor_z = storeys[(anchor_storey + above) % 3][0];
            tower.points.iter().map(|point| point + DVec3::Z * floor_z).collect::<Vec<_>>()
        };
        // Receiver points inside the slab's opening, and outdoors.
        let slab_z = storeys[0][1].midpoint(storeys[1][0]);
        let others = [2.5, 3.0, 3.5, 4.0, 4.5]
            .into_iter()
            .flat_map(|y| [dvec3(6.0, y, slab_z), dvec3(-2.0, y, y + 1.0)]);
        let groups = [on_storey(0), [on_storey(1), on_storey(2)].concat(), others.collect()];
        tower.anchor.z += storeys[anchor_storey][0];
        for (comparison, points) in comparisons.iter_mut().zip(groups) {
            tower.points = points;
            comparison.add(
                &tower,
                Limits { max_reflections: 4, max_loss_db: 105.0, ..LIMITS },
                Polarisations::default(),
            );
        }
    }
    for comparison in comparisons {
        comparison.lost_by_beams.assert_complete();
        comparison.lost_by_rays.assert_complete();
    }
}

/// The furnished building with a leaning pane, a round pillar and a storey above. Points lie in both storeys.
fn with_everything(seed: u64) -> Case {
    let mut case = furnished(seed);
    let pane = vec![dvec3(6.2, 2.2, 2.6), dvec3(7.4, 2.2, 2.9), dvec3(7.0, 4.3, 2.7)];
    case.building.meshes.push(Mesh {
        construction: Some("glass".into()),
        faces: vec![pane],
        ..Mesh::default()
    });
    let round = (0..16)
        .map(|side| dvec2(3.7, 6.7) + 0.3 * DVec2::from_angle(std::f64::consts::FRAC_PI_8 * f64::from(side)));
    case.building.storeys[0].solids.push(Solid {
        outline: round.collect(),
        height: 2.6,
        material: "concrete".into(),
    });
    case.building
        .storeys
        .push(Storey { floor: "drywall".into(), ..crate::random::case(seed + 1).building.storeys.remove(0) });
    case.points.extend_from_within(..6);
    case.points.iter_mut().rev().take(6).for_each(|point| point.z += 3.3);
    case
}

#[test]
fn the_gpu_finds_the_paths_of_the_cpu_by_beams_by_rays_and_in_shadows() {
    let Some(gpu) = backends().nth(1) else { return };
    let circular = Polarisations { anchor: Some([Vec3::X, Vec3::Z]), needs_cross_polar: true };
    let limits = Limits { max_reflections: 2, max_diffractions: 2, max_loss_db: 130.0, ..LIMITS };
    let [mut specular, mut diffracted] = [(); 2].map(|()| Pool::across_back_ends());
    for seed in 0..10 {
        let case = if seed < 8 { furnished(seed) } else { with_everything(seed) };
        let polarisations = if seed == 1 { circular } else { Polarisations::default() };
        let on_cpu = engine(&case.building, limits);
        let [(_, expected), (rays, found)] =
            [&on_cpu, &on_cpu.on(gpu).unwrap()].map(|engine| trace(engine, &case, polarisations));
        assert_eq!(rays == 0, seed < 8, "beams find all paths in one storey without tilted faces");
        for (pool, is_diffracted) in [(&mut specular, false), (&mut diffracted, true)] {
            let [expected, found] = [&expected, &found].map(|links| {
                let of_kind = |path: &Path| (path.diffractions > 0) == is_diffracted;
                Vec::from_iter(links.iter().map(|paths| paths.iter().copied().filter(of_kind).collect()))
            });
            pool.compare(&expected, &found);
        }
    }
    specular.assert_complete();
    diffracted.assert_at_most(0.01);
}

#[test]
fn the_gpus_rays_alone_find_the_paths_of_its_beams() {
    let Some(gpu) = backends().nth(1) else { return };
    let (case, limits, mut pool) = (furnished(0), Limits { max_reflections: 3, ..LIMITS }, Pool::default());
    let by_rays = Engine::of_rays_alone(&case.building, FREQUENCY_GHZ, limits, gpu).unwrap();
    let [expected, found] = [engine(&case.building, limits).on(gpu).unwrap(), by_rays]
        .map(|engine| trace(&engine, &case, Polarisations::default()).1);
    pool.compare(&expected, &found);
    pool.assert_complete();
}

#[test]
fn the_bounds_for_vertical_antennas_lose_next_to_nothing_against_the_strict_ones() {
    let mut pool = Pool::default();
    for case in (0..4).map(furnished) {
        let [estimated, strict] = [1, 4].map(|ray_factor| {
            let limits = Limits { ray_factor, max_diffractions: 0, ..Limits::default() };
            trace(&engine(&case.building, limits), &case, Polarisations::default()).1
        });
        pool.look_for(&strict, &estimated);
    }
    pool.assert_at_most(1e-3);
}

#[test]
fn more_paths_than_a_batch_holds_are_all_found() {
    let Case { building, anchor, .. } = case(3);
    let source = engine(&building, Limits { max_diffractions: 0, max_loss_db: 150.0, ..Limits::default() })
        .source(anchor)
        .unwrap();
    let points: Vec<_> = (0..4_000).map(|index| dvec3(0.3 + 0.0028 * f64::from(index), 7.0, 1.3)).collect();
    let counts = source.trace(&points, |_, paths| paths.len()).unwrap();
    assert!(counts.iter().sum::<usize>() > 1_500_000, "{}", counts.iter().sum::<usize>());
    let few: Vec<_> = points.iter().copied().step_by(97).collect();
    assert!(source.trace(&few, |_, paths| paths.len()).unwrap().iter().eq(counts.iter().step_by(97)));
}

/// The cutoffs of a tail that is 10 dB under free space, and has built up 3 m after the direct wave.
fn cutoffs(anchor: DVec3) -> Option<Cutoffs> {
    Some(Arc::new(move |point| {
        let distance_m = anchor.distance(point) as f32;
        Cutoff {
            early_m: distance_m + 3.0,
            guard_m: 1.0,
            link_loss_db: 54.5 + 20.0 * (distance_m + 1.0).log10(),
            db_per_reflection: 1.3,
        }
    }))
}

#[test]
fn a_cutoff_drops_the_same_late_paths_both_ways_and_little_power() {
    for backend in backends() {
        let (mut swapped, mut kept, mut counts) = (Pool::default(), Pool::default(), [0; 2]);
        for case in (0..if matches!(backend, Backend::Cpu) { 8 } else { 2 }).map(case) {
            let engine =
                Engine::new(&case.building, FREQUENCY_GHZ, Limits { max_loss_db: 120.0, ..LIMITS }, backend)
                    .unwrap();
            let trace = |anchor: DVec3, points: &[DVec3], cutoffs| {
                let source = engine.source_with(anchor, Polarisations::default(), cutoffs).unwrap();
                source.trace(points, |_, paths| paths.to_vec()).unwrap()
            };
            let (all, cut) = (
                trace(case.anchor, &case.points, None),
                trace(case.anchor, &case.points, cutoffs(case.anchor)),
            );
            kept.look_for(&cut, &all);
            for (all, cut) in all.iter().zip(&cut) {
                let rough = |path: &Path| path.power() * 10_f64.powf(-0.13 * f64::from(path.reflections));
                let [whole, part] = [all, cut].map(|paths| paths.iter().map(rough).sum::<f64>());
                let tail = 10_f64.powf(-5.45) / (all[0].length_m + 1.0).powi(2);
                assert!((whole + tail) / (part + tail) < 1.12 && all[0].delay_ns == cut[0].delay_ns);
                counts = [counts[0] + all.len(), counts[1] + cut.len()];
            }
            for (forward, &point) in
                cut.into_iter().zip(&case.points).take(if matches!(backend, Backend::Cpu) { 12 } else { 0 })
            {
                let mut back = trace(point, &[case.anchor], cutoffs(point));
                back[0].iter_mut().for_each(|path| std::mem::swap(&mut path.departure, &mut path.arrival));
                swapped.compare(&[forward], &back);
            }
        }
        assert!(counts[1] * 3 < counts[0], "{counts:?}");
        if matches!(backend, Backend::Cpu) {
            kept.assert_complete();
            swapped.assert_complete();
        }
    }
}
