//! Tells blocked links from clear ones by a UWB receiver's two levels.

use smartcore::ensemble::random_forest_classifier::RandomForestClassifierParameters;

use super::{Example, Tree};

/// The rule of thumb: a link whose first path is more than this under its received level is blocked.
pub const BLOCKED_BEYOND_DB: f64 = 6.0;
const TREES: u16 = 51;
/// The readings of one link are all alike, so deeper trees would learn the links by heart.
const DEPTH: u16 = 5;
/// A leaf holds at least this share of the readings.
const LEAF_SHARE: f64 = 0.01;

/// A random forest on the received level, the first path's, and their difference. Class 1 is clear.
#[derive(Clone, Debug, PartialEq)]
pub struct SightForest(pub Vec<Tree>);

fn figures([rssi_dbm, first_path_dbm]: [f64; 2]) -> [f32; SightForest::FIGURES] {
    [rssi_dbm, first_path_dbm, rssi_dbm - first_path_dbm].map(|own| own as f32)
}

impl SightForest {
    /// How many its trees may ask for.
    pub const FIGURES: usize = 3;

    /// From readings and whether each is clear. None unless there are both kinds.
    pub fn train(readings: impl Iterator<Item = ([f64; 2], bool)>, seed: u64) -> Option<Self> {
        let examples: Vec<Example> =
            readings.map(|(levels_dbm, is_clear)| (figures(levels_dbm).into(), is_clear.into())).collect();
        let min_samples_leaf = ((examples.len() as f64 * LEAF_SHARE) as usize).max(1);
        let settings = RandomForestClassifierParameters {
            n_trees: TREES,
            max_depth: Some(DEPTH),
            min_samples_leaf,
            seed,
            ..Default::default()
        };
        Tree::forest(&examples.iter().collect::<Vec<_>>(), settings).map(Self)
    }

    /// By the majority of its trees.
    pub fn is_clear(&self, levels_dbm: [f64; 2]) -> bool {
        2 * self.0.iter().filter(|tree| tree.class_of(&figures(levels_dbm)) == 1).count() > self.0.len()
    }
}
