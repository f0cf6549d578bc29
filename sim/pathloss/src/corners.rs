//! The places at which a path of least loss can bend.
//!
//! Elsewhere a bend can be straightened without crossing anything new. At a junction, a path either
//! wraps round it in a gap of more than half a turn, or passes through one of its partitions right beside it.

use std::f64::consts::{PI, TAU};

use glam::DVec2;

use crate::Partition;

/// Corners stand this far from their junction, and a thousandth of it from their partition.
const STAND_OFF_M: f64 = 2e-3;
const SAME_PLACE_M: f64 = 2e-4;
/// WHIPP's losses per degree at drywall and at concrete, which stands for all masonry and metal.
const LIGHT_BEND_DB: f64 = 0.0556;
const HEAVY_BEND_DB: f64 = 0.194;
const HEAVY_WALL_DB: f64 = 7.0;

/// Where a path may bend.
#[derive(Clone, Copy, Debug)]
pub struct Corner {
    /// In plan.
    pub place: DVec2,
    /// For each radian that it turns.
    pub bend_db: f64,
}

/// The corners at all ends and crossings of the partitions.
pub fn corners(partitions: &[Partition]) -> Vec<Corner> {
    let mut junctions: Vec<DVec2> = Vec::new();
    for (index, partition) in partitions.iter().enumerate() {
        for place in partition
            .ends
            .into_iter()
            .chain(partitions[..index].iter().filter_map(|other| crossing(partition, other)))
        {
            if junctions.iter().all(|known| known.distance_squared(place) > SAME_PLACE_M.powi(2)) {
                junctions.push(place);
            }
        }
    }
    junctions.into_iter().flat_map(|junction| at_junction(junction, partitions)).collect()
}

fn crossing(
    &Partition { ends: [a, b], .. }: &Partition,
    &Partition { ends: [c, d], .. }: &Partition,
) -> Option<DVec2> {
    let [along, along_other] =
        [d - c, b - a].map(|direction| (c - a).perp_dot(direction) / (b - a).perp_dot(d - c));
    ((0.0..1.0).contains(&along) && (0.0..1.0).contains(&along_other)).then(|| a.lerp(b, along))
}

fn at_junction(junction: DVec2, partitions: &[Partition]) -> Vec<Corner> {
    // The partitions that leave it: each one's nearest point, direction and loss.
    let mut arms = Vec::new();
    for &Partition { ends: [a, b], loss_db } in partitions {
        let foot = a.lerp(b, ((junction - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0));
        if foot.distance(junction) <= SAME_PLACE_M {
            arms.extend(
                [a, b]
                    .iter()
                    .filter(|end| end.distance(foot) > 2.0 * SAME_PLACE_M)
                    .map(|&end| (foot, (end - foot).normalize(), loss_db)),
            );
        }
    }
    arms.sort_by(|a, b| a.1.to_angle().total_cmp(&b.1.to_angle()));
    let total_db: f64 = arms.iter().map(|arm| arm.2).sum();
    let bend_db = if arms.iter().any(|arm| arm.2 >= HEAVY_WALL_DB) { HEAVY_BEND_DB } else { LIGHT_BEND_DB }
        .to_degrees();

    let mut places = Vec::new();
    for (index, &(foot, direction, loss_db)) in arms.iter().enumerate() {
        let next_rad =
            arms[(index + 1) % arms.len()].1.to_angle() + if index + 1 == arms.len() { TAU } else { 0.0 };
        let gap_rad = next_rad - direction.to_angle();
        if gap_rad > PI + 1e-6 {
            places.push(junction + DVec2::from_angle(gap_rad / 2.0).rotate(direction) * STAND_OFF_M);
        }
        if 2.0 * loss_db < total_db - 1e-9 {
            places
                .extend([-1e-3, 1e-3].map(|side| foot + (direction + direction.perp() * side) * STAND_OFF_M));
        }
    }
    places.into_iter().map(|place| Corner { place, bend_db }).collect()
}
