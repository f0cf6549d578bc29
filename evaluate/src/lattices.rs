//! The cells of each storey, for the point-mass filters.

use std::sync::OnceLock;

use glam::DVec2;
use wavewalk_building::{Building, Floor};
use wavewalk_tracking::{Area, Lattice};

/// Without a floor plan, the cells reach at least this far beyond the anchors and the fingerprints.
const OPEN_MARGIN_M: f64 = 10.0;

/// Makes each storey's lattice when it is first needed.
pub(crate) struct Lattices {
    storeys: Vec<OnceLock<Option<Lattice>>>,
    open_area: Area,
}

impl Lattices {
    /// `known` has the positions of the anchors and the fingerprints. A tag may be `reach_m` from them.
    pub(crate) fn new(building: Option<&Building>, known: impl Iterator<Item = DVec2>, reach_m: f64) -> Self {
        let widen = |(low, high): (DVec2, DVec2), point| (low.min(point), high.max(point));
        let (low, high) = known.fold((DVec2::INFINITY, DVec2::NEG_INFINITY), widen);
        let margin_m = reach_m.max(OPEN_MARGIN_M);
        let count = building.map_or(0, |building| building.storeys.len()).max(1);
        Self {
            storeys: (0..count).map(|_| OnceLock::new()).collect(),
            open_area: Area { low: low - margin_m, high: high + margin_m },
        }
    }

    /// The lattice at a height, in the building that [`Lattices::new`] was given.
    pub(crate) fn at(&self, building: Option<&Building>, z: f64) -> Option<&Lattice> {
        let index = building.map_or(0, |building| building.storey_nearest(z));
        let of_floor = || Lattice::of_floor(&Floor::new(building?, building?.storeys.get(index)?));
        self.storeys[index].get_or_init(|| of_floor().or_else(|| Lattice::of_area(self.open_area))).as_ref()
    }
}
