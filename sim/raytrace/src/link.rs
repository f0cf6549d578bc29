//! A link's two ends, and how what a back end finds between them becomes its list of paths.

use std::f64::consts::TAU;

use glam::{DVec3, Vec3, dvec3};
use num_complex::Complex32;

use crate::{LIGHT_M_PER_NS, Path, Polarisations};

/// Ends that are nearer than this are one place, and have no paths.
const SHORTEST_LINK_M: f64 = 1e-6;
/// Two paths that agree this well are one, found on both sides of a seam.
const SAME_DELAY_NS: f64 = 1e-3;
const SAME_DIRECTION_RAD: f32 = 1e-4;
pub(crate) const SAME_SIGNATURE: f32 = 2e-4;

/// An end of a link, relative to the building's centre.
///
/// Plans use round numbers, so paths often run exactly through corners and seams. Each end is
/// therefore traced a tiny step away, which settles every such tie as some neighbouring point
/// would (Edelsbrunner and Mücke's simulation of simplicity). The step depends on the place
/// alone, so swapping the ends changes nothing, and it is taken out of the lengths again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct End {
    exact: DVec3,
    pub(crate) nudged: DVec3,
    nudge_m: f64,
    /// Of the link, at its anchor.
    pub(crate) polarisations: Polarisations,
}

impl End {
    pub(crate) fn new(exact: DVec3, nudge_m: f64) -> Self {
        let wave = |bearing: DVec3, phase: f64| {
            let sine = (exact.dot(bearing) + phase).sin();
            (0.5 + 0.5 * sine.abs()).copysign(sine)
        };
        let step = dvec3(
            wave(dvec3(7.13, 3.71, 5.37), 0.61),
            wave(dvec3(-4.19, 8.53, 2.97), 1.93),
            wave(dvec3(2.39, -6.11, 9.29), 4.07),
        );
        Self { exact, nudged: exact + step * nudge_m, nudge_m, polarisations: Polarisations::default() }
    }
}

/// How far the nudges at both ends can tilt a vertical path.
#[inline(always)]
pub(crate) fn plumb_sine(nudge_m: f64, length_m: f32) -> f32 {
    4.0 * nudge_m as f32 / length_m
}

/// A path between nudged ends, as a back end reports it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrival {
    pub(crate) length_m: f64,
    /// Delay beyond that of the length, as a distance in air.
    pub(crate) excess_m: f32,
    /// E·θ̂, without spreading and without the carrier's turn along the length.
    pub(crate) received: Complex32,
    /// The same for E·φ̂, where φ̂ is the heading × θ̂.
    pub(crate) cross: Complex32,
    pub(crate) departure: Vec3,
    /// The direction of travel at the point.
    pub(crate) heading: Vec3,
    pub(crate) signature: f32,
    pub(crate) reflections: u8,
    pub(crate) transmissions: u8,
    pub(crate) diffractions: u8,
}

/// Replaces `paths` by those of one link, earliest first, whatever the order of the arrivals.
pub(crate) fn assemble(
    (anchor, point): (End, End),
    arrivals: &[Arrival],
    wavenumber_per_m: f64,
    paths: &mut Vec<Path>,
) {
    paths.clear();
    let distance_m = anchor.exact.distance(point.exact);
    if distance_m < SHORTEST_LINK_M {
        return;
    }
    paths.extend(arrivals.iter().map(|arrival| {
        let nudges_m = (point.nudged - point.exact).dot(arrival.heading.as_dvec3())
            - (anchor.nudged - anchor.exact).dot(arrival.departure.as_dvec3());
        let length_m = match arrival.reflections + arrival.diffractions {
            0 => distance_m,
            _ => distance_m.max(arrival.length_m - nudges_m),
        };
        let phase_rad = |part: Complex32| {
            let turns = (f64::from(part.arg()) - wavenumber_per_m * length_m) / TAU;
            ((turns - turns.round()) * TAU) as f32
        };
        let is_crossed = anchor.polarisations.has_any_at_points;
        let spreading = (0.5 / (wavenumber_per_m * length_m)) as f32;
        let plumbed = |direction: Vec3| match direction.truncate().length()
            <= plumb_sine(anchor.nudge_m, length_m as f32)
        {
            true => Vec3::new(0.0, 0.0, direction.z.signum()),
            false => direction,
        };
        Path {
            length_m,
            delay_ns: distance_m.max(length_m + f64::from(arrival.excess_m)) / LIGHT_M_PER_NS,
            // Within λ/4π of the anchor, the far-field formula would give a gain.
            gain: arrival.received.norm_sqr().sqrt().min(1.0) * spreading.min(1.0),
            phase_rad: phase_rad(arrival.received),
            cross_gain: if is_crossed { arrival.cross.norm().min(1.0) * spreading.min(1.0) } else { 0.0 },
            cross_phase_rad: if is_crossed { phase_rad(arrival.cross) } else { 0.0 },
            diffractions: arrival.diffractions,
            departure: plumbed(arrival.departure),
            arrival: plumbed(-arrival.heading),
            signature: arrival.signature,
            reflections: arrival.reflections,
            transmissions: arrival.transmissions,
        }
    }));
    paths.sort_unstable_by(|a, b| {
        a.delay_ns.total_cmp(&b.delay_ns).then_with(|| tie_break(a).cmp(&tie_break(b)))
    });
    remove_doubles(paths);
}

fn tie_break(path: &Path) -> impl Ord {
    let bits = |vector: Vec3| vector.to_array().map(f32::to_bits);
    (
        [path.reflections, path.transmissions, path.diffractions],
        bits(path.departure),
        bits(path.arrival),
        path.signature.to_bits(),
    )
}

fn remove_doubles(paths: &mut Vec<Path>) {
    let mut kept = 0;
    for next in 0..paths.len() {
        let path = paths[next];
        let mut as_late =
            paths[..kept].iter().rev().take_while(|other| path.delay_ns - other.delay_ns < SAME_DELAY_NS);
        let is_double = as_late.any(|other| {
            (other.reflections, other.diffractions) == (path.reflections, path.diffractions)
                && (other.signature - path.signature).abs() < SAME_SIGNATURE
                && other.departure.abs_diff_eq(path.departure, SAME_DIRECTION_RAD)
                && other.arrival.abs_diff_eq(path.arrival, SAME_DIRECTION_RAD)
        });
        paths[kept] = path;
        kept += usize::from(!is_double);
    }
    paths.truncate(kept);
}
