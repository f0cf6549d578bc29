//! Fits one family to a histogram by Levenberg–Marquardt.
//!
//! The residuals are Poisson deviance residuals, so their least squares are the counts' maximum
//! likelihood. Plain differences would let the tall bins decide and the tails go unheard.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{DMatrix, DVector, Dyn, Owned};

use crate::{Distribution, Family, Histogram};

/// Keeps the logarithm finite for a bin that a distribution rules out.
const LEAST_PROBABILITY: f64 = 1e-13;
const DIFFERENCE_STEP: f64 = 1e-4;

/// A family's parameters, in a form in which any numbers are valid and all are of order one.
///
/// The first two are always the centre and the logarithm of the width, in units of `scale`.
pub(crate) struct Problem<'a> {
    pub(crate) histogram: &'a Histogram,
    pub(crate) family: Family,
    pub(crate) origin: f64,
    pub(crate) scale: f64,
    pub(crate) parameters: DVector<f64>,
}

impl Problem<'_> {
    /// The centre, the distribution about it, and the deviance, at the nearest best fit.
    pub(crate) fn solve(self) -> (f64, Distribution, f64) {
        let (solved, _) = LevenbergMarquardt::new().with_tol(1e-7).with_patience(40).minimize(self);
        let (centre, distribution) = solved.distribution(solved.parameters.as_slice());
        (centre, distribution, solved.residuals_at(&solved.parameters).norm_squared())
    }

    fn distribution(&self, parameters: &[f64]) -> (f64, Distribution) {
        let place = |index: usize| self.origin + self.scale * parameters[index];
        let width = |index: usize| self.scale * parameters[index].clamp(-4.0, 9.0).exp();
        let (centre, sigma_m) = (place(0), width(1));
        match self.family {
            Family::Gaussian | Family::Empirical => (centre, Distribution::Gaussian { sigma_m }),
            Family::Skewed => {
                (centre, Distribution::Skewed { sigma_m, shape: parameters[2].clamp(-30.0, 30.0) })
            }
            Family::HeavyTailed => (
                centre,
                Distribution::HeavyTailed { sigma_m, freedom: 2.0 + parameters[2].clamp(-5.0, 6.0).exp() },
            ),
            Family::TwoModes => {
                let share = 1.0 / (1.0 + (-parameters[2]).exp());
                let mut modes = [(1.0 - share, centre, sigma_m), (share, place(3), width(4))];
                // The main mode is the one with more of the samples.
                modes.sort_by(|a, b| b.0.total_cmp(&a.0));
                let [(_, centre, sigma_m), (second_share, second_centre, second_sigma_m)] = modes;
                (
                    centre,
                    Distribution::TwoModes {
                        sigma_m,
                        second_share,
                        second_offset_m: second_centre - centre,
                        second_sigma_m,
                    },
                )
            }
        }
    }

    fn residuals_at(&self, parameters: &DVector<f64>) -> DVector<f64> {
        let (centre, distribution) = self.distribution(parameters.as_slice());
        let total = self.histogram.total() as f64;
        let cumulative =
            self.histogram.inner_edges().iter().map(|edge| distribution.cumulative(edge - centre));
        let mut below = 0.0;
        let residuals = cumulative.chain([1.0]).zip(&self.histogram.counts).map(|(up_to, &count)| {
            let expected = total * (up_to - std::mem::replace(&mut below, up_to)).max(LEAST_PROBABILITY);
            let count = count as f64;
            let surprise = if count > 0.0 { count * (count / expected).ln() } else { 0.0 };
            (2.0 * (surprise - count + expected)).max(0.0).sqrt().copysign(count - expected)
        });
        DVector::from_iterator(self.histogram.counts.len(), residuals)
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Problem<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, parameters: &DVector<f64>) {
        self.parameters.copy_from(parameters);
    }

    fn params(&self) -> DVector<f64> {
        self.parameters.clone()
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        Some(self.residuals_at(&self.parameters))
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let column = |index: usize| {
            let mut step = DVector::zeros(self.parameters.len());
            step[index] = DIFFERENCE_STEP;
            (self.residuals_at(&(&self.parameters + &step)) - self.residuals_at(&(&self.parameters - &step)))
                / (2.0 * DIFFERENCE_STEP)
        };
        Some(DMatrix::from_columns(&(0..self.parameters.len()).map(column).collect::<Vec<_>>()))
    }
}
