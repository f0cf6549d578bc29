//! The level of each anchor at any places, by one model.

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_pathloss::{DominantPaths, free_space_db, partitions};
use wavewalk_raytrace::Path;

use super::{Model, Recipe, level_at};
use crate::site::Site;
use crate::tracer::{Tracer, overall_completeness};
use crate::{Error, Observer};

/// Calibration may lift levels by this much, so those that far under the sensitivity are still found.
const HEADROOM_DB: f64 = 15.0;

pub(crate) struct Predictor<'a> {
    pub(super) site: &'a Site<'a>,
    antennas: Vec<DVec3>,
    method: Method,
    pub(super) observer: &'a dyn Observer,
}

enum Method {
    DominantPath(DominantPaths),
    RayTraced(Box<Tracer>),
    FreeSpace,
}

impl<'a> Predictor<'a> {
    /// The dominant path sees the storey as it is cut at height `z`.
    pub(crate) fn new(
        site: &'a Site,
        (model, z): (Model, f64),
        recipe: &Recipe,
        observer: &'a dyn Observer,
    ) -> Result<Self, Error> {
        let (scene, frequency_ghz) = (site.scene, site.radio.frequency_ghz());
        let method = match model {
            Model::DominantPath => {
                let level = level_at(scene, z)?;
                let cut = partitions(
                    &scene.building,
                    (level.storey, z - level.floor_z),
                    frequency_ghz,
                    &scene.map.losses_db,
                );
                Method::DominantPath(DominantPaths::new(cut, frequency_ghz))
            }
            Model::RayTraced => {
                Method::RayTraced(Box::new(Tracer::new(site, recipe.overrides, recipe.backend, observer)?))
            }
            Model::FreeSpace => Method::FreeSpace,
        };
        Ok(Self { site, antennas: site.antennas(observer), method, observer })
    }

    /// For each anchor, its level at each place; NaN where it is far too weak to hear.
    pub(crate) fn levels_dbm(&self, places: &[DVec3]) -> Result<Vec<Vec<f32>>, Error> {
        let radio = &self.site.radio;
        let most_db = radio.power_dbm() - radio.sensitivity_dbm() + HEADROOM_DB;
        let level_dbm =
            |loss_db: f64| if loss_db <= most_db { (radio.power_dbm() - loss_db) as f32 } else { f32::NAN };
        Ok(match &self.method {
            Method::DominantPath(paths) => {
                let losses_db = paths.losses_db(&self.antennas, places, most_db);
                (0..self.antennas.len())
                    .map(|anchor| losses_db.iter().map(|at_place| level_dbm(at_place[anchor])).collect())
                    .collect()
            }
            Method::FreeSpace => {
                let from = |antenna: &DVec3| {
                    places
                        .iter()
                        .map(|place| {
                            level_dbm(free_space_db(antenna.distance(*place), radio.frequency_ghz()))
                        })
                        .collect()
                };
                self.antennas.iter().map(from).collect()
            }
            Method::RayTraced(tracer) => {
                let points: Vec<_> = places
                    .par_iter()
                    .map(|&place| self.site.scene.building.clear_of_surfaces(place).0)
                    .collect();
                self.observer.start("Tracing", points.len() * self.antennas.len(), "links");
                let (mut levels_dbm, mut completeness) = (Vec::new(), Vec::new());
                for &antenna in &self.antennas {
                    let source = tracer.engine.source(antenna)?;
                    completeness.push(source.completeness());
                    levels_dbm.push(source.trace(&points, |_, paths| {
                        self.observer.advance();
                        level_dbm(-10.0 * paths.iter().map(Path::power).sum::<f64>().log10())
                    })?);
                }
                overall_completeness(&completeness, self.observer);
                levels_dbm
            }
        })
    }
}
