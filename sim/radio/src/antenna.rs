//! Antennas: a gain for each direction, and a polarisation.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use glam::{EulerRot, Mat3, Vec3};
use serde::{Deserialize, Serialize};

/// A patch's power falls as this power of the cosine from its boresight, which gives 6.4 dBi and a beam of 112°.
const PATCH_EXPONENT: f32 = 1.2;
/// Behind its ground plane, 20 dB down.
const PATCH_BACK: f32 = 0.01;
const DIPOLE_DIRECTIVITY: f32 = 1.641;

/// The shape of an antenna's gain. Unturned, it faces +x and its top is +z.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Pattern {
    /// 0 dBi everywhere.
    #[default]
    #[serde(alias = "Isotropic")]
    Isotropic,
    /// Half a wave long, along its polarisation.
    #[serde(alias = "Dipole")]
    Dipole,
    /// One wide beam.
    #[serde(alias = "Patch")]
    Patch,
    /// From [`Antenna::gains_dbi`].
    #[serde(alias = "Table")]
    Table,
}

/// The direction of the field, on the boresight of the unturned antenna.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Polarisation {
    /// Along z.
    #[default]
    #[serde(alias = "Vertical")]
    Vertical,
    /// Along y.
    #[serde(alias = "Horizontal")]
    Horizontal,
    /// Turning clockwise, as the sender sees it.
    #[serde(alias = "RightCircular")]
    RightCircular,
    /// Turning the other way.
    #[serde(alias = "LeftCircular")]
    LeftCircular,
}

/// The scene file's antenna.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Antenna {
    /// The shape of its gain.
    pub pattern: Pattern,
    /// Rows evenly spaced from straight down to straight up, or one for all elevations. Each goes
    /// once round in even steps, anticlockwise from the boresight.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub gains_dbi: Vec<Vec<f32>>,
    /// The direction of its field.
    pub polarisation: Polarisation,
    /// Of the boresight, anticlockwise from +x; on a tag, from the way that it walks.
    pub azimuth_deg: f32,
    /// Of the boresight, downward.
    pub tilt_deg: f32,
    /// About the boresight.
    pub roll_deg: f32,
}

/// An antenna in its place.
#[derive(Clone, Copy)]
pub struct Oriented<'a> {
    antenna: &'a Antenna,
    /// From its own axes to the building's.
    turn: Mat3,
}

impl Antenna {
    /// On a mount that faces this far anticlockwise from +x.
    pub fn facing(&self, heading_rad: f32) -> Oriented<'_> {
        let [azimuth, tilt, roll] = [self.azimuth_deg, self.tilt_deg, self.roll_deg].map(f32::to_radians);
        Oriented { antenna: self, turn: Mat3::from_euler(EulerRot::ZYX, heading_rad + azimuth, tilt, roll) }
    }

    /// Whether its field is vertical, whichever way it faces.
    pub fn is_vertical(&self) -> bool {
        self.polarisation == Polarisation::Vertical && self.tilt_deg == 0.0 && self.roll_deg == 0.0
    }

    fn in_table_dbi(&self, direction: Vec3) -> f32 {
        let between = |position: f32, value: &dyn Fn(usize) -> f32| {
            value(position as usize) * (1.0 - position.fract())
                + value(position as usize + 1) * position.fract()
        };
        let (rows, turns) = (&self.gains_dbi, (direction.y.atan2(direction.x) / TAU).rem_euclid(1.0));
        let in_row = |row: usize| {
            let row = &rows[row.min(rows.len() - 1)];
            between(turns * row.len() as f32, &|column| row[column % row.len()])
        };
        between((direction.z.clamp(-1.0, 1.0).asin() / PI + 0.5).max(0.0) * (rows.len() - 1) as f32, &in_row)
    }
}

impl Oriented<'_> {
    /// The field toward a unit direction, over that of an isotropic antenna.
    pub fn amplitude(&self, direction: Vec3) -> f32 {
        let own = self.turn.transpose() * direction;
        match self.antenna.pattern {
            Pattern::Isotropic => 1.0,
            Pattern::Dipole => {
                let along = if self.antenna.polarisation == Polarisation::Horizontal { own.y } else { own.z };
                DIPOLE_DIRECTIVITY.sqrt() * (FRAC_PI_2 * along).cos().max(0.0)
                    / (1.0 - along * along).max(1e-6).sqrt()
            }
            Pattern::Patch => {
                let mean = 0.5 / (PATCH_EXPONENT + 1.0) + PATCH_BACK;
                ((own.x.max(0.0).powf(PATCH_EXPONENT) + PATCH_BACK) / mean).sqrt()
            }
            Pattern::Table => 10_f32.powf(self.antenna.in_table_dbi(own) / 20.0),
        }
    }

    /// The real and the imaginary part of its field's axis, unless that is vertical.
    pub fn axis(&self) -> Option<[Vec3; 2]> {
        let axis = match self.antenna.polarisation {
            Polarisation::Vertical => [Vec3::Z, Vec3::ZERO],
            Polarisation::Horizontal => [Vec3::Y, Vec3::ZERO],
            Polarisation::RightCircular => [Vec3::Z, Vec3::Y],
            Polarisation::LeftCircular => [Vec3::Z, Vec3::NEG_Y],
        };
        (!self.antenna.is_vertical()).then(|| axis.map(|part| self.turn * part))
    }
}
