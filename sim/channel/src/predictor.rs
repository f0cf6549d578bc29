//! Predicts each anchor's local mean RSSI at any receiver points, by one propagation model.

use std::sync::OnceLock;

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_building::Storey;
use wavewalk_noise::{mean_and_std, quantile, sorted};
use wavewalk_pathloss::{DominantPaths, free_space_db, loss_db, partitions};
use wavewalk_propagation::Path;
use wavewalk_raytrace::Completeness;
use wavewalk_scene::{Correction, Error, Measured, Observer, PropagationModel, Site};

use crate::auto_backend::choose_backend;
use crate::correction::{Corrected, LinkFeatures, UNHEARD_DB, correct};
use crate::link_model::LinkModel;
use crate::tracer::{BackendChoice, TraceOverrides, Tracer};
use crate::uncertainty::{Interval, Uncertainty};

/// RSSI is predicted down to this far under the receiver's sensitivity, since calibration may raise it
/// by as much.
const HEADROOM_DB: f64 = 15.0;
/// A receiver point within this distance of an anchor is at the anchor.
const NEAR_FIELD_M: f64 = 1e-3;

/// Statistics of the paths from which ray-traced RSSI was predicted.
#[derive(Clone, Copy, Debug)]
pub struct TracedPaths {
    /// The number of paths in all links.
    pub count: usize,
    /// The rays shot, and the estimated fraction of the paths that they found.
    pub completeness: Completeness,
}

/// One propagation model, set up for a site.
pub struct RssiPredictor<'a> {
    pub(crate) site: &'a Site,
    pub(crate) observer: &'a dyn Observer,
    antennas: Vec<DVec3>,
    method: Method,
    /// The survey's correction of the model's RSSI.
    pub(crate) correction: Option<Correction>,
    /// How far under the receiver's sensitivity the RSSI is predicted.
    headroom_db: f64,
    /// The path statistics of the first call of `rssi_dbm`, if the model is ray-traced.
    pub(crate) traced: OnceLock<TracedPaths>,
}

enum Method {
    DominantPath,
    RayTraced(Box<Tracer>),
    FreeSpace,
}

impl<'a> RssiPredictor<'a> {
    /// Only the ray-traced model uses `overrides` and `backend`.
    pub fn new(
        site: &'a Site,
        model: PropagationModel,
        overrides: TraceOverrides,
        backend: BackendChoice,
        observer: &'a dyn Observer,
    ) -> Result<Self, Error> {
        let method = match model {
            PropagationModel::DominantPath => Method::DominantPath,
            PropagationModel::RayTraced => {
                Method::RayTraced(Box::new(Tracer::new(site, overrides, backend, observer)?))
            }
            PropagationModel::FreeSpace => Method::FreeSpace,
        };
        // A ranging radio's correction is of its reported RSSI, and this predicts the true power.
        let correction =
            site.correction(model, Measured::Rssi).filter(|_| !site.radio.measures_range()).cloned();
        let headroom_db = if correction.is_some() { UNHEARD_DB } else { HEADROOM_DB };
        Ok(Self {
            site,
            antennas: site.antenna_positions(observer),
            method,
            correction,
            headroom_db,
            observer,
            traced: OnceLock::new(),
        })
    }

    /// The model alone, without any survey's correction, down to the weakest RSSI that a correction counts.
    pub fn uncorrected(self) -> Self {
        let headroom_db = if self.site.scene.is_idealised() { HEADROOM_DB } else { UNHEARD_DB };
        Self { correction: None, headroom_db, ..self }
    }

    /// The RSSI by anchor and then by receiver point. It is NaN where the model puts it far under the receiver's
    /// sensitivity.
    pub fn rssi_dbm(&self, points: &[DVec3]) -> Result<Vec<Vec<f32>>, Error> {
        let mut rssi_dbm = self.modelled_rssi_dbm(points)?;
        let Some(correction) = &self.correction else { return Ok(rssi_dbm) };
        for (anchor, of_anchor_dbm) in rssi_dbm.iter_mut().enumerate() {
            of_anchor_dbm.par_iter_mut().zip(points).filter(|(value_dbm, _)| !value_dbm.is_nan()).for_each(
                |(value_dbm, &point)| {
                    let link = LinkFeatures::new(self.site, anchor, point);
                    *value_dbm = correct(correction, self.site, &link, (*value_dbm).into()).value as f32;
                },
            );
        }
        Ok(rssi_dbm)
    }

