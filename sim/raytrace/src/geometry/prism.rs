//! Pillars and furniture as upright prisms, and how a straight leg passes one.

use glam::{DVec2, DVec3, dvec2};
use smallvec::SmallVec;
use wavewalk_building::{Building, Surface, area_vector, encloses, nearest_on, sides};
use wavewalk_shaders::constants::STAND_OFF_M;

use super::mirror::Rectangle;

/// An outline does not turn at a vertex where the sine of its bend is less than this.
const MIN_BEND_SINE: f64 = 1e-6;

/// The corners at which a route bends.
pub(crate) type Corners = SmallVec<[DVec3; 4]>;

/// The intervals of a leg's x in which it is over a footprint.
pub(crate) type Spans = SmallVec<[[f64; 2]; 2]>;

pub(crate) struct Prism {
    /// The footprint, anticlockwise.
    pub(crate) outline: Vec<DVec2>,
    /// The footprint's convex vertices, each moved out by [`STAND_OFF_M`].
    pub(crate) corners: Vec<DVec2>,
    /// The centre of a circle round the footprint.
    pub(crate) centre: DVec2,
    pub(crate) radius_m: f64,
    pub(super) bounds: Rectangle,
    pub(crate) floor_z: f64,
    pub(crate) top_z: f64,
    pub(crate) ceiling_z: f64,
    /// The index of its material among the building's surfaces.
    pub(crate) surface: u32,
}

/// The solids of all storeys, in the order of their numbers from 1, relative to `origin`.
pub(super) fn prisms(building: &Building, origin: DVec3, surfaces: &[Surface]) -> Vec<Prism> {
    let storeys = building.storey_heights().filter(|heights| !heights.storey.sketch);
    let solids = storeys.flat_map(|heights| heights.storey.solids.iter().map(move |solid| (heights, solid)));
    let prisms = solids.map(|(heights, solid)| {
        let mut outline: Vec<_> = solid.outline.iter().map(|&vertex| vertex - origin.truncate()).collect();
        outline.dedup();
        if area_vector(&outline.iter().map(|vertex| vertex.extend(0.0)).collect::<Vec<_>>()).z < 0.0 {
            outline.reverse();
        }
        let corner = |index: usize| {
            let [before, here, after] = [0, 1, 2].map(|step| outline[(index + step) % outline.len()]);
            let (incoming, outgoing) = ((here - before).try_normalize()?, (after - here).try_normalize()?);
            (incoming.perp_dot(outgoing) > MIN_BEND_SINE)
                .then(|| here + (incoming - outgoing).normalize() * STAND_OFF_M)
        };
        let bounds = Rectangle::around(outline.iter().copied());
        let material = Surface::Solid(&solid.material);
        Prism {
            corners: (0..outline.len()).filter_map(corner).collect(),
            centre: bounds.low.midpoint(bounds.high),
            radius_m: bounds.low.distance(bounds.high) / 2.0,
            bounds,
            outline,
            floor_z: heights.floor_z - origin.z,
            top_z: heights.ceiling_z.min(heights.floor_z + solid.height) - origin.z,
            ceiling_z: heights.ceiling_z - origin.z,
            surface: surfaces.iter().position(|surface| *surface == material).unwrap_or_default() as u32,
        }
    });
    prisms.collect()
}

/// A straight leg, with plan coordinates of its own: x along it from its start, and y to its left.
#[derive(Clone, Copy)]
pub(crate) struct Leg {
    pub(crate) from: DVec3,
    pub(crate) to: DVec3,
    pub(crate) length_m: f64,
    /// The length in plan.
    pub(crate) run_m: f64,
    along: DVec2,
}

impl Leg {
    pub(crate) fn new(from: DVec3, to: DVec3) -> Self {
        let plan = (to - from).truncate();
        let (run_m, along) = (plan.length().max(1e-9), plan.normalize_or(DVec2::X));
        Self { from, to, length_m: from.distance(to), run_m, along }
    }

    #[inline(always)]
    fn local(&self, position: DVec2) -> DVec2 {
        let offset = position - self.from.truncate();
        dvec2(self.along.dot(offset), self.along.perp_dot(offset))
    }

    fn position(&self, local: DVec2, z: f64) -> DVec3 {
        (self.from.truncate() + self.along.rotate(local)).extend(z)
    }

    fn z_at(&self, x_m: f64) -> f64 {
        self.from.z + (self.to.z - self.from.z) * x_m / self.run_m
    }

    /// How much longer than the leg a route by these corners is.
    pub(crate) fn detour_m(&self, corners: &[DVec3]) -> f64 {
        let (last, length_m) = corners
            .iter()
            .fold((self.from, 0.0), |(last, length_m), &next| (next, length_m + last.distance(next)));
        length_m + last.distance(self.to) - self.length_m
    }

    /// The distance in plan from a local position to the leg's end.
    fn run_from_m(&self, at: DVec2) -> f64 {
        at.distance(dvec2(self.run_m, 0.0))
    }

