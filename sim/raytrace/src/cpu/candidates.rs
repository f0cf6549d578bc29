//! Tries each point against the sequences that discovery marked in its cell.

use fearless_simd::{Level, Simd, dispatch};
use rayon::prelude::*;

use super::crossings::Crossings;
use super::discover::Marks;
use super::evaluate::{Sink, evaluate};
use super::refine::Unfolding;
use super::sequences::{DIRECT, Sequences};
use crate::Path;
use crate::engine::World;
use crate::geometry::{Cell, Grid};
use crate::link::{Arrival, End};

/// A task's points share each unfolding, and their like paths train the branch predictor.
const MOST_POINTS_PER_TASK: usize = 64;

/// The sequences of one anchor, sorted by where they lead.
pub(crate) struct Candidates {
    sequences: Sequences,
    /// For each tile, its sequences and the cells of each.
    by_tile: Vec<Vec<(u32, u64)>>,
}

/// A point's cell, unless it is outside the grid, and its index.
type Target = (Option<Cell>, usize);

impl Candidates {
    pub(super) fn new(sequences: Sequences, marks: Marks, grid: &Grid) -> Self {
        let mut by_tile = vec![vec![(DIRECT, u64::MAX)]; grid.tile_count()];
        for ((sequence, tile), cells) in marks {
            by_tile[tile as usize].push((sequence, cells));
        }
        by_tile.par_iter_mut().for_each(|entries| entries.sort_unstable());
        Self { sequences, by_tile }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.sequences.bytes() + self.by_tile.iter().map(|entries| size_of_val(&entries[..])).sum::<usize>()
    }

    /// Gives what `finish` makes of each point's index and arrivals, in any order.
    pub(crate) fn trace<T: Send>(
        &self,
        world: &World,
        anchor: End,
        points: &[End],
        finish: impl Fn(usize, &mut Vec<Arrival>, &mut Vec<Path>) -> T + Sync,
    ) -> Vec<T> {
        let cells = points.iter().map(|point| world.geometry.grid.cell_at(point.nudged.as_vec3()));
        let mut targets: Vec<Target> = cells.zip(0..).collect();
        targets.sort_unstable();
        let points_per_task =
            points.len().div_ceil(4 * rayon::current_num_threads()).clamp(1, MOST_POINTS_PER_TASK);
        let tiles = targets.chunk_by(|a, b| a.0.map(|cell| cell.tile) == b.0.map(|cell| cell.tile));
        let tasks: Vec<_> = tiles.flat_map(|tile| tile.chunks(points_per_task)).collect();

        let level = Level::new();
        let buffers = || (vec![Vec::new(); points_per_task], Vec::new());
        let links = tasks.par_iter().map_init(buffers, |(arrivals, paths), &targets| {
            arrivals.iter_mut().for_each(Vec::clear);
            dispatch!(level, simd => self.search(simd, world, anchor, (points, targets), arrivals));
            let found = targets.iter().zip(arrivals);
            found.map(|(&(_, index), arrivals)| finish(index, arrivals, paths)).collect::<Vec<_>>()
        });
        links.flatten_iter().collect()
    }

    /// Gives one point's paths to a sink.
    pub(crate) fn trace_into<'a>(
        &self,
        world: &'a World,
        [anchor, point]: [End; 2],
        sink: &mut impl Sink<'a>,
    ) {
        let target = [(world.geometry.grid.cell_at(point.nudged.as_vec3()), 0)];
        dispatch!(Level::new(), simd => self.search(simd, world, anchor, (&[point], &target), std::slice::from_mut(sink)));
    }

    #[inline(always)]
    fn search<'a, S: Simd>(
        &self,
        simd: S,
        world: &'a World,
        anchor: End,
        (points, targets): (&[End], &[Target]),
        arrivals: &mut [impl Sink<'a>],
    ) {
        // Rays mark no cells outside the building's box, so a point there tries every sequence.
        let everything: Vec<_>;
        let entries = match targets[0].0 {
            Some(cell) => &self.by_tile[cell.tile as usize],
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

        let mut unfolding = Unfolding::new(&world.geometry.mirrors, anchor.nudged);
        let (mut mirrors, mut crossings) = (Vec::new(), Crossings::default());
        for &(sequence, cells) in entries {
            if cells & occupied == 0 {
                continue;
            }
            self.sequences.spell(sequence, &mut mirrors);
            unfolding.unfold(&mirrors);
            for slot in
                set_bits(set_bits(cells & occupied).fold(0, |slots, bit| slots | targets_in_cell[bit]))
            {
                if let Some(route) = unfolding.route_to(points[targets[slot].1].nudged) {
                    evaluate(
                        simd,
                        (world, anchor.polarisations),
                        &route,
                        &mut crossings,
                        &mut arrivals[slot],
                    );
                }
            }
        }
    }
}

#[inline(always)]
fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then_some(word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}
