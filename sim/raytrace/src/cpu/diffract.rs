//! The exhaustive search for diffracted paths: one edge, with at most one specular reflection before or after
//! it. With soft shadows, [`shadows`] finds those without a reflection instead.
//!
//! They are few enough to need no rays. The CPU finds them for both back ends.

use fearless_simd::{Level, Simd, dispatch};
use glam::DVec3;
use wavewalk_propagation::{Path, Polarisations};

use super::crossings::{Crossings, Ray};
use super::evaluate::{PathField, Sink};
use super::refine::Bounce;
use super::shadows;
use crate::geometry::{Edge, Mirror, NO_MIRROR};
use crate::link::End;
use crate::physics::{Diffraction, Event};
use crate::world::World;

/// One half of a diffracted path: from the edge to the anchor or to the receiver point,
/// directly or by one reflection.
#[derive(Clone, Copy)]
struct Side {
    end: DVec3,
    mirror: u32,
    /// The image of `end` in the plane `mirror`, or `end` itself if this half has no reflection.
    image: DVec3,
}

/// A candidate for a diffracted path.
#[derive(Clone, Copy)]
struct EdgeRoute<'a> {
    edge: &'a Edge,
    /// The diffraction point.
    position: DVec3,
    /// The path's half from the edge to the anchor, and its half from the edge to the receiver point.
    sides: [Side; 2],
}

/// Visits every candidate route from the anchor over one edge to the receiver point: first those with no
/// reflection, then those with one before or after the edge.
#[inline(always)]
fn for_each_route<'a>(world: &'a World, ends: [DVec3; 2], mut visit: impl FnMut(EdgeRoute<'a>)) {
    let straight = ends.map(|end| Side { end, mirror: NO_MIRROR, image: end });
    let mut between = |sides: [Side; 2], mirror: Option<(&Mirror, f64)>| {
        for edge in &world.edges {
            // Some of the edge must be on the same side of the reflecting plane as the link's end that is
            // mirrored, and the edge must not lie in that plane.
            let is_in_front = |(plane, height_m): (&Mirror, f64)| {
                let heights = [edge.start, edge.start + edge.along * edge.length_m]
                    .map(|end| plane.height_of(end) * height_m);
                heights[0].max(heights[1]) > 0.0
                    && !edge.mirrors.contains(&sides[0].mirror.min(sides[1].mirror))
            };
            if mirror.is_none_or(is_in_front)
                && let Some(position) = edge.diffraction_point(sides[0].image, sides[1].image)
            {
                visit(EdgeRoute { edge, position, sides });
            }
        }
    };
    if !world.has_soft_shadows {
        between(straight, None);
    }
    let mirrors = world.geometry.mirrors.planes.iter().zip(0..).filter(|_| world.reflects_with_diffraction);
    for ((plane, mirror), side) in mirrors.flat_map(|mirror| [(mirror, 0), (mirror, 1)]) {
        let (mut sides, height_m) = (straight, plane.height_of(ends[side]));
        sides[side] = Side { end: ends[side], mirror, image: ends[side] - 2.0 * height_m * plane.normal };
        between(sides, Some((plane, height_m)));
    }
}

impl Side {
    /// The reflection on this half of the path: `Some(None)` if it has none, and None if the ray hits no
    /// wall, slab or solid in the reflecting plane.
    #[inline(always)]
    fn bounce<'a>(&self, world: &'a World, ray: Ray, length_m: f64) -> Option<Option<Bounce<'a>>> {
        let Some(plane) = world.geometry.mirrors.planes.get(self.mirror as usize) else { return Some(None) };
        let leg_m = Some(-plane.height_of(ray.origin) / plane.normal.dot(ray.direction))
            .filter(|leg_m| *leg_m > 0.0 && *leg_m < length_m)?;
        let reflector = world.geometry.mirrors.reflector_at(plane, ray.at(leg_m), ray.direction)?;
        Some(Some(Bounce { incoming: ray, leg_m, mirror: self.mirror, reflector }))
    }
}

/// The part of a diffracted path before the edge, or after it.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    /// The ray with which it starts.
    ray: Ray,
    length_m: f64,
    bounce: Option<Bounce<'a>>,
}

