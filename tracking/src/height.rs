//! Follows a tag's height beside a tracker in plan.
//!
//! Ranges often fit two heights, one on each side of the anchors, so the belief is a histogram and
//! no Gaussian. Each round weighs each height by how well its best place in plan fits.

use glam::DVec2;

use crate::least_squares::{solve_from, solve_with_offset};
use crate::one_sided;
use crate::rounds::Sighting;

const STEP_M: f64 = 0.1;
const MOST_STEPS: f64 = 400.0;
/// How far the height wanders in one second.
const AGILITY_M: f64 = 0.4;
/// A wall's excess lasts for about this long, so the rounds within it count as one.
const MEMORY_S: f64 = 0.3;
/// No height is ever ruled out, so that a lift is followed.
const LEAST_BELIEF: f64 = 1e-9;
/// The estimate is the mean within this of the likeliest height.
const PEAK_M: f64 = 0.8;

pub(crate) struct Height {
    heights_z: Vec<f64>,
    beliefs: Vec<f64>,
    time_s: Option<f64>,
    sigma_m: f64,
}

impl Height {
    pub(crate) fn within((low_z, high_z): (f64, f64), sigma_m: f64) -> Self {
        let steps = ((high_z - low_z) / STEP_M).ceil().clamp(1.0, MOST_STEPS);
        let heights_z: Vec<_> =
            (0..=steps as usize).map(|step| low_z + (high_z - low_z) * step as f64 / steps).collect();
        Self { beliefs: vec![1.0; heights_z.len()], heights_z, time_s: None, sigma_m }
    }

    /// Takes a round whose rises are for the height `tag_z`, and gives the new height.
    pub(crate) fn update(&mut self, sightings: &[Sighting], tag_z: f64, has_offset: bool) -> f64 {
        let time_s = sightings[sightings.len() - 1].time_s;
        let elapsed_s = self.time_s.replace(time_s).map_or(MEMORY_S, |last_s| time_s - last_s);
        self.spread(AGILITY_M * elapsed_s.sqrt());
        // Fewer ranges fit any height.
        if sightings.len() >= 4 + usize::from(has_offset) {
            let start =
                one_sided::solve(sightings, self.sigma_m).map_or(sightings[0].anchor_place, |own| own.place);
            let at = |z: &f64| -> Vec<_> {
                sightings.iter().map(|own| Sighting { rise_m: own.rise_m + tag_z - z, ..*own }).collect()
            };
            let costs: Vec<_> = self.heights_z.iter().map(|z| self.cost(&at(z), start, has_offset)).collect();
            let (least, weight) =
                (costs.iter().copied().fold(f64::INFINITY, f64::min), (elapsed_s / MEMORY_S).min(1.0));
            self.beliefs
                .iter_mut()
                .zip(costs)
                .for_each(|(belief, cost)| *belief *= (weight * (least - cost)).exp());
        }
        let best =
            (0..self.beliefs.len()).max_by(|&a, &b| self.beliefs[a].total_cmp(&self.beliefs[b])).unwrap_or(0);
        let (most, best_z) = (self.beliefs[best], self.heights_z[best]);
        self.beliefs.iter_mut().for_each(|belief| *belief = (*belief / most).max(LEAST_BELIEF));
        let peak = self.heights_z.iter().zip(&self.beliefs).filter(|(z, _)| (*z - best_z).abs() <= PEAK_M);
        let sums = peak.map(|(z, belief)| DVec2::new(z * belief, *belief)).sum::<DVec2>();
        sums.x / sums.y
    }

    fn cost(&self, sightings: &[Sighting], start: DVec2, has_offset: bool) -> f64 {
        if has_offset {
            return (solve_with_offset(sightings).worst_residual_m / self.sigma_m).powi(2).ln_1p() * 2.0;
        }
        // With all ranges, and without the one that is then longest.
        let place = solve_from(start, sightings).place;
        let mut fewer = sightings.to_vec();
        fewer.sort_by(|a, b| a.residual_at(place).0.total_cmp(&b.residual_at(place).0));
        fewer.pop();
        let [all, without] = [place, solve_from(start, &fewer).place]
            .map(|place| one_sided::cost(sightings, place, self.sigma_m));
        all.min(without)
    }

    fn spread(&mut self, sigma_m: f64) {
        let step_m = self.heights_z[1] - self.heights_z[0];
        let variance = (sigma_m / step_m).powi(2).min(MOST_STEPS);
        // Each pass of three points adds up to half a step squared.
        let passes = (2.0 * variance).ceil();
        for _ in 0..passes as usize {
            let (old, side) = (self.beliefs.clone(), variance / passes / 2.0);
            for (index, belief) in self.beliefs.iter_mut().enumerate() {
                *belief += side
                    * (old[index.saturating_sub(1)] + old[(index + 1).min(old.len() - 1)] - 2.0 * old[index]);
            }
        }
    }
}
