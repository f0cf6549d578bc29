//! Finds what is wrong with a scene beyond its building.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use wavewalk_building::{Place, Problems, unknown_name};

use super::validate_settings::{OFFSET_DB, review_antenna, review_clock};
use super::{Scene, Walk};

/// Their samples take 600 MB.
const LONGEST_WALKS_M: f64 = 250e3;
/// A walk is checked against walls in straight steps of so many samples.
const SAMPLES_PER_STEP: usize = 4;

impl Scene {
    pub(crate) fn problems(&self) -> Problems {
        let mut problems = self.building.problems();
        self.review_radios(&mut problems);
        self.review_anchors(&mut problems);
        self.review_walks(&mut problems);
        self.review_settings(&mut problems);
        self.review_placement(&mut problems);
        // Places can be judged only in a building that stands.
        if !problems.has_errors() {
            for (index, anchor) in self.anchors.iter().enumerate() {
                if let Err(cause) = self.admit_anchor(&anchor.id, anchor.position) {
                    problems.error(Place::of("anchors").index(index), cause);
                }
            }
            for (index, walk) in self.walks.iter().enumerate() {
                self.review_route(&mut problems, &Place::of("walks").index(index), walk);
            }
        }
        problems
    }

    /// Refuses an anchor inside a solid.
    pub(crate) fn admit_anchor(&self, id: &str, position: DVec3) -> Result<(), String> {
        let building = &self.building;
        let traced_at = building.clear_of_surfaces(position).0;
        match building.solid_around(position).or_else(|| building.solid_around(traced_at)) {
            Some(solid) => {
                Err(format!("the anchor {id:?} is inside {solid}; move it onto a face or above the top"))
            }
            None => Ok(()),
        }
    }

    fn review_anchors(&self, problems: &mut Problems) {
        review_names(problems, "anchors", "id", self.anchors.iter().map(|anchor| &*anchor.id));
        for (index, anchor) in self.anchors.iter().enumerate() {
            let place = Place::of("anchors").index(index);
            problems.coordinates(place.field("position"), anchor.position.as_ref());
            problems.within(place.field("sigma_m"), anchor.sigma_m.unwrap_or(0.0), (0.0, 100.0), "m");
            review_clock(problems, &place, anchor.drift_ppm, anchor.antenna_delay_ns);
            problems.within(place.field("gain_db"), anchor.gain_db.unwrap_or(0.0), OFFSET_DB, "dB");
            anchor
                .antenna
                .iter()
                .for_each(|antenna| review_antenna(problems, &place.field("antenna"), antenna));
            for name in anchor.radios.iter().filter(|name| !self.radios.contains_key(*name)) {
                problems.error(
                    place.field("radios"),
                    unknown_name("radio", name, self.radios.keys().map(String::as_str)),
                );
            }
        }
    }

    fn review_walks(&self, problems: &mut Problems) {
        review_names(problems, "walks", "tag", self.walks.iter().map(|walk| &*walk.tag));
        let mut length_m = 0.0;
        for (index, walk) in self.walks.iter().enumerate() {
            let place = Place::of("walks").index(index);
            problems.coordinates(place.field("height"), &[walk.height]);
            problems.within(place.field("speed"), walk.speed, (0.001, 100.0), "m/s");
            review_clock(problems, &place, walk.drift_ppm, walk.antenna_delay_ns);
            walk.antenna
                .iter()
                .for_each(|antenna| review_antenna(problems, &place.field("antenna"), antenna));
            for (index, point) in walk.points().iter().enumerate() {
                problems.coordinates(place.field("through").index(index), point.as_ref());
            }
            length_m += walk.points().windows(2).map(|pair| pair[0].distance(pair[1])).sum::<f64>();
        }
        if length_m > LONGEST_WALKS_M {
            let cause =
                format!("the walks are {length_m:.0} m long in all, and the limit is {LONGEST_WALKS_M} m");
            problems.error(Place::of("walks"), cause);
        }
    }

    fn review_route(&self, problems: &mut Problems, place: &Place, walk: &Walk) {
        let Some(trajectory) = walk.trajectory() else {
            return problems.error(place.field("through"), "a walk needs at least two different points");
        };
        if self.building.level_at(walk.height).is_none() {
            problems.warn(
                place.field("height"),
                "the tag is not between the floor and the ceiling of any storey",
            );
        }
        let mut first_met = BTreeMap::new();
        let samples = trajectory.samples();
        for (index, &from) in samples.iter().enumerate().step_by(SAMPLES_PER_STEP) {
            let to = samples[(index + SAMPLES_PER_STEP).min(samples.len() - 1)];
            if let Some(obstacle) = self.building.obstacle_on_step(from, to) {
                first_met.entry(obstacle).or_insert(to);
            }
        }
        for (obstacle, at) in first_met {
            problems.warn(
                place.clone(),
                format!("the walk of {:?} crosses {obstacle} at ({:.2}, {:.2})", walk.tag, at.x, at.y),
            );
        }
    }
}

/// Names must come back from a table as they went in, and tell their bearers apart.
fn review_names<'a>(
    problems: &mut Problems,
    list: &'static str,
    field: &'static str,
    names: impl Iterator<Item = &'a str>,
) {
    let mut bearers = HashMap::new();
    for (index, name) in names.enumerate() {
        let place = Place::of(list).index(index).field(field);
        if name.is_empty() || name.trim() != name || name.contains(char::is_control) {
            problems.error(
                place,
                format!("{name:?} is empty, has a space at an end, or has a control character"),
            );
        } else if let Some(first) = bearers.insert(name, index) {
            problems.error(place, format!("{name:?} is the {field} of {list}[{first}] too"));
        }
    }
}
