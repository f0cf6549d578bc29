//! `ekf`, `grid` and the diagnosis, on synthetic logs with the faults of real ones.

use glam::{DVec2, DVec3, dvec2, dvec3};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use wavewalk_records::{Anchor, Fix, Range, Tdoa};
use wavewalk_tracking::TrackerKind::{Ekf, GatedEkf, Grid, GridSmoother};
use wavewalk_tracking::diagnosis::{Fault, Scaled, Snapshots, diagnose};
use wavewalk_tracking::{Area, Context, Lattice, Measurement, TrackerKind};

const TAG_Z: f64 = 1.2;
const HALL: [[f64; 3]; 6] = [
    [0.0, 0.0, 0.3],
    [9.0, -1.0, 3.0],
    [20.0, 0.5, 0.4],
    [19.0, 12.0, 3.0],
    [11.0, 13.0, 0.3],
    [1.0, 11.0, 2.8],
];

fn anchors(positions: &[[f64; 3]]) -> Vec<Anchor> {
    positions.iter().map(|&position| Anchor { id: "A".into(), position: position.into() }).collect()
}

fn context(anchors: &[Anchor]) -> Context<'_> {
    Context { anchors, tag_z: TAG_Z, ..Context::default() }
}

fn walk(time_s: f64) -> DVec3 {
    (dvec2(10.0, 6.0) + DVec2::from_angle(0.17 * time_s) * dvec2(7.0, 4.0)).extend(TAG_Z)
}

/// 40 s of ranges with 3 cm of noise, one every 20 ms. `change` may then change each.
fn log(anchors: &[Anchor], mut change: impl FnMut(&mut Range, &mut ChaCha8Rng)) -> Vec<Range> {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let ranges = (0..2000).map(|slot| {
        let (time_s, anchor) = (slot as f64 * 0.02, slot % anchors.len());
        let range_m =
            walk(time_s).distance(anchors[anchor].position) + 0.03 * random.sample::<f64, _>(StandardNormal);
        let mut range =
            Range { time_s, tag: "T".into(), anchor, range_m, rssi_dbm: None, first_path_dbm: None };
        change(&mut range, &mut random);
        range
    });
    ranges.collect()
}

/// Differences between random pairs, one every 10 ms, of a tag that is `rise_m` above its given height.
fn pairs(anchors: &[Anchor], rise_m: f64) -> Vec<Tdoa> {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    let differences = (0..2000).map(|slot| {
        let (time_s, anchor) = (f64::from(slot) * 0.01, random.random_range(0..anchors.len()));
        let reference = (anchor + random.random_range(1..anchors.len())) % anchors.len();
        let [to_anchor_m, to_reference_m] = [anchor, reference]
            .map(|index| (walk(time_s) + DVec3::Z * rise_m).distance(anchors[index].position));
        let difference_m = to_anchor_m - to_reference_m + 0.04 * random.sample::<f64, _>(StandardNormal);
        Tdoa { time_s, tag: "T".into(), anchor, reference, difference_m }
    });
    differences.collect()
}

fn run<'a>(kind: TrackerKind, context: Context, log: impl Iterator<Item = Measurement<'a>>) -> Vec<Fix> {
    let (mut tracker, mut fixes) = (kind.start(context).unwrap(), Vec::new());
    log.for_each(|measurement| tracker.update(measurement, &mut fixes));
    tracker.finish(&mut fixes);
    fixes
}

fn follow(kind: TrackerKind, context: Context, log: &[Range]) -> Vec<Fix> {
    run(kind, context, log.iter().map(Measurement::Range))
}

fn error(fix: &Fix) -> DVec2 {
    (fix.position - walk(fix.time_s)).truncate()
}

fn mean_error_m(fixes: &[Fix]) -> f64 {
    fixes.iter().map(|fix| error(fix).length()).sum::<f64>() / fixes.len() as f64
}

