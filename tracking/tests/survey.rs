//! Surveys of anchors whose true positions and delays are known.

use glam::{DVec2, DVec3, dvec2};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use wavewalk_tracking::survey::{Link, Network, Node, Refusal, solve};

const ANCHORS: [[f64; 3]; 8] = [
    [0.0, 0.0, 2.5],
    [20.0, 0.0, 2.8],
    [20.5, 14.0, 2.4],
    [-0.5, 13.0, 3.0],
    [9.0, -0.5, 2.2],
    [11.0, 14.5, 2.6],
    [6.0, 6.0, 2.9],
    [15.0, 8.0, 2.3],
];

/// The ranges between all anchors, or between them and each of the tag's positions, each the mean of some
/// readings with 3 cm of noise. Each anchor adds `offset_m`, give or take 15 cm.
fn network(
    seed: u64,
    readings: f64,
    offset_m: f64,
    walk: &[DVec2],
    is_known: impl Fn(usize) -> bool,
) -> Network {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let offsets_m = ANCHORS.map(|_| offset_m + random.random_range(-0.15..0.15));
    let points: Vec<_> =
        ANCHORS.map(DVec3::from).into_iter().chain(walk.iter().map(|at| at.extend(1.2))).collect();
    let pairs = (0..points.len()).flat_map(|b| (0..b.min(8)).map(move |a| [a, b]));
    let links = pairs.filter(|&[_, b]| walk.is_empty() || b >= 8).map(|ends| {
        let added_m: f64 = ends.iter().filter_map(|&end| offsets_m.get(end)).sum();
        let noise_m = 0.03 / readings.sqrt() * random.sample::<f64, _>(StandardNormal);
        Link { ends, range_m: points[ends[0]].distance(points[ends[1]]) + added_m + noise_m }
    });
    let node = |(index, point): (usize, &DVec3)| Node {
        known: is_known(index).then(|| point.truncate()),
        z: point.z,
    };
    Network { nodes: points.iter().enumerate().map(node).collect(), anchors: 8, links: links.collect() }
}

fn max_error_m(network: &Network) -> f64 {
    let found = solve(network).unwrap().anchors;
    found
        .iter()
        .zip(ANCHORS)
        .map(|(found, [x, y, _])| found.position.distance(dvec2(x, y)))
        .fold(0.0, f64::max)
}

#[test]
fn eight_anchors_are_found_despite_their_delays_and_an_nlos_link() {
    for seed in 0..6 {
        let mut network = network(seed, 20.0, [0.3, 77.0][seed as usize % 2], &[], |node| node < 3);
        let nlos = 4 * seed as usize + 3;
        network.links[nlos].range_m += 1.5;
        let left_out: Vec<_> = solve(&network).unwrap().left_out.iter().map(|(link, _)| link.ends).collect();
        assert_eq!(left_out, [network.links[nlos].ends]);
        assert!(max_error_m(&network) < 0.1, "{seed}: {}", max_error_m(&network));
    }
}

#[test]
fn without_known_positions_the_first_two_anchors_set_the_frame() {
    assert!(max_error_m(&network(1, 20.0, 0.3, &[], |_| false)) < 0.15);
}

#[test]
fn a_walk_with_four_known_points_finds_the_anchors() {
    let on_walk = |step| {
        dvec2(10.0, 7.0)
            + DVec2::from_angle(0.4 * f64::from(step)) * dvec2(9.0, 6.0) * (1.0 - 0.02 * f64::from(step))
    };
    let walk: Vec<_> = (0..32).map(on_walk).collect();
    assert_within_three_sigmas(&network(2, 1.0, 0.5, &walk, |node| [8, 12, 16, 20].contains(&node)));
}

#[test]
fn single_readings_give_errors_within_their_stated_uncertainty() {
    (0..6).for_each(|seed| assert_within_three_sigmas(&network(seed, 1.0, 0.3, &[], |node| node < 3)));
}

fn assert_within_three_sigmas(network: &Network) {
    for (found, [x, y, _]) in solve(network).unwrap().anchors.iter().zip(ANCHORS) {
        let sigma_m = found.sigma_m.length();
        assert!(sigma_m < 0.25 && found.position.distance(dvec2(x, y)) < 3.0 * sigma_m, "{found:?}");
    }
}

#[test]
fn what_the_ranges_do_not_fix_is_refused() {
    assert_eq!(solve(&network(3, 1.0, 0.0, &[], |node| node < 2)).unwrap_err(), Refusal::Frame);
    let with_links_of_last = |count: usize| {
        let mut network = network(3, 1.0, 0.0, &[], |node| node < 3);
        network.links.retain(|link| link.ends[1] != 7 || link.ends[0] < count);
        solve(&network).unwrap_err()
    };
    assert_eq!(with_links_of_last(0), Refusal::Disconnected(7));
    assert_eq!(with_links_of_last(1), Refusal::Undetermined(7));
    assert_eq!(with_links_of_last(2), Refusal::Undetermined(7));
}
