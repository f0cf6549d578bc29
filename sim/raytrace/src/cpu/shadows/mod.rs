//! Soft shadows: the direct wave's diffraction round prisms and the edges of walls.
//!
//! Routes are found from the geometry, without rays. Walls are crossed leg by leg as on any path,
//! while prisms act as Kirchhoff screens.

mod routes;
mod sight;
mod silhouette;

use fearless_simd::{Level, Simd, dispatch};
use glam::DVec3;
use wavewalk_propagation::{Cutoff, Path, Polarisations};
use wavewalk_shaders::constants::MIN_FIELD_OF_DIRECT;

use self::routes::{MinField, Route, Search};
use self::sight::Sight;
use super::crossings::{Crossings, Ray};
use super::evaluate::{PathField, Sink};
use crate::geometry::NO_MIRROR;
use crate::link::{Arrival, End};
use crate::physics::{Event, Screen};
use crate::world::World;

/// An end this near a face lies on it. The building moves such an end 0.1 mm off the face.
const ON_FACE_M: f64 = 2e-4;

/// Adds the diffracted paths of a link to `sink`, and replaces its direct path by one that prisms shade.
/// `found` has both, if the GPU has looked for them.
pub(super) fn soften<'a, 'f, K: Sink<'a>>(
    world: &'a World,
    [anchor, point]: [End; 2],
    cutoff: &Cutoff,
    found: Option<impl Iterator<Item = &'f Arrival>>,
    sink: &mut K,
) {
    let (ends, distance_m) = ([anchor.nudged, point.nudged], anchor.nudged.distance(point.nudged) as f32);
    let late_field = world.budget.min_field(distance_m, 0, &Cutoff { early_m: 0.0, ..*cutoff });
    sink.retain(|arrival| arrival.reflections != 1 || !is_reflected_by_mount(world, ends, arrival));
    if let Some(found) = found {
        let is_early =
            |arrival: &Arrival| arrival.diffractions == 0 || arrival.length_m as f32 <= cutoff.early_m;
        sink.retain(|arrival| arrival.reflections > 0);
        found
            .filter(|arrival| is_early(arrival) || arrival.power(anchor.polarisations) >= late_field.powi(2))
            .for_each(|&arrival| sink.keep(arrival));
        return;
    }
    let (straight, mut screens) = (Route::straight(ends), Vec::new());
    straight.for_each_screen(world, |screen| {
        screens.push(screen);
        true
    });
    if !screens.is_empty() {
        sink.retain(|arrival| arrival.reflections > 0);
    }
    let hierarchy = world.obstacles.hierarchy.as_ref().unwrap_or(&world.geometry.hierarchy);
    let crossings = Crossings::new(&world.geometry.mirrors, hierarchy);
    let mut tracer = Tracer { world, polarisations: anchor.polarisations, crossings };
    let level = Level::new();
    let direct_field = dispatch!(level, simd => tracer.direct(simd, &straight, &screens, sink));
    let within_limit = f64::from(distance_m / world.budget.max_range_m);
    let early = within_limit.max(MIN_FIELD_OF_DIRECT * direct_field / K::HEADROOM);
    let min_field = MinField { early_m: cutoff.early_m.into(), early, late: early.max(late_field.into()) };
    let visit = |route: &Route<'a>| {
        dispatch!(level, simd => tracer.bent(simd, route, min_field.at(route.length_m()), sink)).is_some()
    };
    Search { world, min_field, visit }.run(ends, Sight::new(world, ends, anchor.polarisations).as_ref());
}

/// Whether a path's one reflection is in the face of a prism that an end lies on, or in a face that both do.
///
/// At grazing incidence it would cancel the direct path (Lloyd's mirror), as it does for a point source in the
/// face. A device that lies there has its antenna above the face.
fn is_reflected_by_mount(world: &World, ends: [DVec3; 2], arrival: &Arrival) -> bool {
    let heights_sum_m = arrival.length_m * f64::from(arrival.direction.distance(arrival.departure)) / 2.0;
    let fraction = f64::from(arrival.signature).sqrt();
    let is_on_face = [fraction, 1.0 - fraction].map(|fraction| fraction * heights_sum_m < ON_FACE_M);
    let is_on_prism = |end: usize| {
        is_on_face[end] && world.obstacles.prisms.iter().any(|prism| prism.touches(ends[end], ON_FACE_M))
    };
    is_on_face == [true; 2] || is_on_prism(0) || is_on_prism(1)
}

/// Computes the fields along the routes of one link.
struct Tracer<'a> {
    world: &'a World,
    polarisations: Polarisations,
    crossings: Crossings<'a>,
}

