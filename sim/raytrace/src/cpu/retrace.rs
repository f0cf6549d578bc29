//! Recovers a path's vertices from its direction of departure and its length.
//! Paths do not store them, since only pictures need them.

use fearless_simd::{Level, Simd, dispatch};
use glam::DVec3;
use wavewalk_propagation::Path;

use super::crossings::{Crossings, Ray};
use crate::geometry::{Geometry, NO_MIRROR};
use crate::link::SAME_SIGNATURE;

/// The distance by which a retraced ray may miss the receiver point.
/// It allows for the f32 direction of departure, and for the tiny tie-breaking shifts of the link's ends.
const MISS_M: f64 = 2e-3;

pub(crate) fn retrace(geometry: &Geometry, anchor: DVec3, point: DVec3, path: &Path) -> Option<Vec<DVec3>> {
    let ray = Ray { origin: anchor, direction: path.departure.as_dvec3().normalize() };
    let goal = Goal {
        point,
        reflections: path.reflections,
        length_m: path.length_m,
        signature: path.signature,
        total_m: path.length_m,
    };
    let mut corners = dispatch!(Level::new(), simd => search(simd, geometry, ray, NO_MIRROR, goal))?;
    corners.reverse();
    Some(corners)
}

/// What the rest of the path must achieve. All but `point` and `total_m` shrink with each reflection.
#[derive(Clone, Copy)]
struct Goal {
    point: DVec3,
    reflections: u8,
    length_m: f64,
    signature: f32,
    total_m: f64,
}

/// Depth-first search: tries the next reflection at each surface ahead.
/// Returns the vertices from the receiver point backward.
fn search<S: Simd>(simd: S, geometry: &Geometry, ray: Ray, start: u32, goal: Goal) -> Option<Vec<DVec3>> {
    if goal.point.distance(ray.origin) > goal.length_m + MISS_M {
        return None;
    }
    let Some(reflections) = goal.reflections.checked_sub(1) else {
        let arrives = ray.at(goal.length_m).distance(goal.point) < MISS_M
            && goal.signature.abs() < 10.0 * SAME_SIGNATURE;
        return arrives.then(|| vec![goal.point, ray.origin]);
    };
    Crossings::new(&geometry.mirrors, &geometry.hierarchy)
        .along(simd, ray, goal.length_m, [start; 2])
        .iter()
        .find_map(|crossing| {
            let mirror = &geometry.mirrors.planes[crossing.mirror as usize];
            geometry.mirrors.reflector_at(mirror, ray.at(crossing.distance_m), ray.direction)?;
            let length_m = goal.length_m - crossing.distance_m;
            let signature = goal.signature - (1.0 - length_m / goal.total_m).powi(2) as f32;
            let rest = Goal { reflections, length_m, signature, ..goal };
            let mut corners = search(
                simd,
                geometry,
                ray.bounce(crossing.distance_m, mirror.normal),
                crossing.mirror,
                rest,
            )?;
            corners.push(ray.origin);
            Some(corners)
        })
}