    /// The detour of a route by vertical edges that has this length in plan.
    fn detour_of_run_m(&self, run_m: f64) -> f64 {
        dvec2(run_m, self.to.z - self.from.z).length() - self.length_m
    }

    /// Where the shortest route by a vertical edge at this local position touches it.
    pub(crate) fn on_edge(&self, at: DVec2) -> DVec3 {
        let before_m = at.length();
        self.position(at, self.z_at(self.run_m * before_m / (before_m + self.run_from_m(at))))
    }

    /// The shortest route by vertical edges at these local positions: unfolded, it climbs evenly.
    fn by_vertical_edges(&self, edges: &[DVec2]) -> Corners {
        let (mut last, mut run_m) = (DVec2::ZERO, 0.0);
        let mut corners = Corners::new();
        for &edge in edges {
            run_m += last.distance(edge);
            last = edge;
            corners.push(self.position(edge, run_m));
        }
        let gradient = (self.to.z - self.from.z) / (run_m + self.run_from_m(last));
        corners.iter_mut().for_each(|corner| corner.z = self.from.z + gradient * corner.z);
        corners
    }
}

impl Prism {
    /// A quick test that is true at least where a route by the prism has a detour of under `max_detour_m`.
    #[inline(always)]
    pub(crate) fn is_near(&self, leg: &Leg, max_detour_m: f64) -> bool {
        // The minor semi-axis of the ellipsoid of that detour, squared.
        let reach_m2 = max_detour_m * (2.0 * leg.length_m + max_detour_m) / 4.0;
        let is_within = |distance_m: f64| distance_m < 0.0 || distance_m * distance_m < reach_m2;
        let centre = leg.local(self.centre);
        is_within(centre.y.abs() - self.radius_m)
            && (centre.x - leg.run_m / 2.0).abs() < leg.run_m / 2.0 + self.radius_m + max_detour_m
            && is_within(leg.from.z.min(leg.to.z) - self.top_z)
            && leg.from.z.max(leg.to.z) > self.floor_z
    }

    pub(super) fn covers(&self, position: DVec2) -> bool {
        encloses(&self.outline, position)
    }

    /// Whether waves can bend round the prism on their way to or from a point: one outside it, on its storey.
    pub(crate) fn stands_beside(&self, point: DVec3) -> bool {
        let is_near = point.truncate().distance_squared(self.centre) <= self.radius_m * self.radius_m;
        (self.floor_z..=self.ceiling_z).contains(&point.z)
            && !(is_near && point.z < self.top_z && self.covers(point.truncate()))
    }

    /// Whether a point is within `margin_m` of the prism, or inside it.
    pub(crate) fn touches(&self, point: DVec3, margin_m: f64) -> bool {
        let plan = point.truncate();
        (self.floor_z..self.top_z + margin_m).contains(&point.z)
            && (self.covers(plan)
                || sides(&self.outline).any(|side| nearest_on(side, plan).distance(plan) < margin_m))
    }

    /// The intervals of x in which the footprint covers the leg, if that is moved `y_m` to its left.
    pub(crate) fn spans_m(&self, leg: &Leg, y_m: f64) -> Spans {
        let mut crossings_m = SmallVec::<[f64; 4]>::new();
        let mut from = leg.local(self.outline[self.outline.len() - 1]);
        for to in self.outline.iter().map(|&vertex| leg.local(vertex)) {
            if (from.y > y_m) != (to.y > y_m) {
                crossings_m.push(from.x + (to.x - from.x) * (y_m - from.y) / (to.y - from.y));
            }
            from = to;
        }
        if crossings_m.len() > 2 {
            crossings_m.sort_unstable_by(f64::total_cmp);
        }
        let mut spans_m = Spans::new();
        for pair in crossings_m.chunks_exact(2) {
            let [enter_m, leave_m] = [pair[0].min(pair[1]).max(0.0), pair[0].max(pair[1]).min(leg.run_m)];
            if enter_m < leave_m {
                spans_m.push([enter_m, leave_m]);
            }
        }
        spans_m
    }

    /// The length of the leg inside the prism, within these spans, if the leg is lowered by `drop_m`.
    pub(crate) fn chord_m(&self, leg: &Leg, spans_m: &[[f64; 2]], drop_m: f64) -> f64 {
        let inside_m = |&[enter_m, leave_m]: &[f64; 2]| {
            let (enter_z, leave_z) = (leg.z_at(enter_m), leg.z_at(leave_m));
            let (low_z, rise_m) = (enter_z.min(leave_z), (enter_z - leave_z).abs().max(1e-12));
            let fraction_under = |z: f64| ((z - low_z) / rise_m).clamp(0.0, 1.0);
            (leave_m - enter_m) * (fraction_under(self.top_z + drop_m) - fraction_under(self.floor_z))
        };
        spans_m.iter().map(inside_m).sum::<f64>() * leg.length_m / leg.run_m
    }

