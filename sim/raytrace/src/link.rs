//! A link's two ends, and the assembly of a back end's arrivals into the link's list of paths.

use std::f64::consts::TAU;

use glam::{DVec3, Vec3, dvec3, vec4};
use num_complex::Complex32;
use wavewalk_propagation::{Cutoff, LIGHT_M_PER_NS, Path, Polarisations, atan2_x4};

/// The tie-breaking shift of a link's ends on the CPU (see [`End`]): a hundred times the least overlap of
/// neighbouring polygons.
pub(crate) const CPU_NUDGE_M: f64 = 1e-6;
/// The tie-breaking shift of a link's ends on the GPU: well above f32 rounding, and less than an antenna's
/// distance from a wall.
pub(crate) const GPU_NUDGE_M: f64 = 5e-5;

/// An anchor and a receiver point that are closer than this coincide, and their link has no paths.
const MIN_LINK_M: f64 = 1e-6;
/// The tolerance in delay within which two paths are duplicates: one path, found on both sides of the joint
/// between two polygons.
const SAME_DELAY_NS: f64 = 1e-3;
/// To be duplicates, two paths must also agree within this tolerance in their directions of
/// departure and arrival.
const SAME_DIRECTION_RAD: f32 = 1e-4;
/// Two paths of equal delay and directions are duplicates if their [`Path::signature`]s agree within this. A
/// signature is Σ(sᵢ/L)², where sᵢ is the distance along the path to reflection i and L the path's length.
pub(crate) const SAME_SIGNATURE: f32 = 2e-4;

/// An end of a link (the anchor or the receiver point), relative to the building's centre.
///
/// Perturbation against degeneracy, a numerical form of Edelsbrunner and Mücke's (1990) simulation of
/// simplicity. Floor plans use round numbers, so paths often run exactly through corners and seams. Each end
/// is therefore *nudged* by a tiny step, which breaks every such tie as some neighbouring point would. The
/// step depends only on the position, so swapping the ends changes nothing. It is taken out of the path
/// lengths again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct End {
    pub(crate) exact: DVec3,
    pub(crate) nudged: DVec3,
    nudge_m: f64,
    /// The polarisations of both antennas. Only the anchor's end carries them.
    pub(crate) polarisations: Polarisations,
}

impl End {
    pub(crate) fn new(exact: DVec3, nudge_m: f64) -> Self {
        // A smooth pseudo-random function of the position. Each component's magnitude is from ½ to 1.
        let component = |wave_vector: DVec3, phase: f64| {
            let sine = (exact.dot(wave_vector) + phase).sin();
            (0.5 + 0.5 * sine.abs()).copysign(sine)
        };
        let step = dvec3(
            component(dvec3(7.13, 3.71, 5.37), 0.61),
            component(dvec3(-4.19, 8.53, 2.97), 1.93),
            component(dvec3(2.39, -6.11, 9.29), 4.07),
        );
        Self { exact, nudged: exact + step * nudge_m, nudge_m, polarisations: Polarisations::default() }
    }

    /// An end at another position, with a shift of the same size.
    pub(crate) fn other_end(&self, exact: DVec3) -> Self {
        Self::new(exact, self.nudge_m)
    }

    pub(crate) fn with_polarisations(self, polarisations: Polarisations) -> Self {
        Self { polarisations, ..self }
    }
}

/// A receiver point, and which of its link's paths are wanted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Receiver {
    pub(crate) end: End,
    pub(crate) cutoff: Cutoff,
}

/// A bound on the tilt, as sin θ, that the tie-breaking shifts of both ends (see [`End`]) can
/// give a vertical path.
#[inline(always)]
pub(crate) fn pole_sine(nudge_m: f64, length_m: f32) -> f32 {
    4.0 * nudge_m as f32 / length_m
}

/// A path as the CPU or GPU tracer reports it: between the link's slightly shifted ends (see [`End`]).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrival {
    pub(crate) length_m: f64,
    /// The excess delay over that of the length, as a distance in air.
    pub(crate) excess_m: f32,
    /// E·θ̂, without spreading and without the carrier's phase along the length.
    pub(crate) received: Complex32,
    /// The cross-polar component E·φ̂, where φ̂ = direction × θ̂.
    pub(crate) cross: Complex32,
    pub(crate) departure: Vec3,
    /// The direction of travel at the receiver point.
    pub(crate) direction: Vec3,
    pub(crate) signature: f32,
    pub(crate) reflections: u8,
    pub(crate) transmissions: u8,
    pub(crate) diffractions: u8,
}

impl Arrival {
    /// The |E|² that the receiving antenna can pick up.
    #[inline(always)]
    pub(crate) fn power(&self, polarisations: Polarisations) -> f32 {
        self.received.norm_sqr() + if polarisations.needs_cross_polar { self.cross.norm_sqr() } else { 0.0 }
    }
}

