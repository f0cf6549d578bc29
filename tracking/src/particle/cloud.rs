//! The particle set: propagation, weighting, reseeding and resampling. The process noise is empirical.

use std::f64::consts::TAU;

use glam::DVec2;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::settings::Settings;
use super::terrain::Terrain;
use crate::ranging::measurement::RangeMeasurement;
use crate::ranging::one_sided;
use crate::ranging::rounds::RANGE_RATE_M_PER_S;
use crate::rooms::{RoomClassifier, RoomGuess};

/// Process noise when IMU steps move the particles: the position's standard deviation per √m walked.
const POSITION_NOISE_M: f64 = 0.12;
/// Process noise when IMU steps move the particles: the heading's standard deviation per √m walked.
const HEADING_NOISE_RAD: f64 = 0.04;
/// Process noise when IMU steps move the particles: the position's standard deviation per √s, even at rest.
const SWAY_NOISE_M: f64 = 0.1;
/// Process noise without IMU steps: the standard deviation that the velocity gains per √s.
const VELOCITY_NOISE_M_PER_S: f64 = 1.2;
/// The limit on a particle's speed when there are no IMU steps and its velocity is a random walk.
const MAX_SPEED_M_PER_S: f64 = 2.5;
/// The prior standard deviation of a compass's heading.
const COMPASS_SIGMA_RAD: f64 = 0.2;
/// The prior standard deviation of a particle's scale factor on the measured step length.
const SCALE_SIGMA: f64 = 0.05;
/// A particle whose move would cross a wall stays where it is, and its weight is multiplied by this.
const WALL_PENALTY: f64 = 0.3;
/// Added to each room's likelihood, since the classifier may be wrong.
const ROOM_LIKELIHOOD_FLOOR: f64 = 0.1;
/// Divergence test: ranges contradict the particles if their log-likelihood at their best-fit position
/// exceeds that at the particles' mean by more than this.
const LOG_LIKELIHOOD_MARGIN: f64 = 4.0;
/// Half of the particles are redrawn once the ranges have fitted another position much better than the
/// particles' mean for this long.
const DIVERGED_AFTER_S: f64 = 1.0;
/// A room prediction contradicts the particles if under this fraction of their weight is in that room.
const MIN_WEIGHT_IN_ROOM: f64 = 0.01;
/// Without ranges, a quarter of the particles are redrawn once this number of successive room predictions
/// name a room that holds almost no particle weight.
const DIVERGED_AFTER_GUESSES: u32 = 5;

#[derive(Clone, Copy)]
struct Particle {
    position: DVec2,
    velocity: DVec2,
    /// The complex number that rotates and scales a step measured by the IMU onto the building's axes.
    step_rotation: DVec2,
    weight: f64,
}

/// A measured range, with its anchor's position.
#[derive(Clone, Copy, Debug)]
pub struct RangeTo {
    /// The anchor's x and y.
    pub anchor_xy: DVec2,
    /// The anchor's height above the tag.
    pub anchor_dz_m: f64,
    /// The measured range from the tag to the anchor, in three dimensions.
    pub range_m: f64,
}

impl From<&RangeMeasurement> for RangeTo {
    fn from(range: &RangeMeasurement) -> Self {
        Self { anchor_xy: range.anchor_xy, anchor_dz_m: range.anchor_dz_m, range_m: range.range_m }
    }
}

/// One tag's particles.
pub struct Cloud<'a> {
    terrain: &'a Terrain<'a>,
    settings: Settings,
    has_compass: bool,
    particles: Vec<Particle>,
    random: ChaCha8Rng,
    /// For how long the ranges have fitted another position much better than the particles' mean.
    contradicted_s: f64,
    /// How many successive room predictions have named a room that holds almost no particle weight.
    contradicting_guesses: u32,
    /// Whether the particles were spread over the whole floor, and have not been reseeded since.
    is_scattered: bool,
}

/// Noise of zero mean and unit variance on each axis. It is uniform, since one 32-bit draw then serves both
/// axes, and the sum over many time steps is nearly Gaussian anyway.
fn unit_noise(random: &mut ChaCha8Rng) -> DVec2 {
    let bits: u32 = random.random();
    (DVec2::new(f64::from(bits >> 16), f64::from(bits & 0xffff)) / 65_535.0 - 0.5) * 12_f64.sqrt()
}

