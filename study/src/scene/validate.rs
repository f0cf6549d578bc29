//! Finds what is wrong with a scene beyond its building.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use wavewalk_building::{Place, Problems, unknown_name};
use wavewalk_radio::{Radio, UWB_CHANNELS_MHZ};
use wavewalk_raytrace::Limits;

use super::{Scene, Walk};

/// A hundred kilometres are ten million samples.
const LONGEST_WALKS_M: f64 = 1e5;

impl Scene {
    pub(super) fn problems(&self) -> Problems {
        let mut problems = self.building.problems();
        self.review_radios(&mut problems);
        self.review_anchors(&mut problems);
        self.review_walks(&mut problems);
        self.review_settings(&mut problems);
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

    fn review_radios(&self, problems: &mut Problems) {
        for (name, radio) in &self.radios {
            let place = Place::of("radios").key(name);
            let power_dbm = match radio {
                Radio::Uwb(uwb) => {
                    if radio.frequency_ghz().is_nan() {
                        let known = UWB_CHANNELS_MHZ.map(|(channel, _)| channel.to_string()).join(", ");
                        problems.error(
                            place.field("channel"),
                            format!("there is no channel {} (known: {known})", uwb.channel),
                        );
                    }
                    uwb.power_dbm
                }
                Radio::Narrowband(narrowband) => {
                    problems.within(
                        place.field("frequency_ghz"),
                        narrowband.frequency_ghz,
                        (0.001, 1000.0),
                        "GHz",
                    );
                    narrowband.power_dbm
                }
            };
            problems.within(place.field("power_dbm"), power_dbm, (-100.0, 100.0), "dBm");
        }
    }

    fn review_anchors(&self, problems: &mut Problems) {
        review_names(problems, "anchors", "id", self.anchors.iter().map(|anchor| &*anchor.id));
        for (index, anchor) in self.anchors.iter().enumerate() {
            let place = Place::of("anchors").index(index);
            problems.coordinates(place.field("position"), anchor.position.as_ref());
            problems.within(place.field("sigma_m"), anchor.sigma_m.unwrap_or(0.0), (0.0, 100.0), "m");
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
            for (index, point) in walk.through.iter().enumerate() {
                problems.coordinates(place.field("through").index(index), point.as_ref());
            }
            length_m += walk.through.windows(2).map(|pair| pair[0].distance(pair[1])).sum::<f64>();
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
        for step in trajectory.samples().windows(2) {
            if let Some(obstacle) = self.building.obstacle_on_step(step[0], step[1]) {
                first_met.entry(obstacle).or_insert(step[1]);
            }
        }
        for (obstacle, at) in first_met {
            problems.warn(
                place.clone(),
                format!("the walk of {:?} crosses {obstacle} at ({:.2}, {:.2})", walk.tag, at.x, at.y),
            );
        }
    }

    fn review_settings(&self, problems: &mut Problems) {
        let (tracing, ranging, tracking) = (self.tracing, self.ranging, self.tracking);
        let interactions = (0.0, Limits::MOST_INTERACTIONS.into());
        for (section, field, value, range, unit) in [
            ("tracing", "max_interactions", tracing.max_interactions.into(), interactions, ""),
            ("tracing", "max_reflections", tracing.max_reflections.into(), interactions, ""),
            ("tracing", "max_loss_db", tracing.max_loss_db, (1.0, 300.0), "dB"),
            ("ranging", "slot_ms", ranging.slot_ms, (0.001, 1e6), "ms"),
            ("ranging", "sigma_m", ranging.sigma_m, (0.0, 100.0), "m"),
            ("tracking", "agility_m_per_s", tracking.agility_m_per_s, (1e-6, 1000.0), "m/s"),
            ("tracking", "range_sigma_m", tracking.range_sigma_m, (1e-4, 100.0), "m"),
            ("tracking", "gate_sigmas", tracking.gate_sigmas, (1.0, 1e6), ""),
            ("tracking", "plain_range_sigma_m", tracking.plain_range_sigma_m, (1e-4, 100.0), "m"),
        ] {
            problems.within(Place::of(section).field(field), value, range, unit);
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
