//! The tags of a scene, on their walks.

use indexmap::IndexMap;
use wavewalk_paths::Trajectory;
use wavewalk_protocols::{Exchange, round_robin};
use wavewalk_records::{FileError, Name, TruePosition};

use crate::Scene;
use crate::site::Site;

/// About two gigabytes of ranges and fixes.
const MOST_SLOTS: f64 = 5e6;

/// At least one.
pub(crate) struct Walkers(pub(crate) IndexMap<Name, Trajectory>);

impl Walkers {
    pub(super) fn new(scene: &Scene) -> Result<Self, FileError> {
        if scene.walks.is_empty() {
            let example =
                r#"walks: [(tag: "T0", height: 1.2, speed: 1.4, through: [(1.0, 1.0), (4.0, 2.0)])]"#;
            return Err(FileError::new(
                &scene.source.file,
                format!("there is no walk to simulate; add one, as in {example}"),
            ));
        }
        Ok(Self(
            scene
                .walks
                .iter()
                .filter_map(|walk| Some((walk.tag.as_str().into(), walk.trajectory()?)))
                .collect(),
        ))
    }

    pub(super) fn schedule(&self, site: &Site, slot_ms: f64) -> Result<Vec<Exchange>, FileError> {
        let durations_s: Vec<_> = self.0.values().map(Trajectory::duration_s).collect();
        let slots = durations_s.iter().copied().fold(0.0, f64::max) / slot_ms * 1e3;
        if slots > MOST_SLOTS {
            let cause =
                format!("the walks take {slots:.0} slots of {slot_ms} ms, and the limit is {MOST_SLOTS}");
            return Err(FileError::new(&site.scene.source.file, cause));
        }
        Ok(round_robin(&durations_s, site.anchors.len(), slot_ms / 1e3).collect())
    }

    pub(super) fn height_of(&self, tag: &str) -> f64 {
        self.0[tag].samples()[0].z
    }

    pub(super) fn true_positions(&self) -> Vec<TruePosition> {
        let of_all = self.0.iter().flat_map(|(tag, trajectory)| {
            trajectory.samples().iter().enumerate().map(|(sample, position)| TruePosition {
                time_s: trajectory.time_of_s(sample),
                tag: tag.clone(),
                position: position.truncate(),
                z: Some(position.z),
            })
        });
        let mut positions: Vec<_> = of_all.collect();
        positions.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        positions
    }
}