impl<'a> Cloud<'a> {
    /// Puts the particles at the tag's starting position if that is known, and otherwise all over the storey.
    pub fn new(
        terrain: &'a Terrain,
        settings: Settings,
        start: Option<DVec2>,
        has_compass: bool,
        seed: u64,
    ) -> Self {
        let mut cloud = Self {
            terrain,
            settings,
            has_compass,
            particles: Vec::new(),
            random: ChaCha8Rng::seed_from_u64(seed),
            contradicted_s: 0.0,
            contradicting_guesses: 0,
            is_scattered: true,
        };
        cloud.scatter();
        if let Some(start) = start {
            cloud.reseed(1, &[start]);
        }
        cloud
    }

    /// The particles' positions.
    pub fn positions(&self) -> impl Iterator<Item = DVec2> {
        self.particles.iter().map(|particle| particle.position)
    }

    /// Draws a particle at one of these positions, with its heading, step-length scale and
    /// velocity from their priors.
    fn draw_particle(&mut self, positions: &[DVec2]) -> Particle {
        let position = positions[self.random.random_range(0..positions.len())];
        let noise = unit_noise(&mut self.random);
        let angle_rad =
            if self.has_compass { COMPASS_SIGMA_RAD * noise.x } else { self.random.random_range(0.0..TAU) };
        Particle {
            position,
            velocity: 0.5 * unit_noise(&mut self.random),
            step_rotation: DVec2::from_angle(angle_rad) * (1.0 + SCALE_SIGMA * noise.y),
            weight: 1.0 / self.settings.count as f64,
        }
    }

    /// Draws all particles anew, uniformly over the floor.
    pub(crate) fn scatter(&mut self) {
        let everywhere = self.terrain.walkable_where(|_, _| true);
        self.particles = (0..self.settings.count).map(|_| self.draw_particle(&everywhere)).collect();
        self.is_scattered = true;
    }

    /// Replaces every `stride`-th particle by a new one at any of these positions.
    fn reseed(&mut self, stride: usize, positions: &[DVec2]) {
        for index in (0..self.particles.len()).step_by(stride).filter(|_| !positions.is_empty()) {
            self.particles[index] = self.draw_particle(positions);
        }
        (self.contradicted_s, self.contradicting_guesses, self.is_scattered) = (0.0, 0, false);
    }

    /// The motion model. Each particle moves by `walked`, the displacement from IMU steps, or without it by
    /// its velocity, which is a random walk. No particle passes a wall.
    pub fn propagate(&mut self, walked: Option<DVec2>, elapsed_s: f64) {
        let walked_m = walked.map_or(0.0, DVec2::length);
        let position_sigma_m =
            (POSITION_NOISE_M.powi(2) * walked_m + SWAY_NOISE_M.powi(2) * elapsed_s).sqrt();
        let heading_sigma_rad = HEADING_NOISE_RAD * walked_m.sqrt();
        for particle in &mut self.particles {
            let step = match walked {
                Some(walked) => {
                    // A small rotation by θ is about (1 − θ²/2, θ).
                    let angle_rad = heading_sigma_rad * unit_noise(&mut self.random).x;
                    particle.step_rotation = particle
                        .step_rotation
                        .rotate(DVec2::new(1.0 - angle_rad * angle_rad / 2.0, angle_rad));
                    particle.velocity = particle.step_rotation.rotate(walked) / elapsed_s;
                    particle.velocity * elapsed_s + position_sigma_m * unit_noise(&mut self.random)
                }
                None => {
                    particle.velocity +=
                        VELOCITY_NOISE_M_PER_S * elapsed_s.sqrt() * unit_noise(&mut self.random);
                    particle.velocity = particle.velocity.clamp_length_max(MAX_SPEED_M_PER_S);
                    particle.velocity * elapsed_s
                }
            };
            if self.settings.walls && self.terrain.blocks(particle.position, particle.position + step) {
                (particle.velocity, particle.weight) = (DVec2::ZERO, particle.weight * WALL_PENALTY);
            } else {
                particle.position += step;
            }
        }
    }

    /// Multiplies the weights by the ranges' likelihood, which is skewed as NLOS only lengthens a range.
    /// For a residual of u standard deviations, it is 1/(1 + u²/2) + 0.02 if the range is too long, and the
    /// nearly Gaussian 1/(1 + u²/8)⁴ + 10⁻⁴ if it is too short.
    pub fn weight_by_ranges(&mut self, ranges: impl Iterator<Item = RangeTo>, sigma_m: f64) {
        let per_sigma = sigma_m.recip();
        for (count, RangeTo { anchor_xy, anchor_dz_m, range_m }) in (1..).zip(ranges) {
            for particle in &mut self.particles {
                let predicted_m =
                    (particle.position.distance_squared(anchor_xy) + anchor_dz_m * anchor_dz_m).sqrt();
                let sigmas = (range_m - predicted_m) * per_sigma;
                let cauchy = (1.0 + sigmas * sigmas * if sigmas > 0.0 { 0.5 } else { 0.125 }).recip();
                particle.weight *= if sigmas > 0.0 { cauchy + 0.02 } else { cauchy.powi(4) + 1e-4 };
            }
            // Normalising this often keeps the weights from underflowing.
            if count % 16 == 0 {
                self.normalise();
            }
        }
    }

