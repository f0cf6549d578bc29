//! Receiver points by the cell of the plan that holds them, and the test of which lie in a beam.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use glam::DVec2;
use wavewalk_propagation::Cutoff;

use super::route::Wedge;
use crate::cpu::bits::set_bits;
use crate::geometry::{FloorPlan, Rectangle};
use crate::link::Receiver;

const BLOCK: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Target {
    /// The receiver's index in its batch.
    pub(super) index: u32,
    pub(super) position: DVec2,
    /// From 0 at the floor to 1 at the ceiling.
    pub(super) height: f64,
    pub(super) cutoff: Cutoff,
}

/// The coordinates of up to eight points of one cell. The rest are NaN, which lies in no beam.
#[repr(align(64))]
struct Block {
    x: [f64; BLOCK],
    y: [f64; BLOCK],
}

pub(super) struct Targets {
    /// Cell c has the blocks from `first_blocks[c]` up to the next. A last cell has the points beyond the
    /// hull.
    first_blocks: Vec<u32>,
    blocks: Vec<Block>,
    /// The points of each block.
    targets: Vec<[Target; BLOCK]>,
    bounds: Rectangle,
}

impl Targets {
    pub(super) fn new(
        plan: &FloorPlan,
        receivers: &[Receiver],
        cutoff_of: impl Fn(&Receiver) -> Cutoff,
    ) -> Self {
        let outside = plan.triangulation.cells.len();
        let mut by_cell = vec![Vec::new(); outside + 1];
        for (receiver @ Receiver { end, .. }, index) in receivers.iter().zip(0..) {
            let (position, height) = (end.nudged.truncate(), plan.relative_height(end.nudged));
            let cell = plan.triangulation.cell_at(position).unwrap_or(outside);
            by_cell[cell].push(Target { index, position, height, cutoff: cutoff_of(receiver) });
        }
        let bounds = Rectangle::around(receivers.iter().map(|receiver| receiver.end.nudged.truncate()));
        let mut all = Self { first_blocks: vec![0], blocks: Vec::new(), targets: Vec::new(), bounds };
        for of_cell in by_cell {
            for targets in of_cell.chunks(BLOCK) {
                let position = |lane: usize| targets.get(lane).map_or(DVec2::NAN, |target| target.position);
                let [x, y] = [0, 1].map(|axis| std::array::from_fn(|lane| position(lane)[axis]));
                all.blocks.push(Block { x, y });
                all.targets.push(std::array::from_fn(|lane| targets[lane % targets.len()]));
            }
            all.first_blocks.push(all.blocks.len() as u32);
        }
        all
    }

    /// A lower bound on the distance from a segment to any of the points.
    #[inline(always)]
    pub(super) fn min_distance_m(&self, [from, to]: [DVec2; 2]) -> f64 {
        (self.bounds.low - from.max(to)).max(from.min(to) - self.bounds.high).max_element().max(0.0)
    }

    /// Visits the points of a cell that lie in a wedge. One on the edge between two wedges is in the left
    /// one. Any higher number than a cell's stands for all that is beyond the hull.
    #[inline(always)]
    pub(super) fn for_each_in<S: Simd>(
        &self,
        simd: S,
        cell: usize,
        &Wedge { apex, right, left }: &Wedge,
        mut visit: impl FnMut(&Target),
    ) {
        let cell = cell.min(self.first_blocks.len() - 2);
        for block in self.first_blocks[cell] as usize..self.first_blocks[cell + 1] as usize {
            let Block { x, y } = &self.blocks[block];
            let (x, y) = (f64x8::load_array_ref(simd, x) - apex.x, f64x8::load_array_ref(simd, y) - apex.y);
            let inside = (y * right.x).simd_ge(x * right.y) & (y * left.x).simd_lt(x * left.y);
            for lane in set_bits(inside.to_bitmask()) {
                visit(&self.targets[block][lane % BLOCK]);
            }
        }
    }
}
