//! One way from an anchor to a point.

use std::f64::consts::TAU;

use glam::{DVec3, Vec3, Vec3A};
use num_complex::Complex32;

use crate::LIGHT_M_PER_NS;
use crate::polarisation::{field_of, vertical_polarisation};

/// One tap of a link's impulse response.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Path {
    /// Measured on the sheets: walls' centre lines and slabs' faces.
    pub length_m: f64,
    /// With the time spent in walls and solids.
    pub delay_ns: f64,
    /// The amplitude's magnitude, spreading included.
    pub gain: f32,
    /// At the carrier, from −π to π.
    pub phase_rad: f32,
    /// The same two for the horizontal part of the field, if the point's antenna may need it.
    pub cross_gain: f32,
    /// At the carrier.
    pub cross_phase_rad: f32,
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
    /// At edges.
    pub diffractions: u8,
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
    /// A diffracted path has no one image, and its length is right to the first order.
    pub fn moved(&self, step: DVec3, frequency_ghz: f64) -> Self {
        let to_image = self.arrival.as_dvec3().normalize() * self.length_m - step;
        let length_m = to_image.length();
        let later_ns = (length_m - self.length_m) / LIGHT_M_PER_NS;
        let turned = |phase_rad: f32| {
            let turns = f64::from(phase_rad) / TAU - frequency_ghz * later_ns;
            ((turns - turns.round()) * TAU) as f32
        };
        let spread = |gain: f32| (gain * (self.length_m / length_m) as f32).min(1.0);
        Self {
            length_m,
            delay_ns: self.delay_ns + later_ns,
            gain: spread(self.gain),
            cross_gain: spread(self.cross_gain),
            phase_rad: turned(self.phase_rad),
            cross_phase_rad: turned(self.cross_phase_rad),
            arrival: to_image.normalize_or_zero().as_vec3(),
            ..*self
        }
    }

    /// What an antenna at the point picks up, by the real and the imaginary part of its axis.
    pub fn picked_up_by(&self, axis: [Vec3; 2]) -> Self {
        let heading = -Vec3A::from(self.arrival);
        let ([real, imaginary], vertical) =
            (field_of(Some(axis), heading, 0.0), vertical_polarisation(heading, 0.0));
        let share = |part: Vec3A| Complex32::new(real.dot(part), imaginary.dot(part));
        let cross = Complex32::from_polar(self.cross_gain, self.cross_phase_rad);
        let (gain, phase_rad) =
            (self.amplitude() * share(vertical) + cross * share(heading.cross(vertical))).to_polar();
        Self { gain, phase_rad, cross_gain: 0.0, cross_phase_rad: 0.0, ..*self }
    }

    /// Whether it is the straight line, with nothing in the way.
    pub fn is_line_of_sight(&self) -> bool {
        self.reflections == 0 && self.transmissions == 0 && self.diffractions == 0
    }
}
