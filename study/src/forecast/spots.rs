//! Where the error is predicted.

use glam::DVec3;
use wavewalk_building::Floor;
use wavewalk_records::{FileError, Name};

use crate::Scene;
use crate::map::level_at;
use crate::track::DEFAULT_TAG_Z;

/// A finer grid is refused.
const MOST_SQUARES: f64 = 5e7;

/// The given height, or else that at which the first tag is carried, on each storey.
pub(crate) fn tag_heights(scene: &Scene, given_z: Option<f64>) -> Vec<f64> {
    let building = &scene.building;
    let of_walk =
        scene.walks.first().and_then(|walk| Some(walk.height - building.level_at(walk.height)?.floor_z));
    let on_each = building
        .levels()
        .map(|level| level.floor_z + of_walk.unwrap_or(DEFAULT_TAG_Z).min(level.storey.height));
    given_z.map_or_else(|| on_each.map(|z| (z * 1e6).round() / 1e6).collect(), |z| vec![z])
}

/// The squares where one can stand: height by height, and row by row.
pub(crate) struct FloorGrid {
    pub(crate) side_m: f64,
    pub(crate) places: Vec<DVec3>,
    pub(crate) rooms: Vec<Name>,
}

impl FloorGrid {
    /// The side grows from `finest_m` until there are about `most` squares at most.
    pub(crate) fn new(
        scene: &Scene,
        heights_z: &[f64],
        finest_m: f64,
        most: usize,
    ) -> Result<Self, FileError> {
        let floor = |&z: &f64| Ok((Floor::new(&scene.building, level_at(scene, z)?.storey), z));
        let floors = heights_z.iter().map(floor).collect::<Result<Vec<_>, FileError>>()?;
        let area_m2: f64 = floors.iter().flat_map(|floor| &floor.0.rooms).map(|room| room.area_m2).sum();
        let side_m = finest_m.max(((area_m2 / most as f64).sqrt() * 20.0).floor() / 20.0);
        let refuse =
            |cause: &str| Err(FileError::new(&scene.source.file, format!("a grid of {side_m} m {cause}")));
        if floors.iter().map(|floor| floor.0.squares(side_m)).sum::<f64>() > MOST_SQUARES {
            return refuse(&format!("has more than {MOST_SQUARES} squares; take a coarser one"));
        }
        let squares = floors.iter().flat_map(|(floor, z)| {
            floor
                .grid(side_m)
                .into_iter()
                .map(|(place, room)| (place.extend(*z), Name::from(&*floor.rooms[room].name)))
        });
        let (places, rooms): (Vec<_>, _) = squares.unzip();
        if places.is_empty() {
            refuse("has no place where one can stand")
        } else {
            Ok(Self { side_m, places, rooms })
        }
    }
}

/// So many at most, evenly spaced in time over all walks.
pub(crate) fn along_walks(scene: &Scene, most: usize) -> Vec<DVec3> {
    let trajectories: Vec<_> = scene.walks.iter().filter_map(|walk| walk.trajectory()).collect();
    let step_s = (trajectories.iter().map(|own| own.duration_s()).sum::<f64>() / most as f64).max(0.05);
    let spots = trajectories.iter().flat_map(|own| {
        let steps = (own.duration_s() / step_s).ceil();
        (0..steps as usize).map(move |step| own.position_at((step as f64 + 0.5) / steps * own.duration_s()))
    });
    spots.collect()
}
