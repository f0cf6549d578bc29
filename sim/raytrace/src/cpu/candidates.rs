//! Candidate paths: for each receiver point, the image method tries the sequences of mirrors (reflecting
//! planes) whose rays reached the point's grid cell.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;
use wavewalk_propagation::Path;

use super::bits::set_bits;
use super::discover::discover;
use super::evaluate::{Search3d, Sink};
use super::leaving::Scope;
use super::marks::Discovery;
use super::refine::Unfolding;
use super::sequences::{DIRECT, Sequences};
use crate::completeness::Completeness;
use crate::cutoffs::Windows;
use crate::error::TraceError;
use crate::geometry::Cell;
use crate::link::{End, Receiver};
use crate::world::World;

/// The most receiver points in one parallel task: they must fit a 64-bit mask. They share the image method's
/// set-up for each sequence, and their similar paths train the branch predictor.
const MAX_POINTS_PER_TASK: usize = 64;

/// The reflection sequences that one anchor's rays found, indexed by the grid cells that they reach.
pub(crate) struct Candidates {
    anchor: End,
    scope: Scope,
    sequences: Sequences,
    /// For each tile of 8 × 8 grid cells, the sequences that reach it, each with a bit mask of
    /// the cells reached.
    by_tile: Vec<Vec<(u32, u64)>>,
    pub(crate) completeness: Completeness,
}

impl Candidates {
    pub(crate) fn discover(
        world: &World,
        scope: Scope,
        anchor: End,
        windows: Option<&Windows>,
    ) -> Result<Self, TraceError> {
        let (Discovery { sequences, marks }, completeness) = discover(world, scope, anchor, windows)?;
        let mut by_tile = vec![vec![(DIRECT, u64::MAX)]; world.geometry.grid.tile_count()];
        for ((sequence, tile), cells) in marks {
            by_tile[tile as usize].push((sequence, cells));
        }
        by_tile.par_iter_mut().for_each(|entries| entries.sort_unstable());
        Ok(Self { anchor, scope, sequences, by_tile, completeness })
    }

    pub(crate) fn bytes(&self) -> usize {
        self.sequences.bytes() + self.by_tile.iter().map(|entries| size_of_val(&entries[..])).sum::<usize>()
    }

    /// Traces to the receivers, and returns `finish`'s result for each, in any order.
    /// Either all of them must be in the anchor's storey, or none.
    pub(crate) fn trace<'a, K: Sink<'a>, T: Send>(
        &self,
        world: &'a World,
        receivers: &[Receiver],
        finish: impl Fn(usize, &mut K, &mut Vec<Path>) -> T + Sync,
    ) -> Vec<T> {
        let cell_of = |index: usize| world.geometry.grid.cell_at(receivers[index].end.nudged.as_vec3());
        let mut targets: Vec<_> = (0..receivers.len()).map(|index| (cell_of(index), index)).collect();
        targets.sort_unstable();
        let points_per_task =
            targets.len().div_ceil(4 * rayon::current_num_threads()).clamp(1, MAX_POINTS_PER_TASK);
        let tiles = targets.chunk_by(|(cell, _), (other, _)| tile_of(*cell) == tile_of(*other));
        let tasks: Vec<_> = tiles.flat_map(|tile| tile.chunks(points_per_task)).collect();

        let buffers =
            || (Vec::from_iter(std::iter::repeat_with(K::default).take(points_per_task)), Vec::new());
        let links = tasks.par_iter().map_init(buffers, |(sinks, paths), &targets| {
            sinks.iter_mut().for_each(|sink| sink.retain(|_| false));
            self.search_tile(
                world,
                Search3d::new(world, self.anchor.polarisations, sinks),
                receivers,
                targets,
            );
            targets
                .iter()
                .zip(sinks)
                .map(|(&(_, index), sink)| finish(index, sink, paths))
                .collect::<Vec<_>>()
        });
        links.flatten_iter().collect()
    }

    /// Tries the reflection sequences that reach one tile of the grid.
    /// A target is a receiver's cell and its index in `receivers`.
    fn search_tile<'a>(
        &self,
        world: &'a World,
        mut search: Search3d<'a, '_, impl Sink<'a>>,
        receivers: &[Receiver],
        targets: &[(Option<Cell>, usize)],
    ) {
        // The grid ends at the building's bounding box, so every sequence is tried for a
        // receiver point outside.
        let everything: Vec<_>;
        let (first_cell, _) = targets[0];
        let entries = match tile_of(first_cell) {
            Some(tile) => &self.by_tile[tile as usize],
            None => {
                everything = (0..self.sequences.len()).map(|sequence| (sequence, u64::MAX)).collect();
                &everything
            }
        };
        let mut targets_in_cell = [0_u64; 64];
        for (slot, (cell, _)) in targets.iter().enumerate() {
            targets_in_cell[cell.map_or(0, |cell| cell.bit) as usize] |= 1 << slot;
        }
        let occupied = (0..64).fold(0, |cells, bit| cells | u64::from(targets_in_cell[bit] != 0) << bit);
        let position = |slot: usize| receivers[targets[slot].1].end.nudged;
        let returned_to = self.scope.plan(world).filter(|plan| plan.spans(position(0)));

        let all = &world.geometry.mirrors;
        let (mut unfolding, mut mirrors) = (Unfolding::new(all, self.anchor.nudged), Vec::new());
        dispatch!(Level::new(), simd => for &(sequence, cells) in entries {
            if cells & occupied == 0 {
                continue;
            }
            self.sequences.write_mirrors(sequence, &mut mirrors);
            if returned_to.is_some_and(|plan| mirrors.iter().all(|&mirror| plan.reflects_in(all, mirror))) {
                continue;
            }
            unfolding.unfold(&mirrors);
            for slot in set_bits(set_bits(cells & occupied).fold(0, |slots, bit| slots | targets_in_cell[bit])) {
                search.try_point(simd, &mut unfolding, slot, position(slot));
            }
        });
    }
}

fn tile_of(cell: Option<Cell>) -> Option<u32> {
    cell.map(|cell| cell.tile)
}
