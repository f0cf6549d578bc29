//! The error of fingerprinting: how far off the places are that a reading could be taken for.
//!
//! A spot's reading comes from the stream's model, and the places' levels from the map's, so what
//! the map gets wrong counts. A place whose levels are off by D in the sum of squares has the weight
//! exp(−D/2σ²), where σ is what fading leaves in a window's average.

use glam::DVec3;

use super::{FloorGrid, Forecast, LOST_M, MOST_REFLECTIONS, tag_heights};
use crate::map::{Predictor, Recipe};
use crate::site::Site;
use crate::{Error, Observer, TraceOverrides, run};

const USUAL_ERROR_M: f32 = 5.0;
const SIGMA_DB: f32 = 3.0;

pub(super) struct LevelForecast {
    /// By anchor: at the spots, and then at the references. What is not heard is at the sensitivity.
    levels_dbm: Vec<Vec<f32>>,
    spots: usize,
    /// By spot and reference, in plan.
    distances_m: Vec<Vec<f32>>,
    sensitivity_dbm: f32,
}

impl LevelForecast {
    pub(super) fn new(
        site: &Site,
        (spots, most_references): (&[DVec3], usize),
        options: &run::Options,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let (scene, sensitivity_dbm) = (site.scene, site.radio.sensitivity_dbm() as f32);
        let references = FloorGrid::new(
            scene,
            &tag_heights(scene, options.map.height_m),
            scene.map.grid_m,
            most_references,
        )?
        .places;
        let mut levels_dbm = vec![Vec::new(); site.anchors.len()];
        let max_reflections = Some(scene.tracing.max_reflections.min(MOST_REFLECTIONS));
        let coarse = Recipe {
            overrides: TraceOverrides { max_reflections, ..options.overrides },
            ..options.map.clone()
        };
        for (places, model) in [(spots, scene.map.stream_model), (&references, scene.map.model)] {
            for (all, own) in
                levels_dbm.iter_mut().zip(Predictor::new(site, model, &coarse, observer)?.levels_dbm(places)?)
            {
                all.extend(own.into_iter().map(|level_dbm| level_dbm.max(sensitivity_dbm)));
            }
        }
        let from = |spot: &DVec3| {
            references.iter().map(|place| place.truncate().distance(spot.truncate()) as f32).collect()
        };
        Ok(Self {
            levels_dbm,
            spots: spots.len(),
            distances_m: spots.iter().map(from).collect(),
            sensitivity_dbm,
        })
    }

    /// For each spot: the anchors heard, and D for each reference.
    fn row_length(&self) -> usize {
        1 + self.distances_m[0].len()
    }
}

impl Forecast for LevelForecast {
    fn no_sums(&self) -> Vec<f32> {
        vec![0.0; self.spots * self.row_length()]
    }

    fn add(&self, sums: &mut [f32], anchor: usize) {
        let (at_spots, at_references) = self.levels_dbm[anchor].split_at(self.spots);
        for (row, &own_dbm) in sums.chunks_exact_mut(self.row_length()).zip(at_spots) {
            row[0] += f32::from(own_dbm > self.sensitivity_dbm);
            row[1..]
                .iter_mut()
                .zip(at_references)
                .for_each(|(sum, other_dbm)| *sum += (own_dbm - other_dbm).powi(2));
        }
    }

    fn errors_m(&self, sums: &[f32]) -> Vec<f32> {
        const LANES: usize = 8;
        // (1 + x/16)⁻¹⁶ is exp(−x) with a longer tail, and needs no call.
        let scale = (32.0 * SIGMA_DB.powi(2)).recip();
        let error_m = |(row, distances_m): (&[f32], &Vec<f32>)| {
            let least =
                row[1..].iter().fold(f32::MAX, |least, &square| if square < least { square } else { least });
            let (mut weights, mut moments_m) = ([0.0; LANES], [0.0; LANES]);
            for (squares, distances_m) in row[1..].chunks(LANES).zip(distances_m.chunks(LANES)) {
                for (lane, (square, distance_m)) in squares.iter().zip(distances_m).enumerate() {
                    let weight = (1.0 + (square - least) * scale).min(50.0).recip().powi(16);
                    weights[lane] += weight;
                    moments_m[lane] += weight * distance_m;
                }
            }
            let mean_m = moments_m.iter().sum::<f32>() / weights.iter().sum::<f32>();
            if row[0] == 0.0 { LOST_M } else { mean_m.min(0.9 * LOST_M) }
        };
        sums.chunks_exact(self.row_length()).zip(&self.distances_m).map(error_m).collect()
    }

    fn usual_error_m(&self) -> f32 {
        USUAL_ERROR_M
    }

    fn is_heard(&self, anchor: usize, spot: usize) -> bool {
        self.levels_dbm[anchor][spot] > self.sensitivity_dbm
    }
}
