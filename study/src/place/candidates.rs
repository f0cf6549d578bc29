//! The places where an anchor can be mounted.

use glam::{DVec2, DVec3};
use wavewalk_building::{Floor, Level, encloses, nearest_on, sides};

use crate::{Mount, Scene};

/// Above doors, and out of reach.
const USUAL_HEIGHT_M: f64 = 2.2;
/// From the surface to the antenna.
const STAND_OFF_M: f64 = 0.05;
/// From an anchor to a corner, or to the frame of a door or a window.
const MARGIN_M: f64 = 0.15;
const FINEST_SPACING_M: f64 = 0.75;

/// Unless the scene gives a spacing, it grows until there are about `most` candidates.
pub(super) fn candidates(scene: &Scene, most: usize) -> Vec<DVec3> {
    let floors: Vec<_> =
        scene.building.levels().map(|level| (level, Floor::new(&scene.building, level.storey))).collect();
    let at_spacing = |spacing_m| {
        floors
            .iter()
            .flat_map(|(level, floor)| on_level(scene, (*level, floor), spacing_m))
            .collect::<Vec<_>>()
    };
    if let Some(spacing_m) = scene.placement.spacing_m {
        return at_spacing(spacing_m);
    }
    let area_m2: f64 = floors.iter().map(|floor| floor.1.squares(1.0)).sum();
    let mut spacing_m = FINEST_SPACING_M.max((area_m2 / most as f64).sqrt() / 2.0);
    loop {
        let found = at_spacing(spacing_m);
        if found.len() <= most || spacing_m.powi(2) > area_m2 {
            return found;
        }
        spacing_m *= 1.25;
    }
}

fn on_level(scene: &Scene, (level, floor): (Level, &Floor), spacing_m: f64) -> Vec<DVec3> {
    let (building, placement) = (&scene.building, &scene.placement);
    let mut places = Vec::new();
    let height_m = placement.height.unwrap_or(USUAL_HEIGHT_M.min(level.storey.height - MARGIN_M));
    if placement.mount != Mount::Ceiling && height_m <= level.storey.height {
        places.extend(
            on_walls(scene, level, height_m, spacing_m).map(|place| place.extend(level.floor_z + height_m)),
        );
    }
    if placement.mount != Mount::Walls {
        places.extend(
            floor.grid(spacing_m).into_iter().map(|square| square.0.extend(level.ceiling_z - STAND_OFF_M)),
        );
    }
    let mut kept = Vec::<(DVec3, usize)>::new();
    // Rounded as they are written, so that the file gives what was simulated.
    for place in places.into_iter().map(|place| (place * 100.0).round() / 100.0) {
        let Some(room) = floor.rooms.iter().position(|room| room.holds(place.truncate())) else { continue };
        let is_free = building.solid_around(place).is_none() && building.clear_of_surfaces(place).1.is_none();
        let is_allowed = !placement.forbidden.iter().any(|outline| {
            encloses(outline, place.truncate())
                || sides(outline)
                    .any(|side| nearest_on(side, place.truncate()).distance(place.truncate()) < 1e-6)
        });
        let is_new = !kept.iter().any(|&(other, own)| own == room && other.distance(place) < spacing_m / 2.0);
        kept.extend((is_free && is_allowed && is_new).then_some((place, room)));
    }
    kept.into_iter().map(|own| own.0).collect()
}

/// Both faces of each wall, ends first as corners see most; and the middle of each tall solid's sides.
fn on_walls(scene: &Scene, level: Level, height_m: f64, spacing_m: f64) -> impl Iterator<Item = DVec2> {
    let on_walls = level.storey.walls.iter().flat_map(move |wall| {
        let end_m = (2.0 * MARGIN_M).min(wall.length_m() / 2.0);
        let steps = ((wall.length_m() - 2.0 * end_m) / spacing_m).round().max(1.0) as usize;
        let offsets_m = [steps]
            .into_iter()
            .chain(0..steps)
            .map(move |step| end_m + (wall.length_m() - 2.0 * end_m) * step as f64 / steps as f64);
        let is_on_wall = move |&offset_m: &f64| {
            let near = [-MARGIN_M, 0.0, MARGIN_M];
            !wall
                .openings
                .iter()
                .any(|opening| near.iter().any(|step_m| opening.holds(offset_m + step_m, height_m)))
        };
        let out =
            wall.direction().perp() * (scene.building.thickness_m(&wall.construction) / 2.0 + STAND_OFF_M);
        offsets_m
            .filter(is_on_wall)
            .flat_map(move |offset_m| [out, -out].map(|out| wall.point_at(offset_m) + out))
    });
    let tall = level.storey.solids.iter().filter(move |solid| solid.height > height_m);
    let on_solids = tall.flat_map(|solid| sides(&solid.outline)).flat_map(|(from, to)| {
        [STAND_OFF_M, -STAND_OFF_M].map(|step_m| from.midpoint(to) + (to - from).normalize().perp() * step_m)
    });
    on_walls.chain(on_solids)
}
