//! `ekf-plain`: the filter of Bregar et al. It takes each round of ranges as if they
//! were measured at once, and believes them all.

use glam::DMat2;
use wavewalk_records::{Fix, Range};

use crate::least_squares::solve_linear;
use crate::motion::Motion;
use crate::rounds::{Round, Rounds};
use crate::{Settings, Tracker};

pub(crate) struct PlainEkf {
    rounds: Rounds,
    settings: Settings,
    motion: Option<Motion>,
}

impl PlainEkf {
    pub(crate) fn new(rounds: Rounds, settings: Settings) -> Self {
        Self { rounds, settings, motion: None }
    }

    fn fix(&mut self, round: &Round) -> Option<Fix> {
        let start = || Motion::at_rest(round.end_s, solve_linear(&round.sightings), DMat2::IDENTITY);
        let motion = self.motion.get_or_insert_with(start);
        motion.predict(round.end_s, self.settings.agility_m_per_s);
        // One range after another, all linearised at the prediction, equals the update with all at once.
        let predicted = motion.place();
        for sighting in &round.sightings {
            let (residual_m, gradient) = sighting.residual_at(predicted);
            let innovation_m = residual_m - gradient.dot(motion.place() - predicted);
            motion.correct(innovation_m, gradient, self.settings.plain_range_sigma_m.powi(2));
        }
        self.rounds.fix(round.end_s, motion.place())
    }
}

impl Tracker for PlainEkf {
    fn update(&mut self, range: &Range) -> Option<Fix> {
        let round = self.rounds.push(self.rounds.sighting(range)?)?;
        self.fix(&round)
    }

    fn finish(&mut self) -> Option<Fix> {
        let round = self.rounds.close()?;
        self.fix(&round)
    }
}
