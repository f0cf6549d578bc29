//! The dominant path as a model to fit. A level is linear in the walls' losses while its path stays the same.

use glam::DVec3;
use indexmap::IndexMap;
use wavewalk_pathloss::loss_db;

use super::fit::Model;
use super::links::{Link, Values};
use crate::map::{Model as MapModel, Predictor, Recipe};
use crate::observer::Silent;
use crate::site::Site;
use crate::{Error, Scene};

/// The priors' deviations: of the common offset, and of a loss, beside a share of that loss.
const OFFSET_DB: f64 = 20.0;
const LOSS_DB: f64 = 1.0;
const LOSS_SHARE: f64 = 0.4;
const PROBE_DB: f64 = 0.5;

/// The offset comes first, and then the losses.
pub(super) struct WallLosses {
    /// Each loss before calibration, by the name of its construction.
    pub(super) priors_db: IndexMap<String, f64>,
    levels_dbm: Vec<f64>,
    /// By parameter and link, for one deviation.
    slopes_db: Vec<Vec<f64>>,
}

fn sigma_db(prior_db: f64) -> f64 {
    LOSS_DB + LOSS_SHARE * prior_db
}

impl WallLosses {
    /// `own` is the site as it was given, and `fitted` its scene with the tracer's calibration.
    pub(super) fn new(own: &Site, fitted: &Scene, links: &[Link]) -> Result<Self, Error> {
        let (building, frequency_ghz) = (&own.scene.building, own.radio.frequency_ghz());
        let in_walls = building.walls().flat_map(|wall| {
            wall.openings
                .iter()
                .filter_map(|opening| opening.construction.as_ref())
                .chain([&wall.construction])
        });
        let prior_db = |name: &String| {
            own.scene
                .map
                .losses_db
                .get(name)
                .copied()
                .unwrap_or_else(|| loss_db(building, &building.constructions[name], frequency_ghz))
        };
        let priors_db: IndexMap<_, _> = in_walls.map(|name| (name.clone(), prior_db(name))).collect();

        let levels_dbm = |probed: Option<&String>| {
            let mut scene = fitted.clone();
            scene.map.losses_db.extend(priors_db.iter().map(|(name, loss_db)| {
                (name.clone(), loss_db + if probed == Some(name) { PROBE_DB } else { 0.0 })
            }));
            let radio = scene.radios[own.radio_name].clone();
            let site = Site {
                scene: &scene,
                radio,
                anchors: own.anchors.clone(),
                anchors_origin: String::new(),
                radio_name: own.radio_name,
            };
            let places: Vec<DVec3> = links.iter().map(|link| link.place).collect();
            let all_dbm = Predictor::new(&site, MapModel::DominantPath, &Recipe::default(), &Silent)?
                .levels_dbm(&places)?;
            Ok::<Vec<f64>, Error>(
                links.iter().enumerate().map(|(index, link)| all_dbm[link.anchor][index].into()).collect(),
            )
        };
        let (base_dbm, mut slopes_db) = (levels_dbm(None)?, vec![vec![OFFSET_DB; links.len()]]);
        for (name, &prior_db) in &priors_db {
            let changes_db =
                levels_dbm(Some(name))?.into_iter().zip(&base_dbm).map(|(probed, base)| probed - base);
            slopes_db.push(
                changes_db
                    .map(
                        |change_db| {
                            if change_db.is_finite() {
                                change_db / PROBE_DB * sigma_db(prior_db)
                            } else {
                                0.0
                            }
                        },
                    )
                    .collect(),
            );
        }
        Ok(Self { priors_db, levels_dbm: base_dbm, slopes_db })
    }

    /// The offset that these parameters add, and the losses.
    pub(super) fn values_db(&self, sigmas: &[f64]) -> Vec<f64> {
        let losses_db = self
            .priors_db
            .values()
            .zip(&sigmas[1..])
            .map(|(prior_db, sigmas)| (prior_db + sigmas * sigma_db(*prior_db)).max(0.0));
        [sigmas[0] * OFFSET_DB]
            .into_iter()
            .chain(losses_db)
            .map(|value_db| (value_db * 100.0).round() / 100.0)
            .collect()
    }
}

impl Model for WallLosses {
    fn predict(&self, sigmas: &[f64]) -> Vec<Values> {
        let least = [f64::MIN]
            .into_iter()
            .chain(self.priors_db.values().map(|prior_db| -prior_db / sigma_db(*prior_db)));
        let sigmas: Vec<_> = sigmas.iter().zip(least).map(|(own, least)| own.max(least)).collect();
        let level_dbm = |link: usize| {
            self.levels_dbm[link]
                + self.slopes_db.iter().zip(&sigmas).map(|(own, sigmas)| own[link] * sigmas).sum::<f64>()
        };
        (0..self.levels_dbm.len()).map(|link| [f64::NAN, level_dbm(link), f64::NAN]).collect()
    }

    fn slopes(&self, _: &[f64]) -> Vec<Vec<Values>> {
        self.slopes_db.iter().map(|own| own.iter().map(|&slope_db| [0.0, slope_db, 0.0]).collect()).collect()
    }
}
