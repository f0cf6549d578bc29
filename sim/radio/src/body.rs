//! The wearer's body, as an upright cylinder beside the tag.
//!
//! A path from behind it creeps round the nearer side. It is longer by that detour, and loses what
//! the first creeping mode of a conducting cylinder does (Keller): tissue is nearly as opaque.

use std::f32::consts::{PI, TAU};

use glam::Vec2;
use serde::{Deserialize, Serialize};
use wavewalk_raytrace::{LIGHT_M_PER_NS, Path};

/// The mode decays by this times ∛(ka/2) nepers per radian: the first zero of Ai′, times sin 60°.
const CREEPING: f32 = 1.0188 * 0.866;
/// At the shadow's boundary half the field is left.
const BOUNDARY_NEPERS: f32 = std::f32::consts::LN_2;
/// Over this angle a path that climbs clears the top of the body.
const CLEARING_RAD: f32 = 0.2;

/// Where a tag is carried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Worn {
    /// On a pole or a vehicle.
    #[default]
    #[serde(alias = "Free")]
    Free,
    /// As a badge.
    #[serde(alias = "Chest")]
    Chest,
    /// On the forehead, or the front of a helmet.
    #[serde(alias = "Head")]
    Head,
    /// On the left wrist, beside the hip.
    #[serde(alias = "Wrist")]
    Wrist,
    /// On the instep, before the leg.
    #[serde(alias = "Foot")]
    Foot,
    /// In a hand before the chest.
    #[serde(alias = "Held")]
    Held,
}

/// An adult's measures.
struct Cylinder {
    radius_m: f32,
    /// From its surface to the tag.
    gap_m: f32,
    /// Of its top above the tag.
    top_m: f32,
    /// From its axis to the tag, for a wearer who faces +x.
    outward: Vec2,
}

impl Worn {
    fn cylinder(self) -> Option<Cylinder> {
        let (radius_m, gap_m, top_m, outward) = match self {
            Self::Free => return None,
            Self::Chest => (0.15, 0.02, 0.45, Vec2::X),
            Self::Head => (0.09, 0.02, 0.07, Vec2::X),
            Self::Wrist => (0.15, 0.08, 0.85, Vec2::Y),
            Self::Foot => (0.06, 0.06, 1.65, Vec2::X),
            Self::Held => (0.15, 0.3, 0.55, Vec2::X),
        };
        Some(Cylinder { radius_m, gap_m, top_m, outward })
    }

    /// Weakens and delays a path to a wearer who faces this far anticlockwise from +x.
    pub fn shadow(self, path: &mut Path, heading_rad: f32, frequency_ghz: f64) {
        let Some(Cylinder { radius_m, gap_m, top_m, outward }) = self.cylinder() else { return };
        let (level, from_axis_m) = (path.arrival.truncate(), radius_m + gap_m);
        let round_rad = Vec2::from_angle(heading_rad)
            .rotate(outward)
            .dot(level.normalize_or_zero())
            .clamp(-1.0, 1.0)
            .acos();
        let wrapped_rad = round_rad - (PI - (radius_m / from_axis_m).asin());
        let under_top = ((top_m.atan2(from_axis_m) - path.arrival.z.atan2(level.length())) / CLEARING_RAD
            + 0.5)
            .clamp(0.0, 1.0);

        let wavenumber_per_m = TAU * (frequency_ghz / LIGHT_M_PER_NS) as f32;
        let size = (wavenumber_per_m * radius_m / 2.0).cbrt();
        // The penumbra is about 1/∛(ka/2) wide.
        let nepers = BOUNDARY_NEPERS * (1.0 + wrapped_rad * size).clamp(0.0, 1.0)
            + CREEPING * size * wrapped_rad.max(0.0);
        let tangent_m = (from_axis_m.powi(2) - radius_m.powi(2)).sqrt();
        let detour_m = if wrapped_rad > 0.0 {
            tangent_m + radius_m * wrapped_rad + from_axis_m * round_rad.cos()
        } else {
            0.0
        };
        let detour_m = detour_m * level.length() * under_top;

        path.diffractions += u8::from(wrapped_rad > 0.0 && under_top > 0.5);
        path.gain *= (-nepers * under_top).exp();
        path.delay_ns += f64::from(detour_m) / LIGHT_M_PER_NS;
        path.phase_rad = (path.phase_rad - wavenumber_per_m * detour_m + PI).rem_euclid(TAU) - PI;
    }
}
