//! One way from an anchor to a point.

use std::f64::consts::TAU;

use glam::{DVec3, Vec3};
use num_complex::Complex32;

use crate::LIGHT_M_PER_NS;

/// One tap of a link's impulse response.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Path {
    /// Measured on the sheets: walls' centre lines and slabs' faces.
    pub length_m: f64,
    /// With the time spent in walls and solids.
    pub delay_ns: f64,
    /// The amplitude's magnitude, spreading included.
    pub gain: f32,
    /// At the carrier, from −π to π.
    pub phase_rad: f32,
    /// The unit vector along which the path leaves the anchor.
    pub departure: Vec3,
    /// The unit vector from the point toward where the path comes from.
    pub arrival: Vec3,
    /// The sum, over the reflections, of the squared share of the length at which each happens.
    /// Between evenly spaced walls, paths can agree in length and directions and differ only in this.
    pub signature: f32,
    /// From walls, slabs and solids.
    pub reflections: u8,
    /// Through sheets and solids.
    pub transmissions: u8,
}

impl Path {
    /// The gain in decibels, at most 0.
    pub fn gain_db(&self) -> f32 {
        20.0 * self.gain.log10()
    }

    /// The share of the power sent that arrives this way.
    pub fn power(&self) -> f64 {
        f64::from(self.gain).powi(2)
    }

    /// Gain and phase as one number.
    pub fn amplitude(&self) -> Complex32 {
        Complex32::from_polar(self.gain, self.phase_rad)
    }

    /// The same path to a point a short step away. Its length is exact, as it is still the distance
    /// to the anchor's image; what it meets on the way, and at which angles, is taken as unchanged.
    pub fn moved(&self, step: DVec3, frequency_ghz: f64) -> Self {
        let to_image = self.arrival.as_dvec3().normalize() * self.length_m - step;
        let length_m = to_image.length();
        let later_ns = (length_m - self.length_m) / LIGHT_M_PER_NS;
        let turns = f64::from(self.phase_rad) / TAU - frequency_ghz * later_ns;
        Self {
            length_m,
            delay_ns: self.delay_ns + later_ns,
            gain: (self.gain * (self.length_m / length_m) as f32).min(1.0),
            phase_rad: ((turns - turns.round()) * TAU) as f32,
            arrival: to_image.normalize_or_zero().as_vec3(),
            ..*self
        }
    }

    /// Whether it is the straight line, with nothing in the way.
    pub fn is_line_of_sight(&self) -> bool {
        self.reflections == 0 && self.transmissions == 0
    }
}
