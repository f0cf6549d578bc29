//! A sparse distribution over a lattice's cells. Every operation costs what the likely cells cost.

use std::cell::RefCell;

use glam::{DMat2, DVec2};

use crate::lattice::Lattice;
use crate::ranging::least_squares::outer_square;

/// Cells are dropped below this fraction of the largest mass.
const MIN_RELATIVE_MASS: f32 = 1e-7;
/// The limit on the passes of one diffusion.
const MAX_PASSES: f64 = 60.0;

thread_local! {
    /// A value for each cell, which is 0 between operations. The tags of one thread share it.
    static SCRATCH: RefCell<Vec<f32>> = const { RefCell::new(Vec::new()) };
}

/// Pairs of a cell and its mass, which is positive. Each cell is listed at most once.
#[derive(Clone, Default)]
pub(super) struct Masses(pub(super) Vec<(u32, f32)>);

fn with_scratch(lattice: &Lattice, work: impl FnOnce(&mut [f32])) {
    SCRATCH.with_borrow_mut(|scratch| {
        scratch.resize(scratch.len().max(lattice.centres.len()), 0.0);
        work(scratch);
    });
}

impl Masses {
    /// Adds a mass that is spread evenly over all cells.
    pub(super) fn add_uniform(&mut self, total: f32, lattice: &Lattice) {
        let each = total / lattice.centres.len() as f32;
        let mut all: Vec<_> = (0..lattice.centres.len() as u32).map(|cell| (cell, each)).collect();
        for &(cell, mass) in &self.0 {
            all[cell as usize].1 += mass;
        }
        self.0 = all;
    }

    /// The prediction for a random walk that walls reflect, by explicit steps of the diffusion equation.
    /// The kernel is symmetric, so it serves the smoother's backward pass too.
    pub(super) fn diffuse(&mut self, sigma_m: f64, lattice: &Lattice) {
        // A pass that moves a fifth of a cell's mass to each neighbour adds 0.4 cell² on each axis.
        let fifths = ((sigma_m / lattice.cell_size_m).powi(2) / 0.4).min(MAX_PASSES);
        let moved = (0.2 * fifths / fifths.ceil()) as f32;
        with_scratch(lattice, |sums| {
            for _ in 0..fifths.ceil() as usize {
                for &(cell, mass) in &self.0 {
                    sums[cell as usize] = mass * (1.0 - 4.0 * moved);
                }
                for index in 0..self.0.len() {
                    let (cell, mass) = self.0[index];
                    // The threshold keeps every listed sum above 0, which marks it as listed.
                    for neighbour in lattice.neighbours[cell as usize].into_iter().filter(|_| mass > 1e-20) {
                        if sums[neighbour as usize] == 0.0 {
                            self.0.push((neighbour, 0.0));
                        }
                        sums[neighbour as usize] += mass * moved;
                    }
                }
                for (cell, mass) in &mut self.0 {
                    *mass = std::mem::take(&mut sums[*cell as usize]).max(1e-30);
                }
            }
        });
    }

    /// Multiplies each mass by the other distribution's at the same cell, or by a tiny one if it has none.
    pub(super) fn multiply(&mut self, other: &Self, lattice: &Lattice) {
        with_scratch(lattice, |factors| {
            other.0.iter().for_each(|&(cell, mass)| factors[cell as usize] = mass);
            self.0.iter_mut().for_each(|(cell, mass)| *mass *= factors[*cell as usize].max(1e-15));
            other.0.iter().for_each(|&(cell, _)| factors[cell as usize] = 0.0);
        });
    }

    /// Drops the unlikely cells, and scales the rest to a sum of 1.
    pub(super) fn normalise(&mut self) {
        let peak = self.0.iter().map(|&(_, mass)| mass).fold(0.0, f32::max);
        self.0.retain(|&(_, mass)| mass > MIN_RELATIVE_MASS * peak);
        let sum: f64 = self.0.iter().map(|&(_, mass)| f64::from(mass)).sum();
        self.0.iter_mut().for_each(|(_, mass)| *mass = (f64::from(*mass) / sum) as f32);
    }

    /// The mean and the covariance of a normalised distribution, with each mass spread over its cell.
    pub(super) fn moments(&self, lattice: &Lattice) -> (DVec2, DMat2) {
        let points = self.0.iter().map(|&(cell, mass)| (lattice.centres[cell as usize], f64::from(mass)));
        let sum: f64 = points.clone().map(|(_, mass)| mass).sum();
        let mean = points.clone().map(|(centre, mass)| centre * mass).sum::<DVec2>() / sum;
        let spread = points.map(|(centre, mass)| outer_square(centre - mean) * mass).sum::<DMat2>();
        (mean, spread + DMat2::IDENTITY * lattice.cell_size_m.powi(2) / 12.0)
    }
}
