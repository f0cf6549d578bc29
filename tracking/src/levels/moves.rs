//! The steps that a tag can take between a map's places in one window.

use glam::DVec2;
use wavewalk_building::{Floor, links};

use super::LevelSettings;

/// For each place, where it leads and at what cost.
pub(super) struct Moves(pub(super) Vec<Vec<(u32, f32)>>);

/// The usual distance from a place to its nearest neighbour.
pub(super) fn spacing_m(places: &[DVec2]) -> f64 {
    let to_nearest_m = |place: &DVec2| {
        places.iter().map(|other| other.distance(*place)).filter(|&gap_m| gap_m > 0.0).reduce(f64::min)
    };
    let mut gaps_m: Vec<_> = places.iter().step_by(places.len() / 100 + 1).filter_map(to_nearest_m).collect();
    gaps_m.sort_by(f64::total_cmp);
    gaps_m.get(gaps_m.len() / 2).copied().unwrap_or(1.0)
}

impl Moves {
    /// Steps are straight and meet no barrier. A door that none passes gets places of its own.
    pub(super) fn new(
        places: &mut Vec<DVec2>,
        spacing_m: f64,
        floor: Option<&Floor>,
        settings: LevelSettings,
    ) -> Self {
        // On a coarse map, a diagonal neighbour must be within reach whatever the speed.
        let reach_m = (settings.max_speed_m_per_s * settings.window_s).max(1.5 * spacing_m);
        let mut found = links(places, reach_m, floor);
        let is_passed = |&(middle, through): &(DVec2, DVec2)| {
            let passes = |from: DVec2, to: DVec2| {
                let (before_m, after_m) = (through.dot(middle - from), through.dot(to - middle));
                before_m > 0.0
                    && after_m > 0.0
                    && from.lerp(to, before_m / (before_m + after_m)).distance(middle) < 0.5
            };
            let mut near = places.iter().zip(&found).filter(|(place, _)| place.distance(middle) < reach_m);
            near.any(|(&from, to)| to.iter().any(|&to| passes(from, places[to as usize])))
        };
        let is_mapped = |door: &&(DVec2, DVec2)| places.iter().any(|place| place.distance(door.0) < reach_m);
        let unpassed =
            floor.iter().flat_map(|floor| &floor.doors).filter(is_mapped).filter(|door| !is_passed(door));
        let added: Vec<_> = unpassed
            .flat_map(|&(middle, through)| [middle - 0.25 * through, middle + 0.25 * through])
            .collect();
        if !added.is_empty() {
            places.extend(added);
            found = links(places, reach_m, floor);
        }

        // A tag on a coarse map stays put and then jumps, which is no sign of speed.
        let usual_m = (settings.usual_speed_m_per_s * settings.window_s).max(0.7 * spacing_m);
        let per_m2 = if settings.usual_speed_m_per_s > 0.0 { 0.5 / (usual_m * usual_m) } else { 0.0 };
        let priced = |(from, to): (&DVec2, Vec<u32>)| {
            to.into_iter()
                .map(|to| (to, (per_m2 * from.distance_squared(places[to as usize])) as f32))
                .collect()
        };
        Self(places.iter().zip(found).map(priced).collect())
    }
}
