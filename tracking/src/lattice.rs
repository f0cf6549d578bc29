//! The square cells that a tag can be in, and the steps between them that no wall blocks.

use std::collections::HashMap;

use glam::{DVec2, IVec2};
use wavewalk_building::Floor;

use crate::ranging::area::Area;

const MIN_CELL_SIZE_M: f64 = 0.2;
/// A storey that would need more cells gets larger ones.
const MAX_CELLS: f64 = 250_000.0;
/// Doorways belong to no room. The cells reach this far beyond the rooms, so that they meet in a thick wall.
const DOORWAY_REACH_M: f64 = 0.6;
const STEPS: [IVec2; 4] = [IVec2::NEG_X, IVec2::X, IVec2::NEG_Y, IVec2::Y];

/// The cells of one storey. All tags share one lattice.
pub struct Lattice {
    pub(crate) cell_size_m: f64,
    pub(crate) centres: Vec<DVec2>,
    /// Each cell's neighbours toward −x, +x, −y and +y. Where the step is blocked, it is the cell itself.
    pub(crate) neighbours: Vec<[u32; 4]>,
}

fn cell_size_m(area_m2: f64) -> f64 {
    MIN_CELL_SIZE_M.max((area_m2 / MAX_CELLS).sqrt())
}

impl Lattice {
    /// The walkable cells of a storey. None if it has none.
    pub fn of_floor(floor: &Floor) -> Option<Self> {
        let cell_size_m = cell_size_m(floor.cell_count(1.0));
        let centres = floor.grid(cell_size_m).into_iter().map(|(centre, _)| centre).collect();
        let reach = (DOORWAY_REACH_M / cell_size_m).ceil() as usize;
        Self::join(cell_size_m, centres, reach, |from, to| floor.blocks(from, to))
    }

    /// The cells of an area without walls. None if it is empty or unbounded.
    pub fn of_area(Area { low, high }: Area) -> Option<Self> {
        let size = Some(high - low).filter(|size| size.is_finite())?;
        let cell_size_m = cell_size_m(size.element_product());
        let counts = (size / cell_size_m).ceil().as_ivec2();
        let cells = (0..counts.y).flat_map(|row| (0..counts.x).map(move |column| IVec2::new(column, row)));
        let centres = cells.map(|cell| low + (cell.as_dvec2() + 0.5) * cell_size_m).collect();
        Self::join(cell_size_m, centres, 0, |_, _| false)
    }

    /// Joins neighbouring cells, and adds those that are up to `reach` free steps beyond them.
    fn join(
        cell_size_m: f64,
        mut centres: Vec<DVec2>,
        reach: usize,
        blocks: impl Fn(DVec2, DVec2) -> bool,
    ) -> Option<Self> {
        let origin = *centres.first()?;
        let key = |centre: DVec2| ((centre - origin) / cell_size_m).round().as_ivec2();
        let mut indices: HashMap<_, _> = centres.iter().map(|&centre| key(centre)).zip(0..).collect();
        let (mut depths, mut neighbours) = (vec![0; centres.len()], Vec::new());
        // Breadth-first search, in which the list of cells is the queue.
        while let Some(&centre) = centres.get(neighbours.len()) {
            let (cell, depth) = (neighbours.len() as u32, depths[neighbours.len()]);
            neighbours.push(STEPS.map(|step| {
                let next = centre + step.as_dvec2() * cell_size_m;
                if blocks(centre, next) || (depth == reach && !indices.contains_key(&key(next))) {
                    return cell;
                }
                *indices.entry(key(next)).or_insert_with(|| {
                    centres.push(next);
                    depths.push(depth + 1);
                    centres.len() as u32 - 1
                })
            }));
        }
        Some(Self { cell_size_m, centres, neighbours })
    }
}
