//! What a caller can set about a placement.

use glam::DVec2;
use wavewalk_building::Severity;

use crate::forecast::tag_heights;
use crate::site::Site;
use crate::{Error, Mount, Objective, Observer, Over, Scene, SiteOptions, run};

/// How many anchors to place, fixed ones included.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    /// This many.
    Count(usize),
    /// The fewest whose simulated error is within this for 90% of the time.
    Target {
        /// The error.
        p90_m: f64,
        /// By default one to every 15 m², and at least 12.
        most: Option<usize>,
    },
}

/// What is given takes the place of the field of the scene's `placement` section that has its name.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the scene's fields explain them")]
pub struct Options {
    pub goal: Goal,
    /// The radio, and how it is simulated.
    pub run: run::Options,
    pub mount: Option<Mount>,
    pub height_m: Option<f64>,
    pub spacing_m: Option<f64>,
    /// Beside the scene's.
    pub fixed: Vec<String>,
    /// Beside the scene's.
    pub forbidden: Vec<Vec<DVec2>>,
    pub over: Option<Over>,
    pub objective: Option<Objective>,
    /// Whether to try every layout.
    pub is_exhaustive: bool,
}

impl Options {
    /// A scene that holds all settings and the anchors, and the options to simulate it with.
    pub(super) fn settled_in(
        &self,
        scene: &Scene,
        observer: &dyn Observer,
    ) -> Result<(Scene, run::Options), Error> {
        let site = Site::new(scene, &self.run.site, observer)?;
        let mut scene = scene.with_anchors_of(&site, &self.run.site);
        let mut options = self.run.settled_in(&mut scene)?;
        options.site = SiteOptions { radio: Some(site.radio_name.into()), ..SiteOptions::default() };
        // A tour of the floor is at the height of the walks that it replaces.
        if scene.building.storeys.len() == 1 {
            options.map.height_m = options.map.height_m.or(tag_heights(&scene, None).pop());
        }

        let own = &mut scene.placement;
        own.mount = self.mount.unwrap_or(own.mount);
        own.height = self.height_m.or(own.height);
        own.spacing_m = self.spacing_m.or(own.spacing_m);
        own.fixed.extend_from_slice(&self.fixed);
        own.forbidden.extend_from_slice(&self.forbidden);
        own.over = if scene.walks.is_empty() { Over::Floor } else { self.over.unwrap_or(own.over) };
        own.objective = self.objective.unwrap_or(own.objective);
        match scene.problems().0.into_iter().find(|problem| problem.severity == Severity::Error) {
            Some(problem) => Err(Error::Call(format!("{}: {}", problem.place, problem.cause))),
            None => Ok((scene, options)),
        }
    }
}