#[inline(always)]
fn stretches<'a>(
    world: &'a World,
    EdgeRoute { position, sides: [from, to], .. }: EdgeRoute,
) -> Option<[Stretch<'a>; 2]> {
    let (incoming, before_m) = (position - from.image).normalize_and_length();
    let (outgoing, after_m) = (to.image - position).normalize_and_length();
    let planes = &world.geometry.mirrors.planes;
    let first = Ray {
        origin: from.end,
        direction: planes.get(from.mirror as usize).map_or(incoming, |plane| incoming.reflect(plane.normal)),
    };
    let second = Ray { origin: position, direction: outgoing };
    Some([
        Stretch { ray: first, length_m: before_m, bounce: from.bounce(world, first, before_m)? },
        Stretch { ray: second, length_m: after_m, bounce: to.bounce(world, second, after_m)? },
    ])
}

/// Finds the diffracted paths from an anchor to a receiver point, and hands them to `sink`.
pub(crate) fn diffract<'a>(world: &'a World, [anchor, point]: [End; 2], sink: &mut impl Sink<'a>) {
    if world.edges.is_empty() {
        return;
    }
    let mut crossings = Crossings::new(&world.geometry.mirrors, &world.geometry.hierarchy);
    dispatch!(Level::new(), simd => for_each_route(world, [anchor.nudged, point.nudged], #[inline(always)] |route| {
        evaluate(simd, world, anchor.polarisations, route, &mut crossings, sink);
    }));
}

/// Computes the field along one candidate route, and hands the path to `sink` if it is within the limits on
/// interactions and loss.
#[inline(always)]
fn evaluate<'a, S: Simd>(
    simd: S,
    world: &'a World,
    polarisations: Polarisations,
    route: EdgeRoute<'a>,
    crossings: &mut Crossings,
    sink: &mut impl Sink<'a>,
) -> Option<()> {
    let EdgeRoute { edge, position, sides } = route;
    let [before, after] = stretches(world, route)?;
    let diffraction = Diffraction::new(
        edge,
        [sides[0].image - position, sides[1].image - position],
        world.wavenumber_per_m,
    )?;
    let (length_m, max_fraction) = (before.length_m + after.length_m, diffraction.max_power_fraction());
    let deflections = 1 + u32::from(before.bounce.or(after.bounce).is_some());
    let mut field =
        PathField::new(world, polarisations, before.ray.direction.as_vec3a(), length_m, deflections, sink);
    let mut last = before.ray;
    for (is_after, Stretch { mut ray, length_m: mut leg_m, bounce }) in [(false, before), (true, after)] {
        field.can_arrive(if is_after { 1.0 } else { max_fraction }).then_some(())?;
        if let Some(bounce) = &bounce {
            let skipped = if is_after { &edge.mirrors[..] } else { &[] };
            field.follow_leg(simd, ray, bounce.leg_m, [bounce.mirror; 2], skipped, crossings);
            field.reflect(bounce);
            ray = ray.bounce(bounce.leg_m, world.geometry.mirrors.planes[bounce.mirror as usize].normal);
            leg_m -= bounce.leg_m;
        }
        let touches_edge = !is_after || bounce.is_none();
        let skipped = if touches_edge { &edge.mirrors[..] } else { &[] };
        field.follow_leg(
            simd,
            ray,
            leg_m,
            [bounce.map_or(NO_MIRROR, |bounce| bounce.mirror); 2],
            skipped,
            crossings,
        );
        if !is_after {
            field.can_arrive(max_fraction).then_some(())?;
            field.apply(Event::Diffract(diffraction));
        }
        last = ray;
    }
    field.arrive(last.direction.as_vec3a(), (before.length_m / length_m).powi(2) as f32);
    Some(())
}

/// The vertices of a diffracted path, both ends included: those of the candidate route that best matches its
/// length and direction of departure.
pub(crate) fn corners_of_diffracted(world: &World, ends: [End; 2], path: &Path) -> Option<Vec<DVec3>> {
    if world.has_soft_shadows && path.reflections == 0 {
        return shadows::corners_of_bent(world, ends, path);
    }
    let ends = ends.map(|end| end.exact);
    let (mut min_miss, mut best) = (f64::INFINITY, None);
    for_each_route(world, ends, |route| {
        let Some([before, after]) = stretches(world, route) else { return };
        let miss = (before.length_m + after.length_m - path.length_m).abs()
            + before.ray.direction.distance(path.departure.as_dvec3());
        if miss < min_miss {
            let corner = |stretch: Stretch| stretch.bounce.map(|bounce| bounce.incoming.at(bounce.leg_m));
            min_miss = miss;
            best = Some([Some(ends[0]), corner(before), Some(route.position), corner(after), Some(ends[1])]);
        }
    });
    Some(best?.into_iter().flatten().collect())
}