/// Replaces `paths` by those of one link, earliest first, whatever the order of the arrivals.
pub(crate) fn assemble(
    anchor: End,
    point: End,
    arrivals: &[Arrival],
    wavenumber_per_m: f64,
    paths: &mut Vec<Path>,
) {
    paths.clear();
    let distance_m = anchor.exact.distance(point.exact);
    if distance_m < MIN_LINK_M {
        return;
    }
    let length_m = |arrival: &Arrival| {
        let nudges_m = (point.nudged - point.exact).dot(arrival.direction.as_dvec3())
            - (anchor.nudged - anchor.exact).dot(arrival.departure.as_dvec3());
        match arrival.reflections + arrival.diffractions {
            0 => distance_m,
            _ => distance_m.max(arrival.length_m - nudges_m),
        }
    };
    let delay_ns = |arrival: &Arrival, length_m: f64| {
        distance_m.max(length_m + f64::from(arrival.excess_m)) / LIGHT_M_PER_NS
    };
    // Integers sort several times as fast as paths. A key is the delay's f32 bits, followed by the arrival's
    // index.
    let sort_key = |(arrival, index): (&Arrival, u64)| {
        u64::from((delay_ns(arrival, length_m(arrival)) as f32).to_bits()) << 32 | index
    };
    let mut order: Vec<_> = arrivals.iter().zip(0..).map(sort_key).collect();
    order.sort_unstable();
    paths.extend(order.into_iter().map(|sort_key| {
        let arrival = &arrivals[sort_key as u32 as usize];
        let length_m = length_m(arrival);
        let (received, cross) = (
            arrival.received,
            if anchor.polarisations.needs_cross_polar { arrival.cross } else { Complex32::ZERO },
        );
        let angles_rad =
            atan2_x4(vec4(received.im, cross.im, 0.0, 0.0), vec4(received.re, cross.re, 1.0, 1.0));
        let phase_rad = |angle_rad: f32| {
            // The phase is arg E − k·length, wrapped.
            // `cycles` is at least −½, so adding ½ and casting rounds it without a call to the C library.
            let cycles = (wavenumber_per_m * length_m - f64::from(angle_rad)) * TAU.recip();
            (((cycles + 0.5) as i64 as f64 - cycles) * TAU) as f32
        };
        // Friis: the gain is |E|·λ/(4π·length). It is capped, as the far-field formula exceeds 1 within λ/4π
        // of the anchor.
        let gain = |part: Complex32| {
            part.norm_sqr().sqrt().min(1.0) * ((0.5 / (wavenumber_per_m * length_m)) as f32).min(1.0)
        };
        let pole_sine = pole_sine(anchor.nudge_m, length_m as f32);
        let snap_to_vertical =
            |direction: Vec3| match direction.truncate().length_squared() <= pole_sine * pole_sine {
                true => Vec3::new(0.0, 0.0, direction.z.signum()),
                false => direction,
            };
        Path {
            length_m,
            delay_ns: delay_ns(arrival, length_m),
            gain: gain(received),
            phase_rad: phase_rad(angles_rad[0]),
            cross_gain: gain(cross),
            cross_phase_rad: if cross == Complex32::ZERO { 0.0 } else { phase_rad(angles_rad[1]) },
            interference: 0.0,
            diffractions: arrival.diffractions,
            departure: snap_to_vertical(arrival.departure),
            arrival: snap_to_vertical(-arrival.direction),
            signature: arrival.signature,
            reflections: arrival.reflections,
            transmissions: arrival.transmissions,
            is_diffuse: false,
        }
    }));
    for tied in paths.chunk_by_mut(|a, b| a.delay_ns as f32 == b.delay_ns as f32) {
        tied.sort_unstable_by(|a, b| {
            a.delay_ns.total_cmp(&b.delay_ns).then_with(|| tie_break(a).cmp(&tie_break(b)))
        });
    }
    remove_duplicates(paths);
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

/// Keeps the first of each group of duplicates. The paths must be sorted by delay.
fn remove_duplicates(paths: &mut Vec<Path>) {
    let mut kept = 0;
    for next in 0..paths.len() {
        let path = paths[next];
        let mut same_delay =
            paths[..kept].iter().rev().take_while(|other| path.delay_ns - other.delay_ns < SAME_DELAY_NS);
        let is_duplicate = same_delay.any(|other| {
            (other.reflections, other.diffractions) == (path.reflections, path.diffractions)
                && (other.signature - path.signature).abs() < SAME_SIGNATURE
                && other.departure.abs_diff_eq(path.departure, SAME_DIRECTION_RAD)
                && other.arrival.abs_diff_eq(path.arrival, SAME_DIRECTION_RAD)
        });
        paths[kept] = path;
        kept += usize::from(!is_duplicate);
    }
    paths.truncate(kept);
}