    /// The 80% interval of each RSSI that [`Self::rssi_dbm`] has predicted for these points.
    pub(crate) fn intervals_dbm(&self, points: &[DVec3], rssi_dbm: &[Vec<f32>]) -> Vec<Vec<Interval>> {
        let model = LinkModel::new(self.site);
        let interval = |anchor: usize, point: DVec3, value_dbm: f64| match &self.correction {
            _ if value_dbm.is_nan() => Interval::gaussian(value_dbm, 0.0),
            Some(correction) => {
                let link = LinkFeatures::new(self.site, anchor, point);
                Corrected::about(value_dbm, correction, self.site, &link).interval()
            }
            None => Interval::gaussian(
                value_dbm,
                model.rssi_sigma_db([self.antennas[anchor], point], self.site.radio.power_dbm() - value_dbm),
            ),
        };
        let of_anchor = |(anchor, values_dbm): (usize, &Vec<f32>)| {
            points
                .par_iter()
                .zip(values_dbm)
                .map(|(&point, &value_dbm)| interval(anchor, point, value_dbm.into()))
                .collect()
        };
        rssi_dbm.iter().enumerate().map(of_anchor).collect()
    }

    /// The standard deviation of the errors that differ from link to link, for a link without walls.
    pub fn lasting_sigma_db(&self) -> f64 {
        match &self.correction {
            Some(correction) => mean_and_std(&correction.held_out).1,
            None => Uncertainty::of(self.site).link_sigma_db,
        }
    }

    fn modelled_rssi_dbm(&self, points: &[DVec3]) -> Result<Vec<Vec<f32>>, Error> {
        Ok(match &self.method {
            Method::DominantPath => {
                let offset_db = self.site.scene.map.offset_db;
                let losses_db = self.dominant_losses_db(points, self.max_loss_db() + offset_db.max(0.0))?;
                self.rssi_from_losses_dbm(points, |anchor, point| losses_db[point][anchor] - offset_db)
            }
            Method::FreeSpace => self.rssi_from_losses_dbm(points, |anchor, point| {
                free_space_db(self.antennas[anchor].distance(points[point]), self.site.radio.frequency_ghz())
            }),
            Method::RayTraced(tracer) => self.traced_rssi_dbm(tracer, points)?,
        })
    }

    /// The largest path loss for which RSSI is predicted: the link budget plus the headroom.
    fn max_loss_db(&self) -> f64 {
        self.site.radio.power_dbm() - self.site.radio.sensitivity_dbm() + self.headroom_db
    }

    fn received_dbm(&self, loss_db: f64) -> f32 {
        if loss_db <= self.max_loss_db() { (self.site.radio.power_dbm() - loss_db) as f32 } else { f32::NAN }
    }

    /// Adds the anchors' gains to a path-loss model. Such a model gives no direction of departure, so an
    /// anchor's antenna pattern is taken along the straight line to the receiver point.
    fn rssi_from_losses_dbm(&self, points: &[DVec3], loss_db: impl Fn(usize, usize) -> f64) -> Vec<Vec<f32>> {
        let of_anchor = |anchor: usize| {
            let end = self.site.link_hardware(anchor).anchor_end;
            let antenna = end.antenna.facing(0.0);
            let at_point = |point: usize| {
                let direction = (points[point] - self.antennas[anchor]).as_vec3().normalize_or_zero();
                let pattern_db = 20.0 * antenna.amplitude(direction).log10();
                self.received_dbm(loss_db(anchor, point) - end.gain_db - f64::from(pattern_db))
            };
            (0..points.len()).map(at_point).collect()
        };
        (0..self.antennas.len()).map(of_anchor).collect()
    }