fn faults(anchors: &[Anchor], log: &[Range]) -> Vec<Fault> {
    let mut snapshots = Snapshots::default();
    snapshots.add(context(anchors), log.iter().map(Measurement::Range));
    diagnose(&snapshots).faults.into_iter().map(|(fault, _)| fault).collect()
}

#[test]
fn an_antenna_delay_of_any_size_is_estimated_and_named() {
    let anchors = anchors(&HALL);
    for offset_m in [-0.6, 0.4, 154.0] {
        let log = log(&anchors, |range, _| range.range_m += offset_m);
        assert!(mean_error_m(&follow(Ekf, context(&anchors), &log)) < 0.05, "{offset_m}");
        let [Fault::CommonOffset(found_m)] = faults(&anchors, &log)[..] else { panic!("{offset_m}") };
        assert!((found_m - offset_m).abs() < 0.03);
    }
}

#[test]
fn the_noise_of_wi_fi_ranges_is_learnt() {
    let anchors = anchors(&HALL);
    let log = log(&anchors, |range, random| {
        range.range_m += random.sample::<f64, _>(StandardNormal) + if range.anchor == 2 { 8.0 } else { 0.0 };
    });
    let [learnt_m, fixed_m] =
        [Ekf, GatedEkf].map(|kind| mean_error_m(&follow(kind, context(&anchors), &log)));
    assert!(learnt_m < 0.7 && learnt_m < fixed_m, "{learnt_m} against {fixed_m}");
}

#[test]
fn ekf_coasts_while_all_ranges_are_long_and_then_gives_no_fix() {
    let anchors = anchors(&HALL[..4]);
    let log = log(&anchors, |range, _| {
        let is_blocked = (10.0..11.0).contains(&range.time_s) || range.time_s > 30.0;
        range.range_m += f64::from(is_blocked) * [31.0, 24.0, 56.0, 9.0][range.anchor];
    });
    let fixes = follow(Ekf, context(&anchors), &log);
    assert!(fixes.iter().all(|fix| error(fix).length() < 1.0 && fix.time_s < 32.1));
    assert!(fixes.len() > 1450);
}

#[test]
fn differences_in_any_pairs_are_tracked_at_a_free_height() {
    let anchors = anchors(&HALL);
    let log = pairs(&anchors, 1.3);
    let singles: Vec<_> = log.iter().map(|difference| [difference]).collect();
    let context = Context { frees_height: true, ..context(&anchors) };
    let fixes = run(Ekf, context, singles.iter().map(|single| Measurement::Tdoa(single)));
    assert!(fixes.len() > 1950 && mean_error_m(&fixes) < 0.08, "{}", mean_error_m(&fixes));
}

#[test]
fn anchors_in_a_line_are_named_and_walls_choose_the_side() {
    let anchors = anchors(&[[0.0, 0.0, 2.5], [7.0, -0.1, 2.5], [14.0, 0.05, 2.5], [21.0, -0.06, 2.5]]);
    let log = log(&anchors, |_, _| {});
    assert_eq!(faults(&anchors, &log), [Fault::Mirror]);
    for side in [1.0, -1.0] {
        let corners = [dvec2(-1.0, -0.3 * side), dvec2(22.0, 12.0 * side)];
        let area = Area { low: corners[0].min(corners[1]), high: corners[0].max(corners[1]) };
        let fixes = follow(Ekf, Context { area, ..context(&anchors) }, &log);
        assert!(fixes.len() > 1900 && fixes.iter().all(|fix| fix.position.y * side > 1.0));
    }
}

#[test]
fn most_fixes_lie_within_their_ellipse_when_errors_last() {
    let anchors = anchors(&HALL);
    let mut lasting_m = [0.0; 6];
    let log = log(&anchors, |range, random| {
        let error_m = &mut lasting_m[range.anchor];
        *error_m = 0.95 * *error_m + 0.04 * random.sample::<f64, _>(StandardNormal);
        range.range_m += *error_m;
    });
    let fixes = follow(Ekf, context(&anchors), &log);
    let within = fixes.iter().filter(|fix| fix.uncertainty.unwrap().holds(error(fix))).count();
    let fraction = within as f64 / fixes.len() as f64;
    assert!((0.85..0.995).contains(&fraction), "{fraction}");
}

