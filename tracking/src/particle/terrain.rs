//! A storey as particles need it: quick answers to "which room?" and "does this step meet a wall?".

use glam::{DVec2, IVec2};
use wavewalk_building::Floor;

const FINEST_M: f64 = 0.2;
const MOST_SQUARES: f64 = 250_000.0;
/// Clearances are known up to this, which is more than a step.
const FAR_M: f64 = 1.0;

/// Shared by all tags.
pub struct Terrain<'a> {
    floor: &'a Floor,
    side_m: f64,
    low: DVec2,
    size: IVec2,
    /// For each square: its room, and how far any place in it is from all barriers at least.
    squares: Vec<(Option<u32>, f32)>,
    /// The middles of the squares where one can stand.
    pub(super) places: Vec<(DVec2, usize)>,
}

impl<'a> Terrain<'a> {
    /// None if there is nowhere to stand.
    pub fn new(floor: &'a Floor) -> Option<Self> {
        let side_m = FINEST_M.max((floor.squares(1.0) / MOST_SQUARES).sqrt());
        let places = floor.grid(side_m);
        let [low, high] = [DVec2::min, DVec2::max].map(|pick| places.iter().map(|own| own.0).reduce(pick));
        let (low, size) = (low? - side_m / 2.0, ((high? - low?) / side_m).round().as_ivec2() + 1);
        let mut terrain = Self {
            floor,
            side_m,
            low,
            size,
            squares: vec![(None, 0.0); size.element_product() as usize],
            places: Vec::new(),
        };
        for &(place, room) in &places {
            let square = terrain.square(place)?;
            terrain.squares[square] =
                (Some(room as u32), (floor.clearance_m(place, FAR_M) - 0.71 * side_m) as f32);
        }
        Some(Self { places, ..terrain })
    }

    fn square(&self, place: DVec2) -> Option<usize> {
        let at = (place - self.low) / self.side_m;
        let (column, row) = (at.x as i32, at.y as i32);
        (at.min_element() >= 0.0 && column < self.size.x && row < self.size.y)
            .then_some((row * self.size.x + column) as usize)
    }

    /// None in a doorway, and hard by a wall.
    pub(super) fn room_at(&self, place: DVec2) -> Option<usize> {
        Some(self.squares[self.square(place)?].0? as usize)
    }

    pub(super) fn blocks(&self, from: DVec2, to: DVec2) -> bool {
        let clearance_m = self.square(from).map_or(0.0, |square| f64::from(self.squares[square].1).max(0.0));
        from.distance_squared(to) >= clearance_m * clearance_m && self.floor.blocks(from, to)
    }
}
