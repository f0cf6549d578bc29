//! Finds the diffracting edges: where a surface ends, forms a convex corner, or changes its construction.
//!
//! The sides of the building's polygons only give candidate lines. The wedge on a line is found by testing
//! which planes through the line have wall, slab or solid just beside it. So an edge does not depend on how a
//! wall was cut or drawn.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use smallvec::SmallVec;
use wavewalk_building::{COPLANAR_M, Face};

use super::flats::{Flats, SCALE_M};
use super::{Hierarchy, Mirrors, Patch};

/// The tolerance for collinearity: a polygon's side lies on a line if both its ends are within this distance.
const NEAR_M: f64 = 2.0 * COPLANAR_M;
/// To find the faces that meet at a candidate edge, each plane through the edge is tested for wall, slab or
/// solid at this distance to either side of it.
const PROBE_M: f64 = 5.0 * COPLANAR_M;
/// Corners that bend by less than this angle are not diffracting edges (chosen here).
/// They diffract almost nothing, and a curved wall has many.
const MIN_BEND_RAD: f64 = 0.1;

/// A half-plane that ends at an edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HalfPlane {
    pub(crate) patch: Patch,
    pub(crate) normal: DVec3,
    /// The unit vector in the half-plane that points away from the edge.
    pub(crate) inward: DVec3,
}

/// Half-planes that enclose a sector round an edge. The last is the UTD's 0-face, and the first its n-face.
#[derive(Clone, Debug)]
pub(crate) struct Wedge {
    pub(crate) half_planes: SmallVec<[HalfPlane; 2]>,
    /// The wedge index n, the exterior angle over π: 2 for a half-plane, 1.5 for a square corner.
    pub(crate) index: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub(crate) start: DVec3,
    pub(crate) along: DVec3,
    pub(crate) length_m: f64,
    /// The wedges that diffract at this edge. Usually there is one. Where a door leaf or a pane meets its
    /// wall there are two, each of one half-plane: the leaf or pane, and the wall.
    pub(crate) wedges: Vec<Wedge>,
    /// The indices of the mirrors (reflecting planes) that contain the edge, and have something near it.
    pub(crate) mirrors: SmallVec<[u32; 4]>,
}

impl Edge {
    pub(crate) fn is_vertical(&self) -> bool {
        self.along.truncate().length() * self.length_m < NEAR_M
    }

    /// A point's distance along the edge from its start, and its distance from the edge's line.
    #[inline(always)]
    pub(crate) fn cylindrical(&self, point: DVec3) -> DVec2 {
        let along_m = (point - self.start).dot(self.along);
        DVec2::new(along_m, (point.distance_squared(self.start) - along_m * along_m).sqrt())
    }

    /// The diffraction point, by Fermat's principle: where the shortest route between two points touches the
    /// edge. None if that is beyond the edge's ends.
    #[inline(always)]
    pub(crate) fn diffraction_point(&self, from: DVec3, to: DVec3) -> Option<DVec3> {
        let [(from_m, from_away_m), (to_m, to_away_m)]: [(f64, f64); 2] =
            [from, to].map(|point| self.cylindrical(point).into());
        let at_m = (from_m * to_away_m + to_m * from_away_m) / (from_away_m + to_away_m);
        (0.0..self.length_m).contains(&at_m).then(|| self.start + self.along * at_m)
    }

    fn is_continued_by(&self, next: &Self) -> bool {
        let kinds = |edge: &Self| -> Vec<_> {
            let half_planes = edge.wedges.iter().flat_map(|wedge| &wedge.half_planes);
            half_planes
                .map(|half_plane| {
                    (half_plane.patch.surface, half_plane.patch.is_flipped, half_plane.inward.to_array())
                })
                .collect()
        };
        (self.start + self.along * self.length_m).distance(next.start) < NEAR_M && kinds(self) == kinds(next)
    }
}

/// A line through a point, and the intervals on it that are sides of the building's polygons.
struct Line {
    point: DVec3,
    along: DVec3,
    spans_m: Vec<[f64; 2]>,
}

pub(crate) fn edges(faces: &[Face], mirrors: &Mirrors, hierarchy: &Hierarchy) -> Vec<Edge> {
    let sides = faces.iter().flat_map(|face| face.corners.iter().zip(face.corners.iter().cycle().skip(1)));
    let mut sides: Vec<_> =
        sides.map(|(&from, &to)| (from, to)).filter(|&(from, to)| from.distance(to) > PROBE_M).collect();
    // Longest first: a line takes its direction from its first polygon side, and rounded coordinates tilt a
    // long side least.
    let length_m = |&(from, to): &(DVec3, DVec3)| from.distance(to);
    sides.sort_by(|a, b| length_m(b).total_cmp(&length_m(a)));
    let (mut lines, mut flats) = (Vec::<Line>::new(), Flats::default());
    let pluecker = |along: DVec3, moment_m: DVec3| -> [f64; 6] {
        std::array::from_fn(|axis| if axis < 3 { along[axis] } else { moment_m[axis - 3] / SCALE_M })
    };
    for (from, to) in sides {
        let contains = |index: usize| {
            let Line { point, along, .. } = lines[index];
            [from, to].iter().all(|&end| (end - point).cross(along).length_squared() < NEAR_M * NEAR_M)
        };
        let (along, length_m) = (to - from).normalize_and_length();
        let (line_coordinates, tilt) = (pluecker(along, from.cross(along)), 3.0 * NEAR_M / length_m);
        let tolerances = pluecker(DVec3::splat(tilt), DVec3::splat(2.0 * NEAR_M + tilt * from.length()));
        let index = flats.first_near(line_coordinates, tolerances, contains).unwrap_or_else(|| {
            flats.add(line_coordinates);
            lines.push(Line { point: from, along, spans_m: Vec::new() });
            lines.len() - 1
        });
        let line = &mut lines[index];
        line.spans_m.push([from, to].map(|end| (end - line.point).dot(line.along)));
    }
    lines.par_iter().flat_map_iter(|line| line.edges(mirrors, hierarchy)).collect()
}

