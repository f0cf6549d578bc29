//! What the filters assume.

use serde::{Deserialize, Serialize};

use crate::Solver;

/// The scene file's `tracking` section.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// How far the velocity wanders in one second, on each axis: the root of the spectral density
    /// of a white acceleration.
    pub agility_m_per_s: f64,
    /// The range error that `ekf` expects, walls included.
    pub range_sigma_m: f64,
    /// `ekf` ignores a range that is this many deviations from its prediction.
    pub gate_sigmas: f64,
    /// The range error that `ekf-plain` expects.
    pub plain_range_sigma_m: f64,
    /// Whether the height is tracked too. By default it is in buildings of several storeys, where the anchors allow it.
    pub follows_height: Option<bool>,
    /// What `fusion` takes its UWB positions from.
    pub solver: Solver,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            // A walker takes about two seconds to stop from 1.4 m/s or to turn a corner.
            agility_m_per_s: 0.7,
            // The accuracy that DW1000 modules are sold with is 10 cm in the clear; walls add to it.
            range_sigma_m: 0.15,
            gate_sigmas: 4.0,
            // The noisiest anchor of Bregar et al.
            plain_range_sigma_m: 0.023,
            follows_height: None,
            solver: Solver::Analytical,
        }
    }
}
