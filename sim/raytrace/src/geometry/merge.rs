//! Merges coplanar faces into mirrors (reflecting planes), so that paths do not depend on how a wall is cut.

use glam::{DVec2, DVec3, DVec4};
use rustc_hash::FxHashMap;
use wavewalk_building::{COPLANAR_M, Face, Surface};

use super::Panel;
use super::flats::{Flats, SCALE_M};
use super::mirror::{Mirror, Mirrors, Patch, Rectangle};
use crate::error::{TraceError, at_most};

/// A bound on the rounding of f64 coordinates up to 10⁷ m, the size of map grids.
const ROUNDING_M: f64 = 1e-8;
/// Coplanar faces that are further apart than this go into separate BVH leaves.
/// The gap is wider than a doorway.
const PANEL_GAP_M: f64 = 2.5;
/// Smaller faces are degenerate, and are dropped.
const MIN_FACE_M2: f64 = 1e-14;
/// A finely curved mesh has as many planes as faces, and they are too alike to be told apart quickly.
const MAX_TILTED_PLANES: usize = 100_000;

#[derive(Default)]
pub(super) struct Merged<'a> {
    pub(super) mirrors: Mirrors,
    pub(super) panels: Vec<Panel>,
    pub(super) surfaces: Vec<Surface<'a>>,
    /// The corners of each patch. A triangle's first comes twice.
    pub(super) corners: Vec<[DVec3; 4]>,
    /// The distance by which every patch is widened.
    seam_m: f64,
}

impl Merged<'_> {
    /// Patches that are closer than this touch.
    pub(super) fn tolerance_m(&self) -> f64 {
        2.0 * self.seam_m
    }
}

pub(super) fn into_mirrors<'a>(faces: &[Face<'a>]) -> Result<Merged<'a>, TraceError> {
    let planes = group_by_plane(faces)?;
    // Projecting a face onto its shared plane moves its corners. Every patch (projected face) is widened by
    // the largest such move, so that no gap opens between neighbours.
    let moved_m = planes
        .iter()
        .flat_map(|(plane, members)| members.iter().map(|&face| distance_m(plane, &faces[face])));
    let seam_m = ROUNDING_M + moved_m.fold(0.0, f64::max);

    let mut merged = Merged { seam_m, ..Merged::default() };
    let mut surface_numbers = FxHashMap::default();
    for (number, (plane, mut members)) in planes.into_iter().enumerate() {
        members.sort_by_key(|&face| (faces[face].solid, face));
        let mut patches = Vec::new();
        for face in members.into_iter().map(|face| &faces[face]) {
            let surface = *surface_numbers.entry(face.surface).or_insert_with(|| {
                merged.surfaces.push(face.surface);
                merged.surfaces.len() as u32 - 1
            });
            patches.push(patch(&plane, face, surface, seam_m));
            merged.corners.push(std::array::from_fn(|index| face.corners[index % face.corners.len()]));
        }
        merged.mirrors.add(plane, &patches);
        let clusters = clusters(patches.into_iter().map(|(_, bounds)| bounds).collect());
        merged.panels.extend(clusters.into_iter().map(|bounds| panel(&plane, number as u32, bounds)));
    }
    Ok(merged)
}

/// Groups the faces' indices by plane. The largest face of a group gives the plane, as rounding tilts it
/// least.
fn group_by_plane(faces: &[Face]) -> Result<Vec<(Mirror, Vec<usize>)>, TraceError> {
    let areas_m2 = faces.iter().map(|face| area_m2(&face.corners));
    let mut by_area: Vec<_> = areas_m2.enumerate().filter(|&(_, area_m2)| area_m2 > MIN_FACE_M2).collect();
    by_area.sort_by(|(_, a_m2), (_, b_m2)| b_m2.total_cmp(a_m2));
    let (mut planes, mut flats) = (Vec::<(Mirror, Vec<usize>)>::new(), Flats::default());
    let mut tilted_count = 0;
    let coordinates = |normal: DVec3, offset_m: f64| normal.extend(offset_m / SCALE_M).to_array();
    for (index, area_m2) in by_area {
        let face = &faces[index];
        let contains = |number: usize| {
            let plane = &planes[number].0;
            plane.normal.dot(face.front).abs() > 0.9 && distance_m(plane, face) <= COPLANAR_M
        };
        // A plane that holds the face tilts from it by at most twice the tolerance over the face's width.
        let (corner, perimeter_m) = (face.corners[0], perimeter_m(&face.corners));
        let tilt = (4.0 * COPLANAR_M * perimeter_m / (2.0 * area_m2)).min(0.5);
        let face_plane = Mirror::through(corner, face.front);
        let tolerances = coordinates(DVec3::splat(tilt), 2.0 * COPLANAR_M + tilt * corner.length());
        match flats.first_near(coordinates(face_plane.normal, face_plane.offset), tolerances, contains) {
            Some(number) => planes[number].1.push(index),
            None => {
                tilted_count += usize::from(!face_plane.is_vertical() && !face_plane.is_horizontal());
                at_most(MAX_TILTED_PLANES, "tilted planes", tilted_count)?;
                flats.add(coordinates(face_plane.normal, face_plane.offset));
                planes.push((face_plane, vec![index]));
            }
        }
    }
    Ok(planes)
}

