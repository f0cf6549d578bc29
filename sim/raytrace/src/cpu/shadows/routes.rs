//! The search for the routes by which the direct wave bends round walls and prisms.

use glam::DVec3;
use smallvec::{SmallVec, smallvec};
use wavewalk_propagation::knife_edge::{self, MAX_COHERENT_RAD};
use wavewalk_shaders::constants::{MAX_DETOUR_M, MAX_FURNISHED_DETOUR_M, MAX_OBSTACLES, MIN_BENT_FIELD};

use super::sight::Sight;
use super::silhouette::Silhouette;
use crate::geometry::{Edge, Leg};
use crate::physics::{Diffraction, Screen};
use crate::world::World;

/// The most that the edge of a wall diffracts, relative to a knife edge: its 1 − T can be up to 2.
const MAX_OVER_KNIFE_EDGE: f64 = 2.0;

/// An end of a route, or a corner at which it bends.
#[derive(Clone, Copy)]
pub(super) struct Vertex<'a> {
    pub(super) position: DVec3,
    /// The index of the prism whose corner this is.
    prism: Option<usize>,
    /// The diffraction, if this is on the edge of a wall.
    pub(super) diffraction: Option<Diffraction<'a>>,
}

impl<'a> Vertex<'a> {
    fn at(position: DVec3) -> Self {
        Self { position, prism: None, diffraction: None }
    }

    fn on_edge(position: DVec3, diffraction: Diffraction<'a>) -> Self {
        Self { diffraction: Some(diffraction), ..Self::at(position) }
    }
}

#[derive(Clone)]
pub(super) struct Route<'a> {
    pub(super) vertices: SmallVec<[Vertex<'a>; 4]>,
    /// The factor for each prism that the route bends round.
    pub(super) screens: SmallVec<[Screen; 2]>,
    /// About the most that the bends leave of the free field.
    bent_field: f64,
    obstacles: u32,
}

impl<'a> Route<'a> {
    pub(super) fn straight(ends: [DVec3; 2]) -> Self {
        Self::over_edges(ends, &[], 1.0)
    }

    fn over_edges([from, to]: [DVec3; 2], edges: &[Vertex<'a>], bent_field: f64) -> Self {
        let mut vertices: SmallVec<_> = smallvec![Vertex::at(from)];
        vertices.extend(edges.iter().copied().chain([Vertex::at(to)]));
        Self { vertices, screens: SmallVec::new(), bent_field, obstacles: u32::from(!edges.is_empty()) }
    }

    pub(super) fn length_m(&self) -> f64 {
        self.vertices.windows(2).map(|pair| pair[0].position.distance(pair[1].position)).sum()
    }

    /// Visits each prism by which a leg may have a detour of under `max_detour_m`, with the leg's index and
    /// its own. A leg that starts or ends on a prism's corner is not shaded by that prism again.
    #[inline(always)]
    fn for_each_silhouette(
        &self,
        world: &World,
        max_detour_m: f64,
        mut visit: impl FnMut([usize; 2], Silhouette),
    ) {
        for (leg_index, pair) in self.vertices.windows(2).enumerate() {
            let leg = Leg::new(pair[0].position, pair[1].position);
            let ends = [leg.from.truncate(), leg.to.truncate()];
            world.obstacles.round_prisms.for_each_near(ends, leg.length_m, max_detour_m, |index| {
                let prism = &world.obstacles.prisms[index];
                if pair.iter().all(|vertex| vertex.prism != Some(index)) && prism.is_near(&leg, max_detour_m)
                {
                    visit([leg_index, index], Silhouette::new(prism, &leg, world.wavenumber_per_m));
                }
            });
        }
    }

    /// Visits the factor of each prism that shades a leg, as long as `visit` returns true. Returns whether it
    /// always has. The prisms that are crossed come first, as they are few and take the most.
    pub(super) fn for_each_screen(&self, world: &World, mut visit: impl FnMut(Screen) -> bool) -> bool {
        let mut goes_on = true;
        for (is_crossed, max_detour_m) in [(true, 0.0), (false, MAX_COHERENT_RAD / world.wavenumber_per_m)] {
            self.for_each_silhouette(world, max_detour_m, |_, silhouette| {
                if goes_on && silhouette.is_crossed() == is_crossed {
                    goes_on = silhouette.on_leg().is_none_or(&mut visit);
                }
            });
            if !goes_on {
                break;
            }
        }
        goes_on
    }
}

/// The least that a bent path must have of the free field, by its length.
#[derive(Clone, Copy)]
pub(super) struct MinField {
    pub(super) early_m: f64,
    pub(super) early: f64,
    pub(super) late: f64,
}

impl MinField {
    pub(super) const NONE: Self = Self { early_m: f64::INFINITY, early: 0.0, late: 0.0 };

