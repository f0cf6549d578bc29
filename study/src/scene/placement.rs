//! The scene file's `placement` section: where `place` may put anchors, and what it aims at.

use glam::DVec2;
use serde::{Deserialize, Serialize};
use wavewalk_building::{Place, Problems, unknown_name};

use super::Scene;

/// What anchors can be mounted on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Mount {
    /// The faces of walls, clear of doors and windows, and those of pillars.
    #[default]
    #[serde(alias = "Walls")]
    Walls,
    /// Anywhere under the ceiling.
    #[serde(alias = "Ceiling")]
    Ceiling,
    /// Either.
    #[serde(alias = "Both")]
    Both,
}

/// Where the error counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Over {
    /// Along the scene's walks; over the floor if it has none.
    #[default]
    #[serde(alias = "Walks")]
    Walks,
    /// Wherever one can stand.
    #[serde(alias = "Floor")]
    Floor,
}

/// What a layout is judged by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Objective {
    /// The position error that the walls will cause.
    #[default]
    #[serde(alias = "Error")]
    Error,
    /// Geometry alone, as if there were no walls.
    #[serde(alias = "Dilution")]
    Dilution,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Placement {
    pub(crate) mount: Mount,
    /// Of anchors on walls, above their floor.
    pub(crate) height: Option<f64>,
    /// From one candidate to the next.
    pub(crate) spacing_m: Option<f64>,
    /// The ids of anchors that stay.
    pub(crate) fixed: Vec<String>,
    /// Outlines in which nothing is mounted.
    pub(crate) forbidden: Vec<Vec<DVec2>>,
    pub(crate) over: Over,
    pub(crate) objective: Objective,
}

impl Scene {
    pub(super) fn review_placement(&self, problems: &mut Problems) {
        let (own, place) = (&self.placement, Place::of("placement"));
        problems.within(place.field("height"), own.height.unwrap_or(0.0), (0.0, 1e3), "m");
        problems.within(place.field("spacing_m"), own.spacing_m.unwrap_or(1.0), (0.1, 100.0), "m");
        let ids = || self.anchors.iter().map(|anchor| &*anchor.id);
        for (index, id) in own.fixed.iter().enumerate().filter(|(_, id)| !ids().any(|known| known == *id)) {
            problems.error(place.field("fixed").index(index), unknown_name("anchor", id, ids()));
        }
        for (index, outline) in own.forbidden.iter().enumerate() {
            let place = place.field("forbidden").index(index);
            if outline.iter().all(|corner| problems.coordinates(place.clone(), corner.as_ref()))
                && outline.len() < 3
            {
                problems.error(place, "an outline needs at least three corners");
            }
        }
    }
}