#[test]
fn the_grid_follows_long_tails_and_its_smoother_does_better() {
    let anchors = anchors(&HALL);
    let log = log(&anchors, |range, random| {
        range.range_m += 0.5 * random.sample::<f64, _>(StandardNormal);
        range.range_m += f64::from(random.random_bool(0.3)) * random.random_range(0.0..15.0);
    });
    let lattice = Lattice::of_area(Area { low: dvec2(-1.0, -2.0), high: dvec2(21.0, 14.0) }).unwrap();
    let context = Context { lattice: Some(&lattice), ..context(&anchors) };
    let [filtered, smoothed] = [Grid, GridSmoother].map(|kind| follow(kind, context, &log));
    assert!(
        filtered.len() > 190
            && filtered.iter().map(|fix| fix.time_s).eq(smoothed.iter().map(|fix| fix.time_s))
    );
    let [filtered_m, smoothed_m] = [filtered, smoothed].map(|fixes| mean_error_m(&fixes));
    assert!(smoothed_m < filtered_m && filtered_m < 0.8, "{smoothed_m} and {filtered_m}");
}

#[test]
fn each_fault_of_an_anchor_is_named() {
    let (sound, mut wrong) = (anchors(&HALL), anchors(&HALL));
    let clean = log(&sound, |_, _| {});
    assert_eq!(faults(&sound, &clean), []);
    wrong.swap(1, 4);
    assert_eq!(faults(&wrong, &clean), [Fault::Swapped(1, 4)]);
    wrong.swap(1, 4);
    wrong[3].position += dvec3(-3.0, 2.0, 0.0);
    let [Fault::Moved(3, to)] = faults(&wrong, &clean)[..] else { panic!("moved") };
    assert!(to.distance(sound[3].position.truncate()) < 0.2);

    let of_third = |change: fn(f64) -> f64| {
        log(&sound, |range, _| {
            range.range_m = if range.anchor == 2 { change(range.range_m) } else { range.range_m }
        })
    };
    assert_eq!(faults(&sound, &of_third(|_| 9.0)), [Fault::Stuck(2)]);
    let [Fault::AnchorOffset(2, by_m)] = faults(&sound, &of_third(|range_m| range_m - 1.5))[..] else {
        panic!("offset")
    };
    assert!((by_m + 1.5).abs() < 0.1);
    let silent: Vec<_> = clean.into_iter().filter(|range| range.anchor != 5 || range.time_s < 5.0).collect();
    assert!(matches!(faults(&sound, &silent)[..], [Fault::Dead(5, Some(_))]));
}

#[test]
fn wrong_units_and_nonsense_are_named_and_nlos_is_not() {
    let anchors = anchors(&HALL);
    for (per_metre, symbol) in [(100.0, "cm"), (1000.0, "mm"), (3.2808, "ft")] {
        let found = faults(&anchors, &log(&anchors, |range, _| range.range_m *= per_metre));
        assert!(matches!(found[..], [Fault::Unit(Scaled::Measurements, unit)] if unit.symbol == symbol));
    }
    let nonsense = log(&anchors, |range, random| range.range_m = random.random_range(1.0..30.0));
    assert_eq!(faults(&anchors, &nonsense), [Fault::Unexplained]);
    let nlos = log(&anchors, |range, random| range.range_m += random.random::<f64>().powi(4) * 3.0);
    assert_eq!(faults(&anchors, &nlos), []);
}

#[test]
fn a_walk_outside_the_building_is_named() {
    let (anchors, mut snapshots) = (anchors(&HALL), Snapshots::default());
    let area = Area { low: dvec2(0.0, 0.0), high: dvec2(8.0, 12.0) };
    snapshots
        .add(Context { area, ..context(&anchors) }, log(&anchors, |_, _| {}).iter().map(Measurement::Range));
    assert_eq!(diagnose(&snapshots).faults, [(Fault::Outside, None)]);
}
