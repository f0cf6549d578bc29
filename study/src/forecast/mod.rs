//! Predicts the position error of a layout at many spots, without walks or filters.
//!
//! Each anchor adds its own terms to a list of sums, from which the errors follow. A search can so
//! try one more anchor at the cost of one.

mod levels;
mod ranges;
mod spots;

use glam::DVec3;
use wavewalk_protocols::Protocol;
use wavewalk_radio::Radio;

use self::levels::LevelForecast;
pub(crate) use self::ranges::MOST_REFLECTIONS;
use self::ranges::RangeForecast;
pub(crate) use self::spots::{FloorGrid, along_walks, tag_heights};
use crate::site::Site;
use crate::{Error, Objective, Observer, run};

/// The error of a spot without a position. Each anchor that it lacks adds as much again, which
/// gives a search a slope.
pub(crate) const LOST_M: f32 = 25.0;

pub(crate) trait Forecast: Sync {
    /// The sums of no anchors.
    fn no_sums(&self) -> Vec<f32>;

    fn add(&self, sums: &mut [f32], anchor: usize);

    /// One for each spot.
    fn errors_m(&self, sums: &[f32]) -> Vec<f32>;

    /// An error that a good layout has, by which larger ones are judged.
    fn usual_error_m(&self) -> f32;

    fn is_heard(&self, anchor: usize, spot: usize) -> bool;

    fn sums(&self, anchors: &[usize]) -> Vec<f32> {
        let mut sums = self.no_sums();
        anchors.iter().for_each(|&anchor| self.add(&mut sums, anchor));
        sums
    }
}

/// For any choice of the site's anchors. Fingerprints are told from so many places of the floor at most.
pub(crate) fn forecast(
    site: &Site,
    (spots, most_references): (&[DVec3], usize),
    (objective, options): (Objective, &run::Options),
    observer: &dyn Observer,
) -> Result<Box<dyn Forecast>, Error> {
    Ok(match (&site.radio, objective) {
        (_, Objective::Dilution) => Box::new(RangeForecast::without_walls(site, spots)),
        (Radio::Uwb(uwb), _) => Box::new(RangeForecast::new((site, uwb), spots, options, observer)?),
        (Radio::Narrowband(_), _) => {
            Box::new(LevelForecast::new(site, (spots, most_references), options, observer)?)
        }
    })
}

/// Whether the site's tags have a clock that is unknown, which takes one more anchor.
pub(crate) fn takes_differences(site: &Site) -> bool {
    matches!(site.radio, Radio::Uwb(_)) && site.scene.ranging.protocol == Protocol::Tdoa
}

/// The horizontal dilution of precision at a spot, or NaN where the anchors give no position.
pub(crate) fn dilution(anchors: impl Iterator<Item = DVec3>, spot: DVec3, takes_differences: bool) -> f64 {
    ranges::dilution(anchors.map(|anchor| (anchor - spot).as_vec3()), takes_differences).into()
}

/// The error that this share of the spots stay within. Infinite if more are lost.
pub(crate) fn quantile_m(errors_m: &[f32], share: f64) -> f64 {
    let error_m =
        wavewalk_noise::quantile(&wavewalk_noise::sorted(errors_m.iter().map(|&own| own.into())), share);
    if error_m < LOST_M.into() { error_m } else { f64::INFINITY }
}