    /// Redraws half of the particles near the position that best fits the ranges, if the particles are still
    /// spread over the whole storey or the filter has diverged.
    pub(crate) fn reseed_if_diverged(&mut self, ranges: &[RangeMeasurement], sigma_m: f64, elapsed_s: f64) {
        let [first_s, last_s] = [f64::min, f64::max]
            .map(|pick| ranges.iter().map(|range| range.time_s).reduce(pick).unwrap_or(0.0));
        let sigma_m = sigma_m.hypot(RANGE_RATE_M_PER_S * (last_s - first_s));
        let Some(best) = one_sided::solve(ranges, sigma_m).filter(|_| ranges.len() >= 3) else { return };
        let [mean_cost, best_cost] =
            [self.mean(), best.position].map(|position| one_sided::cost(ranges, position, sigma_m));
        let is_contradicted = mean_cost > best_cost + LOG_LIKELIHOOD_MARGIN;
        self.contradicted_s = if is_contradicted { self.contradicted_s + elapsed_s } else { 0.0 };
        self.contradicting_guesses = 0;
        if self.is_scattered || self.contradicted_s >= DIVERGED_AFTER_S {
            let near =
                self.terrain.walkable_where(|centre, _| centre.distance(best.position) < 4.0 * sigma_m + 0.3);
            self.reseed(2, &near);
        }
    }

    /// Multiplies each weight by the predicted probability of the particle's room (½ outside all rooms), plus
    /// a small constant. After divergence, it redraws a quarter of the particles in the predicted room.
    pub(crate) fn weight_by_room(&mut self, guess: &RoomGuess) {
        self.normalise();
        let guessed = guess.rooms[self.settings.rooms_by as usize];
        let belief = |room: usize| match self.settings.rooms_by {
            RoomClassifier::Ensemble => guess.beliefs[room].into(),
            _ => f64::from(room == guessed),
        };
        let mut weight_in_room = 0.0;
        for particle in &mut self.particles {
            let room = self.terrain.room_at(particle.position);
            weight_in_room += if room == Some(guessed) { particle.weight } else { 0.0 };
            particle.weight *= ROOM_LIKELIHOOD_FLOOR + room.map_or(0.5, belief);
        }
        self.contradicting_guesses =
            if weight_in_room < MIN_WEIGHT_IN_ROOM { self.contradicting_guesses + 1 } else { 0 };
        if self.contradicting_guesses >= DIVERGED_AFTER_GUESSES {
            self.reseed(4, &self.terrain.walkable_where(|_, room| room == guessed));
        }
    }

    fn normalise(&mut self) {
        let factor = self.particles.iter().map(|particle| particle.weight).sum::<f64>().recip();
        self.particles.iter_mut().for_each(|particle| particle.weight *= factor);
    }

    fn mean(&self) -> DVec2 {
        let (moment, weight) =
            self.particles.iter().fold((DVec2::ZERO, 0.0), |(moment, weight), particle| {
                (moment + particle.position * particle.weight, weight + particle.weight)
            });
        moment / weight
    }

    /// Returns the weighted mean position. Then, if the effective sample size 1/Σw² is under half the
    /// number of particles, it applies systematic resampling (Kitagawa, 1996).
    pub fn estimate_and_resample(&mut self) -> DVec2 {
        self.normalise();
        let (mean, count) = (self.mean(), self.particles.len() as f64);
        if self.particles.iter().map(|particle| particle.weight * particle.weight).sum::<f64>() * count > 2.0
        {
            let mut cumulative = self.random.random::<f64>();
            let mut resampled = Vec::with_capacity(self.particles.len() + 1);
            for particle in &self.particles {
                cumulative += particle.weight * count;
                resampled.resize(cumulative as usize, Particle { weight: count.recip(), ..*particle });
            }
            // Rounding can leave one particle too few or too many.
            resampled.resize(self.particles.len(), resampled[resampled.len() - 1]);
            self.particles = resampled;
        }
        mean
    }
}
