//! The least-squares adjustment of a network, by Levenberg–Marquardt.
//!
//! The unknowns are each node's x and y, each anchor's range offset, and the mean of those offsets.

use glam::DVec2;
use nalgebra::{DMatrix, DVector};

use super::network::{Link, Network};

/// The standard deviation of a known position.
const KNOWN_SIGMA_M: f64 = 0.01;
/// That of an anchor's offset about the mean: an assumed spread of uncalibrated modules of one make.
const OFFSET_SIGMA_M: f64 = 0.15;
/// A prior this wide on every unknown keeps the normal matrix invertible.
const OPEN_SIGMA_M: f64 = 1e3;
const MAX_ITERATIONS: usize = 100;
const MIN_COST_GAIN: f64 = 1e-4;

/// One equation, divided by its standard deviation.
pub(super) struct Equation {
    pub(super) residual: f64,
    /// The Jacobian's entries that are not 0, each with the index of its unknown.
    terms: Vec<(usize, f64)>,
}

impl Equation {
    /// j Σ jᵀ: the share of the equation's variance that the unknowns absorb.
    pub(super) fn leverage(&self, covariance: &DMatrix<f64>) -> f64 {
        let row = |&(a, by_a): &(usize, f64)| {
            self.terms.iter().map(move |&(b, by_b)| by_a * covariance[(a, b)] * by_b)
        };
        self.terms.iter().flat_map(row).sum()
    }
}

#[derive(Clone)]
pub(super) struct Adjustment {
    pub(super) network: Network,
    pub(super) unknowns: DVector<f64>,
    /// The standard deviation of a range that the weights assume.
    pub(super) range_sigma_m: f64,
}

impl Adjustment {
    /// `offset_m` is each anchor's starting offset.
    pub(super) fn new(network: &Network, positions: &[DVec2], offset_m: f64, range_sigma_m: f64) -> Self {
        let unknowns = positions.iter().flat_map(DVec2::to_array).chain(vec![offset_m; network.anchors + 1]);
        Self { network: network.clone(), unknowns: DVector::from_vec(unknowns.collect()), range_sigma_m }
    }

    pub(super) fn position(&self, node: usize) -> DVec2 {
        DVec2::new(self.unknowns[2 * node], self.unknowns[2 * node + 1])
    }

    /// The index of an anchor's offset among the unknowns.
    pub(super) fn offset_index(&self, anchor: usize) -> usize {
        2 * self.network.nodes.len() + anchor
    }

    pub(super) fn equation(&self, link: &Link) -> Equation {
        let [a, b] = link.ends.map(|node| self.position(node).extend(self.network.nodes[node].z));
        let (mut residual_m, mut terms) = (link.range_m - a.distance(b), Vec::with_capacity(6));
        for (node, away) in link.ends.into_iter().zip([a - b, b - a]) {
            let direction = away.normalize_or_zero() / self.range_sigma_m;
            terms.extend([(2 * node, direction.x), (2 * node + 1, direction.y)]);
            if node < self.network.anchors {
                residual_m -= self.unknowns[self.offset_index(node)];
                terms.push((self.offset_index(node), self.range_sigma_m.recip()));
            }
        }
        Equation { residual: residual_m / self.range_sigma_m, terms }
    }

    /// The equations of the links, of the known positions, and of the offsets' prior.
    fn equations(&self) -> impl Iterator<Item = Equation> {
        let Network { nodes, anchors, links } = &self.network;
        let mut fixed: Vec<_> =
            (0..2 * nodes.len()).filter_map(|at| Some((at, nodes[at / 2].known?[at % 2]))).collect();
        if fixed.is_empty() {
            fixed = vec![(0, 0.0), (1, 0.0), (3, 0.0)];
        }
        let fixed = fixed.into_iter().map(|(at, value_m)| Equation {
            residual: (value_m - self.unknowns[at]) / KNOWN_SIGMA_M,
            terms: vec![(at, KNOWN_SIGMA_M.recip())],
        });
        let mean = self.offset_index(*anchors);
        let offsets = (self.offset_index(0)..mean).map(move |offset| Equation {
            residual: (self.unknowns[mean] - self.unknowns[offset]) / OFFSET_SIGMA_M,
            terms: vec![(offset, OFFSET_SIGMA_M.recip()), (mean, -OFFSET_SIGMA_M.recip())],
        });
        links.iter().map(|link| self.equation(link)).chain(fixed).chain(offsets)
    }

    /// χ², the sum of the squared residuals.
    pub(super) fn cost(&self) -> f64 {
        self.equations().map(|equation| equation.residual.powi(2)).sum()
    }

    /// JᵀJ and Jᵀr.
    fn normal_equations(&self) -> (DMatrix<f64>, DVector<f64>) {
        let count = self.unknowns.len();
        let (mut matrix, mut right) =
            (DMatrix::identity(count, count) / OPEN_SIGMA_M.powi(2), DVector::zeros(count));
        for Equation { residual, terms } in self.equations() {
            for &(a, by_a) in &terms {
                right[a] += by_a * residual;
                terms.iter().for_each(|&(b, by_b)| matrix[(a, b)] += by_a * by_b);
            }
        }
        (matrix, right)
    }

    /// The covariance of the unknowns, for ranges of the assumed noise.
    pub(super) fn covariance(&self) -> Option<DMatrix<f64>> {
        Some(self.normal_equations().0.cholesky()?.inverse())
    }

    pub(super) fn converge(&mut self) {
        let (mut damping, mut cost) = (1.0, self.cost());
        for _ in 0..MAX_ITERATIONS {
            let (mut matrix, right) = self.normal_equations();
            matrix.set_diagonal(&matrix.diagonal().add_scalar(damping));
            let Some(step) = matrix.cholesky().map(|factors| factors.solve(&right)) else { return };
            self.unknowns += &step;
            let gain = cost - self.cost();
            if gain >= 0.0 {
                (cost, damping) = (cost - gain, damping / 5.0);
            } else {
                self.unknowns -= step;
                damping *= 10.0;
            }
            if gain.abs() < MIN_COST_GAIN {
                return;
            }
        }
    }
}
