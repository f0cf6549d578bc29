//! Level against distance, `α − 10·β·log₁₀ d`, for places that have no fingerprints.

use glam::{DVec2, DVec3};
use wavewalk_records::Fingerprints;

use super::Window;
use crate::layout::spans_the_plane;

/// The exponents that buildings have. A survey of one corner says too little to go beyond them.
const EXPONENTS: (f64, f64) = (1.6, 6.0);

pub(super) struct RangingModel {
    anchors: Vec<Option<DVec3>>,
    at_one_metre_dbm: f64,
    exponent: f64,
    z: f64,
    /// What the fingerprints scatter by about it.
    pub(super) sigma_db: f64,
}

impl RangingModel {
    /// A straight line through all the fingerprints' levels, if enough anchors have places.
    pub(super) fn fit(fingerprints: &Fingerprints, anchors: &[Option<DVec3>]) -> Option<Self> {
        let placed = anchors
            .iter()
            .zip(&fingerprints.levels_dbm)
            .filter_map(|(anchor, levels_dbm)| Some(((*anchor)?, levels_dbm)));
        let samples = placed.flat_map(|(anchor, levels_dbm)| {
            let heard =
                fingerprints.places.iter().zip(levels_dbm).filter(|(_, level_dbm)| !level_dbm.is_nan());
            heard.map(move |(place, &level_dbm)| DVec2::new(spreading_db(anchor, *place), level_dbm.into()))
        });
        let count = samples.clone().count() as f64;
        let mean = samples.clone().sum::<DVec2>() / count;
        let moments = samples.clone().map(|sample| (sample - mean) * (sample - mean).x).sum::<DVec2>();
        let exponent = (-moments.y / moments.x.max(1e-9)).clamp(EXPONENTS.0, EXPONENTS.1);
        let variance =
            samples.map(|sample| (sample - mean).dot(DVec2::new(exponent, 1.0)).powi(2)).sum::<f64>() / count;
        (count > 0.0 && spans_the_plane(anchors.iter().flatten().map(|anchor| anchor.truncate()))).then(
            || Self {
                anchors: anchors.to_vec(),
                at_one_metre_dbm: mean.y + exponent * mean.x,
                exponent,
                z: fingerprints.places[0].z,
                sigma_db: variance.sqrt(),
            },
        )
    }

    /// The window's anchors that have places, with their levels.
    pub(super) fn heard(&self, window: &Window) -> Vec<(DVec3, f64)> {
        window
            .levels_dbm
            .iter()
            .filter_map(|&(anchor, level_dbm)| Some((self.anchors[anchor]?, level_dbm.into())))
            .collect()
    }

    pub(super) fn level_dbm(&self, anchor: DVec3, place: DVec2) -> f64 {
        self.at_one_metre_dbm - self.exponent * spreading_db(anchor, place.extend(self.z))
    }

    /// The most likely place, on ever finer grids from one over the anchors heard.
    pub(super) fn most_likely(&self, heard: &[(DVec3, f64)]) -> Option<DVec2> {
        let places = heard.iter().map(|own| own.0.truncate());
        let (low, high) = (places.clone().reduce(DVec2::min)?, places.clone().reduce(DVec2::max)?);
        let cost = |place| {
            heard
                .iter()
                .map(|&(anchor, level_dbm)| (level_dbm - self.level_dbm(anchor, place)).powi(2))
                .sum::<f64>()
        };
        let refine = |centre: DVec2, level: i32| {
            let step_m = ((high - low).max_element() / 2.0 + 5.0) / 8.0 / 4_f64.powi(level);
            let trials = (0..17 * 17)
                .map(|index| centre + (DVec2::new((index % 17).into(), (index / 17).into()) - 8.0) * step_m);
            trials
                .map(|trial| (cost(trial), trial))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(centre, |best| best.1)
        };
        spans_the_plane(places).then(|| (0..3).fold(low.midpoint(high), refine))
    }
}

fn spreading_db(anchor: DVec3, place: DVec3) -> f64 {
    10.0 * anchor.distance(place).max(0.5).log10()
}
