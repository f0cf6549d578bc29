//! What an inertial sensor reads of a gait.

use glam::{DQuat, DVec2, DVec3};
use serde::{Deserialize, Serialize};
use wavewalk_noise::Stream;
use wavewalk_records::{GRAVITY_M_PER_S2, Inertial, Name};

use crate::{Carried, Gait};

/// The Earth's field in central Europe, in µT: toward north, and up.
const FIELD_UT: (f64, f64) = (20.0, -44.0);
/// Steel in a building bends the field over about this distance.
const DISTURBANCE_M: f64 = 3.0;

/// Typical errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Grade {
    /// None at all.
    #[serde(alias = "Ideal")]
    Ideal,
    /// A calibrated module.
    #[serde(alias = "Industrial")]
    Industrial,
    /// A phone's chip, with its turn-on bias mostly taken out.
    #[serde(alias = "Consumer")]
    Consumer,
}

/// The scene file's `inertial` section. A pair is the accelerometer's figure in m/s² and the gyroscope's in rad/s.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sensor {
    /// Without it, `run` simulates none unless a tracker needs it, and logs are of a foot.
    pub mount: Option<Carried>,
    /// Gives the figures that are left out.
    pub grade: Grade,
    /// Readings per second.
    pub rate_hz: f64,
    /// By how much its clock is ahead of the radios'.
    pub offset_s: f64,
    /// White noise, per √Hz.
    pub noise: Option<(f64, f64)>,
    /// The deviation of each axis's constant bias.
    pub bias: Option<(f64, f64)>,
    /// The deviation of each axis's scale, as a share.
    pub scale_error: Option<f64>,
    /// Readings saturate here.
    pub range: Option<(f64, f64)>,
    /// The deviation of the building's own magnetic field.
    pub disturbance_ut: Option<f64>,
    /// Of magnetic north, anticlockwise from +x.
    pub north_deg: f64,
    /// From the hip to the ground, which relates a hand's bounce to the step.
    pub leg_m: f64,
}

impl Default for Sensor {
    fn default() -> Self {
        Self {
            mount: None,
            grade: Grade::Consumer,
            rate_hz: 200.0,
            offset_s: 0.0,
            noise: None,
            bias: None,
            scale_error: None,
            range: None,
            disturbance_ut: None,
            north_deg: 90.0,
            leg_m: 0.95,
        }
    }
}

fn draw(stream: &mut Stream) -> DVec3 {
    DVec3::new(stream.normal(), stream.normal(), stream.normal())
}

/// One triad's errors.
struct Triad {
    bias: DVec3,
    scale: DVec3,
    sigma: f64,
    range: f64,
}

impl Triad {
    fn read(&self, value: DVec3, stream: &mut Stream) -> DVec3 {
        (value * self.scale + self.bias + draw(stream) * self.sigma)
            .clamp(DVec3::splat(-self.range), DVec3::splat(self.range))
    }
}

impl Sensor {
    fn triads(&self, stream: &mut Stream) -> [Triad; 2] {
        // 16 g and 2,000°/s.
        let usual_range = (156.9, 34.9);
        let (noise, bias, scale_error, range) = match self.grade {
            Grade::Ideal => ((0.0, 0.0), (0.0, 0.0), 0.0, (f64::MAX, f64::MAX)),
            Grade::Industrial => ((6e-4, 1e-4), (0.01, 5e-4), 1e-3, usual_range),
            Grade::Consumer => ((3e-3, 2e-4), (0.05, 3e-3), 5e-3, usual_range),
        };
        let [noise, bias, range] =
            [self.noise.unwrap_or(noise), self.bias.unwrap_or(bias), self.range.unwrap_or(range)]
                .map(<[f64; 2]>::from);
        [0, 1].map(|triad| Triad {
            bias: draw(stream) * bias[triad],
            scale: 1.0 + draw(stream) * self.scale_error.unwrap_or(scale_error),
            sigma: noise[triad] * self.rate_hz.sqrt(),
            range: range[triad],
        })
    }

    /// Each reading is the mean over its interval, with the force on the axes of the interval's middle.
    pub fn readings(&self, gait: &Gait, tag: &Name, stream: &mut Stream) -> Vec<Inertial> {
        let ([accelerometer, gyroscope], step_s) = (self.triads(stream), self.rate_hz.recip());
        let disturbance_ut =
            self.disturbance_ut.unwrap_or(if self.grade == Grade::Ideal { 0.0 } else { 2.0 });
        let waves: [_; 6] = std::array::from_fn(|_| {
            (draw(stream) / DISTURBANCE_M, draw(stream) * disturbance_ut / 3_f64.sqrt(), stream.uniform())
        });
        let earth_ut = (DVec2::from_angle(self.north_deg.to_radians()) * FIELD_UT.0).extend(FIELD_UT.1);
        let field_ut = |place: DVec3| {
            earth_ut
                + waves
                    .iter()
                    .map(|&(bearing, size, turns)| {
                        size * (place.dot(bearing) + std::f64::consts::TAU * turns).sin()
                    })
                    .sum::<DVec3>()
        };
        let velocity = |time_s: f64| {
            (gait.pose_at(time_s + step_s / 8.0).0 - gait.pose_at(time_s - step_s / 8.0).0) * 4.0 / step_s
        };

        let reading = |number: usize| {
            let time_s = number as f64 * step_s;
            let (before, (place, turn)) = (gait.pose_at(time_s - step_s).1, gait.pose_at(time_s));
            let turned: DQuat = before.inverse() * turn;
            let angle = if turned.w < 0.0 { -turned } else { turned }.to_scaled_axis();
            let force = (velocity(time_s) - velocity(time_s - step_s)) / step_s + DVec3::Z * GRAVITY_M_PER_S2;
            Inertial {
                time_s: time_s + self.offset_s,
                tag: tag.clone(),
                acceleration: accelerometer
                    .read((before * DQuat::from_scaled_axis(angle / 2.0)).inverse() * force, stream),
                turn_rate: gyroscope.read(angle / step_s, stream),
                magnetic: gait
                    .has_compass()
                    .then(|| turn.inverse() * field_ut(place) + draw(stream) * disturbance_ut / 4.0),
            }
        };
        (0..=(gait.duration_s * self.rate_hz) as usize).map(reading).collect()
    }
}
