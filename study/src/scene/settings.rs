//! The scene file's sections of settings. Every field has a default.

use std::fmt;

use serde::Deserialize;
use wavewalk_raytrace::Limits;

/// Which paths count.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Tracing {
    pub(crate) max_interactions: u32,
    pub(crate) max_reflections: u32,
    pub(crate) max_loss_db: f64,
}

impl Default for Tracing {
    fn default() -> Self {
        let Limits { max_interactions, max_reflections, max_loss_db } = Limits::default();
        Self { max_interactions, max_reflections, max_loss_db }
    }
}

/// How ranges are taken.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Ranging {
    pub(crate) slot_ms: f64,
    pub(crate) distance: Distance,
    pub(crate) noise: Noise,
    /// The noise of an anchor that gives none of its own.
    pub(crate) sigma_m: f64,
}

impl Default for Ranging {
    fn default() -> Self {
        // The shortest slot of Bregar et al., and about the mean of their anchors' noise.
        Self { slot_ms: 14.28, distance: Distance::Traced, noise: Noise::On, sigma_m: 0.02 }
    }
}

/// What a range measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Distance {
    /// The straight line, as if there were no building.
    #[serde(alias = "Straight")]
    Straight,
    /// The time of flight through the building.
    #[serde(alias = "Traced")]
    Traced,
}

/// Whether ranges scatter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Noise {
    /// They are exact.
    #[serde(alias = "Off")]
    Off,
    /// They have each anchor's noise.
    #[serde(alias = "On")]
    On,
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(if *self == Self::Straight { "straight" } else { "traced" })
    }
}

impl fmt::Display for Noise {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(if *self == Self::On { "on" } else { "off" })
    }
}