impl<'a> Tracer<'a> {
    /// The magnitude of the direct path's field, whatever the limits. The sink gets the path if there are
    /// `screens` on it.
    #[inline(always)]
    fn direct<S: Simd>(
        &mut self,
        simd: S,
        route: &Route<'a>,
        screens: &[Screen],
        sink: &mut impl Sink<'a>,
    ) -> f64 {
        let (ray, length_m) = leg(route, 0);
        let direction = ray.direction.as_vec3a();
        let mut field = PathField::new(self.world, self.polarisations, direction, length_m, 0, sink);
        field.skip_prisms();
        field.follow_leg(simd, ray, length_m, [NO_MIRROR; 2], &[], &mut self.crossings);
        screens.iter().for_each(|&screen| field.apply(Event::Shade(screen)));
        let magnitude = field.received_power(direction).sqrt();
        if !screens.is_empty() {
            field.arrive(direction, 0.0);
        }
        magnitude.into()
    }

    /// Hands the sink the path along a bent route, if it is within the limits and has `min_field`.
    /// None if it is not so even without the prisms on its legs.
    #[inline(always)]
    fn bent<S: Simd>(
        &mut self,
        simd: S,
        route: &Route<'a>,
        min_field: f64,
        sink: &mut impl Sink<'a>,
    ) -> Option<()> {
        let (vertices, length_m) = (&route.vertices, route.length_m());
        let (first, first_m) = leg(route, 0);
        let mut direction = first.direction.as_vec3a();
        let diffractions = (vertices.len() as u32 - 2).min(2);
        let mut field =
            PathField::new(self.world, self.polarisations, direction, length_m, diffractions, sink);
        field.skip_prisms();
        field.require_power(min_field.powi(2) as f32);
        route.screens.iter().for_each(|&screen| field.apply(Event::Shade(screen)));
        let bounds = vertices.iter().filter_map(|vertex| vertex.diffraction);
        let mut max_fraction: f32 = bounds.map(|diffraction| diffraction.max_power_fraction()).product();
        for (index, pair) in vertices.windows(2).enumerate() {
            field.can_arrive(max_fraction).then_some(())?;
            let (ray, leg_m) = leg(route, index);
            if let Some(diffraction) = pair[0].diffraction {
                // A prism may have turned the legs away from those that the coefficient was made for.
                let [incoming, outgoing] = diffraction.directions();
                field.apply(Event::Turn { from: direction, to: incoming });
                field.apply(Event::Diffract(diffraction));
                max_fraction /= diffraction.max_power_fraction();
                field.can_arrive(max_fraction).then_some(())?;
                direction = outgoing;
            }
            field.apply(Event::Turn { from: direction, to: ray.direction.as_vec3a() });
            direction = ray.direction.as_vec3a();
            let edges = pair.iter().filter_map(|vertex| vertex.diffraction);
            let skipped: smallvec::SmallVec<[u32; 8]> =
                edges.flat_map(|diffraction| diffraction.edge.mirrors.iter().copied()).collect();
            field.follow_leg(simd, ray, leg_m, [NO_MIRROR; 2], &skipped, &mut self.crossings);
        }
        field.can_arrive(1.0).then_some(())?;
        let is_strong = route.for_each_screen(self.world, |screen| {
            field.apply(Event::Shade(screen));
            field.can_arrive(1.0)
        });
        if is_strong {
            field.arrive(direction, (first_m / length_m).powi(2) as f32);
        }
        Some(())
    }
}

/// The ray along a route's leg, and the leg's length.
#[inline(always)]
fn leg(route: &Route, index: usize) -> (Ray, f64) {
    let origin = route.vertices[index].position;
    let (direction, length_m) = (route.vertices[index + 1].position - origin).normalize_and_length();
    (Ray { origin, direction }, length_m)
}

/// The vertices of an unreflected, diffracted path, both ends included: those of the route that best matches
/// its length and directions.
pub(super) fn corners_of_bent(world: &World, ends: [End; 2], path: &Path) -> Option<Vec<DVec3>> {
    let (mut min_miss, mut best) = (f64::INFINITY, None);
    let visit = |route: &Route| {
        let [(first, _), (last, _)] = [0, route.vertices.len() - 2].map(|index| leg(route, index));
        let miss = (route.length_m() - path.length_m).abs()
            + first.direction.distance(path.departure.as_dvec3())
            + last.direction.distance(-path.arrival.as_dvec3());
        if miss < min_miss {
            let bends = route.vertices[1..route.vertices.len() - 1].iter().map(|vertex| vertex.position);
            min_miss = miss;
            best = Some([ends[0].exact].into_iter().chain(bends).chain([ends[1].exact]).collect());
        }
        true
    };
    Search { world, min_field: MinField::NONE, visit }.run(ends.map(|end| end.nudged), None);
    best
}
