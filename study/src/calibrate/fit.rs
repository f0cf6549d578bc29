//! The most probable parameters, under Gaussian priors and Student's t errors.
//!
//! Gauss–Newton, with the weights and each quantity's scatter estimated anew at each step. A model
//! that explains its data poorly so stays near its priors. The receiver's threshold makes ranges
//! jump, which is why the slopes are the model's business, and each step is checked.

use nalgebra::{DMatrix, DVector};
use wavewalk_noise::{quantile, sorted};

use super::links::{Link, Values};

/// Student's degrees of freedom.
const FREEDOM: f64 = 4.0;
/// No model is trusted further than this.
const LEAST_SCATTER: Values = [0.02, 0.3, 0.3];
/// What so many more links are taken to scatter by, which steadies the estimate from a few.
const USUAL_SCATTER: Values = [0.2, 3.0, 4.0];
const USUAL_LINKS: f64 = 2.0;
/// A Gaussian's deviation over its median absolute value.
const PER_MEDIAN: f64 = 1.4826;
/// What a link that the model does not hear costs, in deviations.
const UNHEARD_SIGMAS: f64 = 10.0;
const MOST_STEPS: usize = 12;
const SETTLED: f64 = 0.05;

/// Predicts all links. A parameter is counted in deviations of its prior, from the prior's mean.
pub(super) trait Model: Sync {
    fn predict(&self, parameters: &[f64]) -> Vec<Values>;

    /// By parameter and link.
    fn slopes(&self, parameters: &[f64]) -> Vec<Vec<Values>>;
}

pub(super) struct Fit {
    pub(super) parameters: Vec<f64>,
    /// Each one's deviation, as a share of its prior's.
    pub(super) uncertainties: Vec<f64>,
    pub(super) predicted: Vec<Values>,
}

/// The measured values that take part: each one's link, column and value.
struct Data(Vec<(usize, usize, f64)>);

impl Data {
    fn scatters(&self, predicted: &[Values]) -> Values {
        [0, 1, 2].map(|quantity| {
            let own = self.0.iter().filter(|own| own.1 == quantity);
            let errors = sorted(
                own.map(|&(link, _, value)| (value - predicted[link][quantity]).abs())
                    .filter(|error| error.is_finite()),
            );
            let seen = (PER_MEDIAN * quantile(&errors, 0.5)).max(LEAST_SCATTER[quantity]);
            let share = USUAL_LINKS / (USUAL_LINKS + errors.len() as f64);
            seen.powf(1.0 - share) * USUAL_SCATTER[quantity].powf(share)
        })
    }

    fn cost(&self, parameters: &[f64], predicted: &[Values], scatters: Values) -> f64 {
        let of_value = |&(link, quantity, value): &(usize, usize, f64)| {
            let sigmas =
                Some((value - predicted[link][quantity]) / scatters[quantity]).filter(|own| own.is_finite());
            (FREEDOM + 1.0) / 2.0 * (sigmas.unwrap_or(UNHEARD_SIGMAS).powi(2) / FREEDOM).ln_1p()
        };
        self.0.iter().map(of_value).sum::<f64>() + parameters.iter().map(|own| own * own / 2.0).sum::<f64>()
    }

    /// Each value's slopes and its error, in deviations and weighted. Both are 0 for a link that is not heard.
    fn weighted(
        &self,
        predicted: &[Values],
        slopes: &[Vec<Values>],
        scatters: Values,
    ) -> (DMatrix<f64>, DVector<f64>) {
        let (mut rows, mut errors) =
            (DMatrix::zeros(self.0.len(), slopes.len()), DVector::zeros(self.0.len()));
        for (index, &(link, quantity, value)) in self.0.iter().enumerate() {
            let sigmas = (value - predicted[link][quantity]) / scatters[quantity];
            if sigmas.is_finite() {
                let weight = ((FREEDOM + 1.0) / (FREEDOM + sigmas * sigmas)).sqrt();
                errors[index] = weight * sigmas;
                slopes.iter().enumerate().for_each(|(column, own)| {
                    rows[(index, column)] = weight * own[link][quantity] / scatters[quantity]
                });
            }
        }
        (rows, errors)
    }
}

/// What every fit starts from: the priors' means. It knows nothing of the measurements.
pub(super) struct Start {
    pub(super) predicted: Vec<Values>,
    slopes: Vec<Vec<Values>>,
}

impl Start {
    pub(super) fn new(model: &dyn Model, parameters: usize) -> Self {
        let means = vec![0.0; parameters];
        Self { predicted: model.predict(&means), slopes: model.slopes(&means) }
    }

    /// Fits to all links but those of one fold.
    pub(super) fn fit(&self, model: &dyn Model, links: &[Link], left_out: Option<usize>) -> Fit {
        let used = links.iter().enumerate().filter(|(_, link)| Some(link.fold) != left_out);
        let values = used
            .flat_map(|(index, link)| (0..3).map(move |quantity| (index, quantity, link.measured[quantity])));
        let data = Data(values.filter(|own| own.2.is_finite()).collect());
        let count = self.slopes.len();
        let mut fit = Fit {
            parameters: vec![0.0; count],
            uncertainties: vec![1.0; count],
            predicted: self.predicted.clone(),
        };

        for number in 0..MOST_STEPS {
            let (scatters, fresh) =
                (data.scatters(&fit.predicted), (number > 0).then(|| model.slopes(&fit.parameters)));
            let (rows, errors) =
                data.weighted(&fit.predicted, fresh.as_ref().unwrap_or(&self.slopes), scatters);
            let Some(covariance) =
                (rows.tr_mul(&rows) + DMatrix::identity(count, count)).cholesky().map(|own| own.inverse())
            else {
                break;
            };
            fit.uncertainties = covariance.diagonal().iter().map(|variance| variance.sqrt()).collect();
            let step = covariance * (rows.tr_mul(&errors) - DVector::from_column_slice(&fit.parameters));
            let cost = data.cost(&fit.parameters, &fit.predicted, scatters);
            let better = [1.0, 0.5, 0.25, 0.1].into_iter().find_map(|share| {
                let parameters: Vec<_> =
                    fit.parameters.iter().zip(&step).map(|(own, step)| own + share * step).collect();
                let predicted = model.predict(&parameters);
                let gain = cost - data.cost(&parameters, &predicted, scatters);
                (gain > 0.0).then_some((parameters, predicted, gain))
            });
            let Some((parameters, predicted, gain)) = better else { break };
            (fit.parameters, fit.predicted) = (parameters, predicted);
            if gain < SETTLED {
                break;
            }
        }
        fit
    }
}