impl Line {
    fn edges(&self, mirrors: &Mirrors, hierarchy: &Hierarchy) -> Vec<Edge> {
        let mut cuts_m: Vec<_> = self.spans_m.iter().flatten().copied().collect();
        cuts_m.sort_by(f64::total_cmp);
        cuts_m.dedup_by(|next, kept| *next - *kept < NEAR_M);
        let mut edges = Vec::<Edge>::new();
        for pair in cuts_m.windows(2) {
            let (start, end) = (self.point + self.along * pair[0], self.point + self.along * pair[1]);
            let contains = |number: &u32| {
                [start, end].iter().all(|&at| mirrors.planes[*number as usize].height_of(at).abs() < NEAR_M)
            };
            let near = hierarchy.mirrors_near(start.midpoint(end).as_vec3(), 2.0 * PROBE_M as f32);
            let mut containing: SmallVec<_> = near.filter(contains).collect();
            containing.sort_unstable();
            containing.dedup();
            let wedges = wedges(self.half_planes(mirrors, &containing, start.midpoint(end)), self.along);
            let edge =
                Edge { start, along: self.along, length_m: pair[1] - pair[0], wedges, mirrors: containing };
            match edges.last_mut() {
                _ if edge.wedges.is_empty() => {}
                Some(last) if last.is_continued_by(&edge) => {
                    last.length_m += edge.length_m;
                    let others: Vec<_> =
                        edge.mirrors.iter().filter(|mirror| !last.mirrors.contains(mirror)).collect();
                    last.mirrors.extend(others.into_iter().copied());
                }
                _ => edges.push(edge),
            }
        }
        edges
    }

    /// The half-planes that meet the line at a position.
    /// Where a solid's face lies on a wall or slab, the wall or slab is taken.
    fn half_planes(&self, mirrors: &Mirrors, containing: &[u32], position: DVec3) -> Vec<HalfPlane> {
        let mut half_planes = Vec::new();
        for mirror in containing.iter().map(|&number| &mirrors.planes[number as usize]) {
            let across = mirror.normal.cross(self.along).normalize();
            for inward in [across, -across] {
                let mut first = None;
                mirrors.for_each_crossed(mirror, position + inward * PROBE_M, |&patch| {
                    first = first.or(Some(patch))
                });
                half_planes.extend(first.map(|patch| HalfPlane { patch, normal: mirror.normal, inward }));
            }
        }
        half_planes
    }
}

/// The wedges that the half-planes round a line form. The widest gap between them is the exterior.
fn wedges(mut half_planes: Vec<HalfPlane>, along: DVec3) -> Vec<Wedge> {
    let Some(first) = half_planes.first().map(|half_plane| half_plane.inward) else { return Vec::new() };
    let angle = |half_plane: &HalfPlane| {
        half_plane.inward.dot(along.cross(first)).atan2(half_plane.inward.dot(first))
    };
    half_planes.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
    let gap_before = |index: usize| {
        TAU - (angle(&half_planes[(index + half_planes.len() - 1) % half_planes.len()])
            - angle(&half_planes[index]))
        .rem_euclid(TAU)
    };
    let (widest, open_rad) = (0..half_planes.len()).map(|index| (index, gap_before(index))).fold(
        (0, 0.0),
        |(widest, widest_rad), (index, gap_rad)| {
            if gap_rad > widest_rad { (index, gap_rad) } else { (widest, widest_rad) }
        },
    );
    half_planes.rotate_left(widest);

    let last = half_planes[half_planes.len() - 1];
    let is_inside_a_solid = last.patch.solid != 0
        && !last.patch.kind().is_met_at_front(along.cross(last.inward).dot(last.normal) > 0.0);
    match half_planes[..] {
        _ if open_rad > PI + MIN_BEND_RAD && !is_inside_a_solid => {
            vec![Wedge { half_planes: half_planes.into(), index: open_rad / PI }]
        }
        [one, other]
            if one.normal == other.normal
                && one.patch.solid + other.patch.solid == 0
                && one.patch.surface != other.patch.surface =>
        {
            [one, other].map(|half_plane| Wedge { half_planes: [half_plane][..].into(), index: 2.0 }).into()
        }
        _ => Vec::new(),
    }
}
