//! The noise of ranges: heavy-tailed, heavier on the long side, and of a scale that is learnt from the log.
//! The constants are empirical.

/// The median of |u| for a standard normal u.
const MEDIAN_SIGMAS: f64 = 0.674;
/// The step of ln σ for each innovation, once the first ones have set the scale.
const MIN_LEARNING_STEP: f64 = 0.02;
const MAX_SIGMA_M: f64 = 10.0;

/// Which way a measurement errs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    /// A range that is too short, which NLOS cannot explain.
    Short,
    /// A range that is too long.
    Long,
    /// A time difference, which NLOS moves either way.
    Either,
}

impl Side {
    pub(crate) fn of(residual_m: f64, is_difference: bool) -> Self {
        match (is_difference, residual_m < 0.0) {
            (true, _) => Self::Either,
            (false, true) => Self::Short,
            (false, false) => Self::Long,
        }
    }

    /// The squared width of the side's Cauchy loss, in variances, and the cap on that loss.
    fn width_and_cap(self) -> (f64, f64) {
        match self {
            Self::Short => (6.0, 10.0),
            Self::Long => (3.0, 4.0),
            Self::Either => (2.0, 5.0),
        }
    }

    /// The negative log-likelihood of a residual of this many standard deviations. Near 0 it is a Gaussian's.
    pub(crate) fn cost(self, sigmas: f64) -> f64 {
        let (_, cap) = self.width_and_cap();
        self.uncapped_cost(sigmas).min(cap)
    }

    fn uncapped_cost(self, sigmas: f64) -> f64 {
        let (width, _) = self.width_and_cap();
        width / 2.0 * (sigmas * sigmas / width).ln_1p()
    }
}

/// The cost of a range's residual, in standard deviations, in a search over all positions. There a range that
/// is far too short is not forgiven: among steel, most ranges can be echoes that agree on a mirror image, and
/// only the few direct ones rule it out.
pub(crate) fn position_cost(sigmas: f64) -> f64 {
    if sigmas < 0.0 { Side::Short.uncapped_cost(sigmas) } else { Side::Long.cost(sigmas) }
}

/// The standard deviation of a LOS range.
#[derive(Clone, Copy)]
pub(super) struct Noise {
    pub(super) sigma_m: f64,
    min_sigma_m: f64,
    samples: f64,
    /// The fraction of the ranges that are more than two standard deviations too long.
    long_fraction: f64,
}

impl Noise {
    pub(super) fn at_least(min_sigma_m: f64) -> Self {
        Self { sigma_m: min_sigma_m, min_sigma_m, samples: 0.0, long_fraction: 0.0 }
    }

    /// The M-estimator's weight, ρ′(u)/u. The long side narrows where NLOS is likely: in a log with many
    /// ranges that are too long, and for a range whose powers say so.
    pub(super) fn weight(&self, sigmas: f64, side: Side, nlos_degree: f64) -> f64 {
        let (width, _) = side.width_and_cap();
        let narrowing = 8.0 * self.long_fraction + 2.0 * nlos_degree;
        (1.0 + sigmas * sigmas / width * (1.0 + f64::from(side == Side::Long) * narrowing)).recip()
    }

    /// Stochastic approximation of a median: σ grows if an innovation is larger than
    /// half of them should be, and shrinks otherwise. Ranges that are too long are left out, as NLOS makes
    /// those.
    pub(super) fn learn(&mut self, sigmas: f64, side: Side) {
        self.long_fraction +=
            MIN_LEARNING_STEP * (f64::from(side == Side::Long && sigmas > 2.0) - self.long_fraction);
        if side != Side::Long {
            self.samples += 1.0;
            let step = (3.0 / (self.samples + 10.0)).max(MIN_LEARNING_STEP);
            let factor = step.copysign(sigmas.abs() - MEDIAN_SIGMAS).exp();
            self.sigma_m = (self.sigma_m * factor).min(MAX_SIGMA_M).max(self.min_sigma_m);
        }
    }
}