    pub(super) fn at(self, length_m: f64) -> f64 {
        if length_m <= self.early_m { self.early } else { self.late }
    }
}

/// Visits the bent routes between two ends that may have `min_field`.
pub(super) struct Search<'a, V> {
    pub(super) world: &'a World,
    pub(super) min_field: MinField,
    /// Says whether the walls on a route leave it that much. If they do not on a route over the edges of
    /// walls, the detours round its prisms are not tried either.
    pub(super) visit: V,
}

impl<'a, V: FnMut(&Route<'a>) -> bool> Search<'a, V> {
    pub(super) fn run(&mut self, ends: [DVec3; 2], sight: Option<&Sight>) {
        self.round_prisms(&Route::straight(ends), &[]);
        let (World { obstacles, wavenumber_per_m, .. }, min_field) = (self.world, self.min_field);
        let (edges, distance_m) = (&obstacles.edges, ends[0].distance(ends[1]));
        // The longest route that keeps enough after walls with this gain.
        let reach_m = |gain: f64| {
            let [early_m, late_m] = [min_field.early, min_field.late].map(|field| {
                let detour_rad = knife_edge::max_detour_rad((field / gain).max(MIN_BENT_FIELD));
                distance_m + MAX_DETOUR_M.min(detour_rad / wavenumber_per_m)
            });
            early_m.min(min_field.early_m).max(late_m)
        };
        let max_length_m = reach_m(1.0);
        let gain =
            |end: usize, index: usize| sight.map_or(1.0, |sight| sight.gain(end, index, &edges[index]));
        let in_plan = ends.map(DVec3::truncate);
        obstacles.round_edges.for_each_near(in_plan, distance_m, max_length_m - distance_m, |index| {
            let (edge, before) = (&edges[index], MAX_OVER_KNIFE_EDGE * gain(0, index));
            if before * knife_edge::field_bound(0.0) < min_field.early {
                return;
            }
            let [from, to] = ends.map(|end| edge.cylindrical(end));
            let is_within =
                |run_m: f64, length_m: f64| run_m.powi(2) + (to.x - from.x).powi(2) < length_m.powi(2);
            let is_short = |run_m: f64, last: usize| {
                is_within(run_m, max_length_m) && is_within(run_m, reach_m(before * gain(1, last)))
            };
            if !is_within(from.y + to.y, max_length_m.min(reach_m(before))) {
                return;
            }
            if let Some(position) = edge.diffraction_point(ends[0], ends[1])
                && is_short(from.y + to.y, index)
                && let Some(diffraction) =
                    Diffraction::new(edge, ends.map(|end| end - position), *wavenumber_per_m)
            {
                self.over_edges(ends, &[Vertex::on_edge(position, diffraction.without_reflection_terms())]);
            }
            for &last in &obstacles.next_corners[index] {
                let next = &edges[last];
                if is_short(from.y + edge.cylindrical(next.start).y + next.cylindrical(ends[1]).y, last)
                    && let Some(vertices) = round_two_corners([edge, next], ends, *wavenumber_per_m)
                {
                    self.over_edges(ends, &vertices);
                }
            }
        });
    }

    fn over_edges(&mut self, ends: [DVec3; 2], edges: &[Vertex<'a>]) {
        let mut route = Route::over_edges(ends, edges, 1.0);
        let detour_m = route.length_m() - ends[0].distance(ends[1]);
        route.bent_field = knife_edge::field_bound(self.world.wavenumber_per_m * detour_m);
        if (self.visit)(&route) && detour_m < MAX_FURNISHED_DETOUR_M {
            self.round_prisms(&route, &[]);
        }
    }

    /// Deygout's construction: visits the routes that bend round a prism where `route` goes through it, and
    /// recurses on their legs.
    ///
    /// The bypass with the longer detour is the main one, and is taken first. `taken_first` lists those, by
    /// prism and way, that a caller has therefore dealt with.
    fn round_prisms(&mut self, route: &Route<'a>, taken_first: &[[usize; 2]]) {
        let (min_field, wavenumber_per_m, length_m) =
            (self.min_field, self.world.wavenumber_per_m, route.length_m());
        let is_strong = |detour_rad: f64| {
            route.bent_field * knife_edge::field_bound(detour_rad)
                >= min_field.at(length_m + detour_rad / wavenumber_per_m).max(MIN_BENT_FIELD)
        };
        if route.obstacles == MAX_OBSTACLES || !is_strong(0.0) {
            return;
        }
        let mut branches = Vec::new();
        route.for_each_silhouette(self.world, 0.0, |[leg_index, prism], silhouette| {
            let all = silhouette.bypasses();
            for bypass in all.iter().filter(|bypass| !taken_first.contains(&[prism, bypass.way])) {
                if is_strong(bypass.detour_rad) {
                    let screen = silhouette.on_bypass(bypass, &all);
                    branches.push((leg_index, prism, bypass.clone(), screen));
                }
            }
        });
        branches.sort_by(|a, b| b.2.detour_rad.total_cmp(&a.2.detour_rad));
        let mut taken_first = taken_first.to_vec();
        for (leg_index, prism, bypass, screen) in branches {
            let bent_field = route.bent_field * knife_edge::field_bound(bypass.detour_rad);
            let mut branch = Route { bent_field, obstacles: route.obstacles + 1, ..route.clone() };
            let corners = bypass.corners.iter().map(|&at| Vertex { prism: Some(prism), ..Vertex::at(at) });
            branch.vertices.insert_many(leg_index + 1, corners);
            branch.screens.push(screen);
            taken_first.push([prism, bypass.way]);
            (self.visit)(&branch);
            self.round_prisms(&branch, &taken_first);
        }
    }
}

/// The vertices of the route that runs along a face from one corner to the next.
fn round_two_corners(
    [first, second]: [&Edge; 2],
    [from, to]: [DVec3; 2],
    wavenumber_per_m: f64,
) -> Option<[Vertex<'_>; 2]> {
    // Unfolded about the parallel edges, the route is straight.
    let (start, across) = (first.cylindrical(from), first.cylindrical(second.start));
    let run_m = start.y + across.y + second.cylindrical(to).y;
    let gradient = (first.cylindrical(to).x - start.x) / run_m;
    let entry = first.start + first.along * (start.x + gradient * start.y);
    let exit = second.start + first.along * (start.x + gradient * (start.y + across.y) - across.x);
    let is_on = |edge: &Edge, at: DVec3| (0.0..edge.length_m).contains(&edge.cylindrical(at).x);
    (is_on(first, entry) && is_on(second, exit)).then_some(())?;
    let [at_entry, at_exit] =
        Diffraction::along_face([first, second], [from, entry, exit, to], wavenumber_per_m)?;
    Some([Vertex::on_edge(entry, at_entry), Vertex::on_edge(exit, at_exit)])
}
