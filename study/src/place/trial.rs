//! A layout as a scene, and its full simulation.

use glam::DVec3;
use wavewalk_tracking::TrackerKind;

use crate::run::{self, Shared};
use crate::scene::SceneAnchor;
use crate::{Accuracy, Error, Observer, Over, Scene};

/// One tour sees too little of a floor.
const TOURS: u64 = 3;

/// What a full simulation says of a layout, by its most able tracker.
#[derive(Clone, Debug)]
pub struct Simulated {
    /// Which one that is.
    pub tracker: TrackerKind,
    /// None if it has no fix.
    pub accuracy: Option<Accuracy>,
}

impl Simulated {
    /// The error that holds for 90% of the time. Infinite if more than a tenth has no position.
    pub fn p90_m(&self) -> f64 {
        self.accuracy.as_ref().map_or(f64::INFINITY, Accuracy::p90_in_time_m)
    }

    /// The share of the time with a position.
    pub fn availability(&self) -> f64 {
        self.accuracy.as_ref().map_or(0.0, |own| own.availability)
    }
}

pub(super) struct Trials<'a> {
    pub(super) scene: &'a Scene,
    /// They name the radio.
    pub(super) options: &'a run::Options,
    pub(super) shared: Shared,
    /// Whether a simulation takes seconds, so that several can be afforded.
    pub(super) is_quick: bool,
    pub(super) observer: &'a dyn Observer,
}

impl Trials<'_> {
    /// The scene with the anchors that may move at these places. Each place takes over the nearest
    /// old anchor that is left, with its id and its settings.
    pub(super) fn scene_with(&self, places: &[DVec3]) -> Scene {
        let (mut scene, radio) = (self.scene.clone(), self.options.site.radio.as_deref().unwrap_or_default());
        let may_move =
            |own: &SceneAnchor| own.carries(radio) && !self.scene.placement.fixed.contains(&own.id);
        let mut old: Vec<_> =
            (0..scene.anchors.len()).filter(|&index| may_move(&scene.anchors[index])).collect();
        let radios = scene
            .anchors
            .iter()
            .find(|own| own.carries(radio))
            .map(|own| own.radios.clone())
            .unwrap_or_default();
        let mut places = places.to_vec();
        loop {
            let pairs = (0..old.len()).flat_map(|anchor| (0..places.len()).map(move |place| (anchor, place)));
            let distance_m = |&(anchor, place): &(usize, usize)| {
                scene.anchors[old[anchor]].position.distance(places[place])
            };
            let Some((anchor, place)) = pairs.min_by(|a, b| distance_m(a).total_cmp(&distance_m(b))) else {
                break;
            };
            scene.anchors[old.remove(anchor)].position = places.remove(place);
        }
        old.into_iter().rev().for_each(|unused| drop(scene.anchors.remove(unused)));
        for position in places {
            let is_free = |id: &String| !scene.anchors.iter().any(|own| own.id.eq_ignore_ascii_case(id));
            let id = (0..).map(|number| format!("A{number}")).find(is_free).unwrap_or_default();
            scene.anchors.push(SceneAnchor { radios: radios.clone(), ..SceneAnchor::at(id, position) });
        }
        scene
    }

    /// Along the scene's walks, or over the floor on tours that follow from the seed.
    pub(super) fn simulate(&self, scene: &Scene, seed: u64) -> Result<Simulated, Error> {
        let mut scene = scene.clone();
        if scene.placement.over == Over::Floor {
            scene.walks.clear();
        }
        let (mut tracker, mut runs) = (TrackerKind::Ekf, Vec::new());
        for tour in 0..if scene.walks.is_empty() && self.is_quick { TOURS } else { 1 } {
            let options = run::Options { seed: seed.wrapping_add(2 * tour), ..self.options.clone() };
            let scene = run::with_a_walk(&scene, &options, self.observer)?;
            let last = run::score(&scene, &options, &self.shared, self.observer)?.pop();
            tracker = last.as_ref().map_or(tracker, |own| own.tracker);
            runs.push(last.and_then(|own| own.accuracy));
        }
        Ok(Simulated { tracker, accuracy: Accuracy::pooled(&runs) })
    }
}
