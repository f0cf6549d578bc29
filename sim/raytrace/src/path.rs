//! One way from an anchor to a point.

use glam::Vec3;
use num_complex::Complex32;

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

    /// Whether it is the straight line, with nothing in the way.
    pub fn is_line_of_sight(&self) -> bool {
        self.reflections == 0 && self.transmissions == 0
    }
}
