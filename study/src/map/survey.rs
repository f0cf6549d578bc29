//! Corrects a predicted map by measurements at known places.

use std::path::Path;

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_noise::moments;
use wavewalk_records::{FileError, Fingerprints};

use super::Predictor;
use crate::Error;

/// A model's errors are alike over about this distance.
const BLEND_SIGMA_M: f64 = 1.0;
/// The model weighs as much as this many readings at the place itself.
const MODEL_WEIGHT: f64 = 0.25;

/// For each of the site's anchors: where it was measured, and by how much that is above the prediction.
pub(super) type Residuals = Vec<Vec<(DVec3, f64)>>;

pub(super) fn residuals(
    predictor: &Predictor,
    file: &Path,
    measured: &Fingerprints,
) -> Result<Residuals, Error> {
    let (anchors, predicted_dbm) = (&predictor.site.anchors, predictor.levels_dbm(&measured.places)?);
    let mut residuals = vec![Vec::new(); anchors.len()];
    for (id, measured_dbm) in measured.anchors.iter().zip(&measured.levels_dbm) {
        match anchors.iter().position(|anchor| anchor.id == *id) {
            None => predictor.observer.warn(
                &FileError::new(file, format!("the anchor {id:?} is not among the anchors; left out"))
                    .to_string(),
            ),
            Some(anchor) => {
                let gaps_db = measured_dbm
                    .iter()
                    .zip(&predicted_dbm[anchor])
                    .map(|(measured, predicted)| f64::from(measured - predicted));
                residuals[anchor] =
                    measured.places.iter().copied().zip(gaps_db).filter(|own| own.1.is_finite()).collect();
            }
        }
    }
    if residuals.iter().all(Vec::is_empty) {
        return Err(FileError::new(
            file,
            "has no level of an anchor that the plan lets one hear at that place",
        )
        .into());
    }
    Ok(residuals)
}

/// The mean of all residuals, and their deviation.
pub(super) fn offset_db(residuals: &Residuals) -> (f64, f64) {
    moments(&residuals.iter().flatten().map(|own| own.1).collect::<Vec<_>>())
}

/// Moves each level toward the survey by a kernel mean of the residuals, which fades away from it.
pub(super) fn blend(levels_dbm: &mut [Vec<f32>], places: &[DVec3], residuals: &Residuals, offset_db: f64) {
    for (levels_dbm, residuals) in levels_dbm.iter_mut().zip(residuals) {
        levels_dbm.par_iter_mut().zip(places).for_each(|(level_dbm, place)| {
            let spreads = residuals.iter().map(|(at, gap_db)| {
                (at.distance_squared(*place) / BLEND_SIGMA_M.powi(2), gap_db - offset_db)
            });
            let weighted =
                spreads.filter(|own| own.0 < 25.0).map(|(spread, gap_db)| ((-spread / 2.0).exp(), gap_db));
            let (weight, sum_db) =
                weighted.fold((MODEL_WEIGHT, 0.0), |sums, own| (sums.0 + own.0, sums.1 + own.0 * own.1));
            *level_dbm += (sum_db / weight) as f32;
        });
    }
}
