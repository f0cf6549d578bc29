//! Recovers a path's corners from its departure and length. Paths do not store them, since only
//! pictures need them.

use fearless_simd::{Level, Simd, dispatch};
use glam::DVec3;

use super::crossings::{Crossings, Ray};
use crate::Path;
use crate::geometry::{Geometry, NO_MIRROR};
use crate::link::SAME_SIGNATURE;

/// Allows for the departure's being an f32, and for the ends' nudges.
const MISS_M: f64 = 2e-3;

pub(crate) fn retrace(geometry: &Geometry, anchor: DVec3, point: DVec3, path: &Path) -> Option<Vec<DVec3>> {
    let ray = Ray { origin: anchor, heading: path.departure.as_dvec3().normalize() };
    let goal = Goal {
        point,
        reflections: path.reflections,
        length_m: path.length_m,
        signature: path.signature,
        whole_m: path.length_m,
    };
    let mut corners = dispatch!(Level::new(), simd => search(simd, geometry, ray, NO_MIRROR, goal))?;
    corners.reverse();
    Some(corners)
}

/// What is left to do.
#[derive(Clone, Copy)]
struct Goal {
    point: DVec3,
    reflections: u8,
    length_m: f64,
    signature: f32,
    whole_m: f64,
}

/// Tries the next reflection at each surface ahead. Gives the corners from the point backward.
fn search<S: Simd>(simd: S, geometry: &Geometry, ray: Ray, start: u32, goal: Goal) -> Option<Vec<DVec3>> {
    if goal.point.distance(ray.origin) > goal.length_m + MISS_M {
        return None;
    }
    let Some(reflections) = goal.reflections.checked_sub(1) else {
        let arrives = ray.at(goal.length_m).distance(goal.point) < MISS_M
            && goal.signature.abs() < 10.0 * SAME_SIGNATURE;
        return arrives.then(|| vec![goal.point, ray.origin]);
    };
    Crossings::default().along(simd, geometry, (ray, goal.length_m), [start; 2]).iter().find_map(|crossing| {
        let mirror = &geometry.mirrors.planes[crossing.mirror as usize];
        geometry.mirrors.reflector_at(mirror, ray.at(crossing.distance_m), ray.heading)?;
        let length_m = goal.length_m - crossing.distance_m;
        let signature = goal.signature - (1.0 - length_m / goal.whole_m).powi(2) as f32;
        let rest = Goal { reflections, length_m, signature, ..goal };
        let mut corners =
            search(simd, geometry, ray.bounce(crossing.distance_m, mirror.normal), crossing.mirror, rest)?;
        corners.push(ray.origin);
        Some(corners)
    })
}