fn perimeter_m(corners: &[DVec3]) -> f64 {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(from, to)| from.distance(*to)).sum()
}

/// The area of a triangle or a quadrilateral.
pub(super) fn area_m2(corners: &[DVec3]) -> f64 {
    let corner = |index: usize| corners[index % corners.len()];
    (corner(2) - corner(0)).cross(corner(3) - corner(1)).length() / 2.0
}

fn distance_m(plane: &Mirror, face: &Face) -> f64 {
    face.corners.iter().map(|&corner| plane.height_of(corner).abs()).fold(0.0, f64::max)
}

fn patch(plane: &Mirror, face: &Face, surface: u32, seam_m: f64) -> (Patch, Rectangle) {
    let corners: Vec<_> = face.corners.iter().map(|&corner| plane.coordinates_of(corner)).collect();
    let corner = |index: usize| corners[index % corners.len()];
    let winding = (corner(2) - corner(0)).perp_dot(corner(3) - corner(1)).signum();
    // A triangle's fourth edge repeats its first.
    let inward =
        [0, 1, 2, 3].map(|edge| (corner(edge + 1) - corner(edge)).perp().normalize_or_zero() * winding);
    let patch = Patch {
        per_u: DVec4::from(inward.map(|normal| normal.x)),
        per_v: DVec4::from(inward.map(|normal| normal.y)),
        constant: DVec4::from([0, 1, 2, 3].map(|edge| seam_m - inward[edge].dot(corner(edge)))),
        surface,
        solid: face.solid as u32,
        is_flipped: plane.normal.dot(face.front) < 0.0,
    };
    (patch, Rectangle::around(corners.iter().flat_map(|&corner| [corner - seam_m, corner + seam_m])))
}

/// Splits rectangles into groups at gaps of [`PANEL_GAP_M`] or more, along the plane's u axis and then its v
/// axis. Returns each group's bounding rectangle.
fn clusters(rectangles: Vec<Rectangle>) -> Vec<Rectangle> {
    let groups = split_at_gaps(rectangles, 0).into_iter().flat_map(|group| split_at_gaps(group, 1));
    groups.map(|group| Rectangle::around(group.iter().flat_map(|member| [member.low, member.high]))).collect()
}

fn split_at_gaps(mut rectangles: Vec<Rectangle>, axis: usize) -> Vec<Vec<Rectangle>> {
    rectangles.sort_by(|a, b| a.low[axis].total_cmp(&b.low[axis]));
    let mut groups: Vec<Vec<Rectangle>> = Vec::new();
    let mut end = f64::NEG_INFINITY;
    for rectangle in rectangles {
        match groups.last_mut() {
            Some(group) if rectangle.low[axis] < end + PANEL_GAP_M => group.push(rectangle),
            _ => groups.push(vec![rectangle]),
        }
        end = end.max(rectangle.high[axis]);
    }
    groups
}

fn panel(plane: &Mirror, mirror: u32, Rectangle { low, high }: Rectangle) -> Panel {
    let in_space = |at: DVec2| plane.normal * plane.offset + plane.u_axis * at.x + plane.v_axis * at.y;
    let corners = [low, high, low.with_x(high.x), low.with_y(high.y)].map(in_space);
    let extreme = |pick: fn(DVec3, DVec3) -> DVec3| corners.into_iter().fold(corners[0], pick);
    Panel { mirror, low: extreme(DVec3::min).as_vec3(), high: extreme(DVec3::max).as_vec3() }
}