    /// The dominant path's loss, by receiver point and then by anchor. The model is 2D, so it uses a
    /// horizontal section of each storey at the median height of its points. An anchor on another storey is
    /// projected into that section, and each slab between adds its loss.
    fn dominant_losses_db(&self, points: &[DVec3], max_loss_db: f64) -> Result<Vec<Vec<f64>>, Error> {
        let (scene, frequency_ghz) = (&self.site.scene, self.site.radio.frequency_ghz());
        let (building, mut losses_db) = (&scene.building, vec![Vec::new(); points.len()]);
        let penetration = scene.penetration(frequency_ghz);
        let slab_db = |storey: &Storey| loss_db(building, &storey.floor, penetration);
        for heights in building.storey_heights() {
            let (indices, on_storey): (Vec<usize>, Vec<DVec3>) = points
                .iter()
                .enumerate()
                .filter(|(_, point)| building.storey_nearest(point.z) == heights.index)
                .map(|(index, &point)| (index, point))
                .unzip();
            if indices.is_empty() {
                continue;
            }
            let height_m = quantile(&sorted(on_storey.iter().map(|point| point.z)), 0.5) - heights.floor_z;
            let cut = partitions(building, heights.storey, height_m, penetration);
            let slabs_between_db = |antenna: &DVec3| {
                let other = building.storey_nearest(antenna.z);
                let crossed = &building.storeys[other.min(heights.index) + 1..=other.max(heights.index)];
                crossed.iter().map(slab_db).sum::<f64>()
            };
            let slabs_db: Vec<_> = self.antennas.iter().map(slabs_between_db).collect();
            let on_corner = |corner: usize, corners: usize| {
                if corner == 0 {
                    self.observer.start("Finding dominant paths", corners, "corners");
                }
                self.observer.advance();
                self.observer.proceed()
            };
            let in_plan = DominantPaths::new(cut, frequency_ghz).paths_reporting(
                &self.antennas,
                &on_storey,
                max_loss_db,
                on_corner,
            )?;
            for (index, by_anchor) in indices.into_iter().zip(in_plan) {
                losses_db[index] =
                    by_anchor.iter().zip(&slabs_db).map(|(path, slab_db)| path.loss_db + slab_db).collect();
            }
        }
        Ok(losses_db)
    }

    /// Sums the paths' powers, and not their fields, which gives the local mean without small-scale fading.
    fn traced_rssi_dbm(&self, tracer: &Tracer, points: &[DVec3]) -> Result<Vec<Vec<f32>>, Error> {
        let (points, model) = (self.site.scene.antenna_positions(points), LinkModel::new(self.site));
        choose_backend(tracer, points.len() * self.antennas.len(), self.observer);
        self.observer.start("Tracing", points.len() * self.antennas.len(), "links");
        let near_field_db = free_space_db(0.0, self.site.radio.frequency_ghz());
        let (mut rssi_dbm, mut completeness, mut count) = (Vec::new(), Vec::new(), 0);
        for (anchor, &antenna) in self.antennas.iter().enumerate() {
            self.observer.proceed()?;
            let of_anchor = model.of_anchor(anchor, antenna);
            let source = tracer.source(&of_anchor)?;
            let links = source.trace(&points, |point, traced| {
                self.observer.advance();
                let paths = of_anchor.median_paths(points[point], traced);
                let power: f64 = of_anchor.fitting.paths_without_body(&paths).iter().map(Path::power).sum();
                // A link of no length has no paths, but a map's cell at an anchor has its strongest RSSI.
                let loss_db = if antenna.distance(points[point]) < NEAR_FIELD_M {
                    near_field_db
                } else {
                    -10.0 * power.log10()
                };
                (self.received_dbm(loss_db), traced.len())
            })?;
            let (of_anchor_dbm, path_counts): (Vec<f32>, Vec<usize>) = links.into_iter().unzip();
            count += path_counts.iter().sum::<usize>();
            rssi_dbm.push(of_anchor_dbm);
            completeness.push(source.completeness());
        }
        let completeness = tracer.conclude(&completeness, self.observer);
        self.traced.get_or_init(|| TracedPaths { count, completeness });
        Ok(rssi_dbm)
    }
}
