//! The three position solvers of Ferreira et al., for any number of anchors.

use glam::{DMat2, DVec2};
use serde::{Deserialize, Serialize};
use wavewalk_records::{Fix, Range};

use crate::least_squares::{outer_square, solve_from};
use crate::rounds::{Round, Rounds, Sighting};
use crate::{Settings, Tracker};

/// How far the random walk goes in one second, on each axis.
const WANDER_M: f64 = 1.0;

/// From a round of ranges to a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Solver {
    /// Caffery's: each circle less the one before it is a line.
    Analytical,
    /// Gauss–Newton from there.
    Taylor,
    /// An extended Kalman filter on a random walk.
    EkfRandomWalk,
}

fn analytical(sightings: &[Sighting]) -> DVec2 {
    let origin = sightings[0].anchor_place;
    let power =
        |own: &Sighting| own.anchor_place.distance_squared(origin) - own.range_m.powi(2) + own.rise_m.powi(2);
    let (mut normal_matrix, mut right_side) = (DMat2::ZERO, DVec2::ZERO);
    for pair in sightings.windows(2) {
        let row = pair[1].anchor_place - pair[0].anchor_place;
        normal_matrix += outer_square(row);
        right_side += row * (power(&pair[1]) - power(&pair[0])) / 2.0;
    }
    origin + normal_matrix.inverse() * right_side
}

/// A solver, with what the filter among them remembers.
pub(crate) struct Solving {
    solver: Solver,
    sigma_m: f64,
    /// The time, the place and its covariance.
    last: Option<(f64, DVec2, DMat2)>,
}

impl Solving {
    pub(crate) fn new(solver: Solver, settings: Settings) -> Self {
        Self { solver, sigma_m: settings.range_sigma_m, last: None }
    }

    pub(crate) fn place(&mut self, sightings: &[Sighting], time_s: f64) -> DVec2 {
        match self.solver {
            Solver::Analytical => analytical(sightings),
            Solver::Taylor => solve_from(analytical(sightings), sightings).place,
            Solver::EkfRandomWalk => {
                let (last_s, place, covariance) =
                    self.last.unwrap_or_else(|| (time_s, analytical(sightings), DMat2::IDENTITY));
                let (mut information, mut pull) = (
                    (covariance + DMat2::IDENTITY * WANDER_M.powi(2) * (time_s - last_s)).inverse(),
                    DVec2::ZERO,
                );
                for (residual_m, gradient) in sightings.iter().map(|own| own.residual_at(place)) {
                    information += outer_square(gradient / self.sigma_m);
                    pull += gradient * residual_m / self.sigma_m.powi(2);
                }
                let place = place + information.inverse() * pull;
                self.last = place.is_finite().then(|| (time_s, place, information.inverse()));
                place
            }
        }
    }
}

/// `analytical`, `taylor` and `ekf-random-walk`.
pub(crate) struct Solved(pub(crate) Rounds, pub(crate) Solving);

impl Solved {
    fn fix(&mut self, round: &Round) -> Option<Fix> {
        self.0.fix(round.end_s, self.1.place(&round.sightings, round.end_s))
    }
}

impl Tracker for Solved {
    fn update(&mut self, range: &Range) -> Option<Fix> {
        let round = self.0.push(self.0.sighting(range)?)?;
        self.fix(&round)
    }

    fn finish(&mut self) -> Option<Fix> {
        let round = self.0.close()?;
        self.fix(&round)
    }
}