    /// The chord of a parallel to the leg that runs at least `depth_m` inside the prism's silhouette.
    pub(crate) fn deep_chord_m(&self, leg: &Leg, depth_m: f64) -> f64 {
        let offsets_m = self.outline.iter().map(|&vertex| leg.local(vertex).y);
        let (right_m, left_m) =
            offsets_m.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), y| (low.min(y), high.max(y)));
        let inset_m = depth_m.min((left_m - right_m) / 2.0);
        let spans_m = self.spans_m(leg, 0_f64.max(right_m + inset_m).min(left_m - inset_m));
        let lowest_z = spans_m.as_flattened().iter().map(|&x_m| leg.z_at(x_m)).fold(f64::INFINITY, f64::min);
        self.chord_m(leg, &spans_m, (lowest_z + depth_m - self.top_z).max(0.0))
    }

    /// The fraction of the leg at which it passes the prism's centre.
    pub(crate) fn fraction_along(&self, leg: &Leg) -> f64 {
        (leg.local(self.centre).x / leg.run_m).clamp(0.0, 1.0)
    }

    /// The taut string round the left (`side` = 1) or the right (−1) of the prism.
    pub(crate) fn string_beside(&self, leg: &Leg, side: f64) -> Corners {
        let mut string = SmallVec::<[DVec2; 4]>::new();
        self.for_each_bend_beside(leg, side, |at| string.push(at));
        leg.by_vertical_edges(&string)
    }

    /// The detour of [`Self::string_beside`]. It is infinite if that has no bend.
    pub(crate) fn detour_beside_m(&self, leg: &Leg, side: f64) -> f64 {
        let (mut last, mut run_m) = (DVec2::ZERO, 0.0);
        self.for_each_bend_beside(leg, side, |at| (last, run_m) = (at, run_m + last.distance(at)));
        if run_m > 0.0 { leg.detour_of_run_m(run_m + leg.run_from_m(last)) } else { f64::INFINITY }
    }

    #[inline(always)]
    fn for_each_bend_beside(&self, leg: &Leg, side: f64, mut visit: impl FnMut(DVec2)) {
        let (flip, mut corners) = (dvec2(1.0, side), SmallVec::<[DVec2; 8]>::new());
        for at in self.corners.iter().map(|&corner| leg.local(corner) * flip).filter(|at| at.y > 0.0) {
            corners.push(at);
        }
        upper_hull(DVec2::ZERO, &mut corners, dvec2(leg.run_m, 0.0), |at| visit(at * flip));
    }

    /// The local position of the vertical edge of least detour, and that detour.
    pub(crate) fn nearest_edge(&self, leg: &Leg) -> (DVec2, f64) {
        let edges = self.outline.iter().map(|&vertex| leg.local(vertex));
        let runs_m = edges.map(|at| (at, at.length() + leg.run_from_m(at)));
        let (at, run_m) =
            runs_m.fold((DVec2::ZERO, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best });
        (at, leg.detour_of_run_m(run_m))
    }

    pub(crate) fn reaches_ceiling(&self) -> bool {
        self.top_z + STAND_OFF_M >= self.ceiling_z
    }

    /// Whether the leg is under the top anywhere in a span.
    pub(crate) fn is_higher_than(&self, leg: &Leg, span_m: [f64; 2]) -> bool {
        span_m.iter().any(|&x_m| leg.z_at(x_m) < self.top_z)
    }

    /// The point of the top's rim that is above or below the leg at `x_m`.
    pub(crate) fn rim(&self, leg: &Leg, x_m: f64) -> DVec3 {
        leg.position(dvec2(x_m, 0.0), self.top_z + STAND_OFF_M)
    }

    /// The taut string over the top, in the vertical plane of the leg. `rims_m` are the x of the top's rims.
    pub(crate) fn string_over(&self, leg: &Leg, rims_m: &[f64]) -> Corners {
        let mut string = Corners::new();
        if !rims_m.is_empty() {
            let mut rims: SmallVec<[_; 4]> =
                rims_m.iter().map(|&x_m| dvec2(x_m, self.top_z + STAND_OFF_M)).collect();
            let ends = [dvec2(0.0, leg.from.z), dvec2(leg.run_m, leg.to.z)];
            upper_hull(ends[0], &mut rims, ends[1], |at| string.push(self.rim(leg, at.x)));
        }
        string
    }
}

/// Gift wrapping (Jarvis's march): visits the points at which a taut string bends that leaves all on its
/// right.
#[inline(always)]
fn upper_hull(mut last: DVec2, mut points: &mut [DVec2], to: DVec2, mut visit: impl FnMut(DVec2)) {
    loop {
        let (mut next, mut ahead) = (None, to);
        for (index, &point) in points.iter().enumerate() {
            if (ahead - last).perp_dot(point - last) > 1e-12 {
                (next, ahead) = (Some(index), point);
            }
        }
        let Some(next) = next else { return };
        points.swap(0, next);
        (last, points) = (ahead, &mut points[1..]);
        visit(last);
    }
}
