//! One storey's fingerprints, and the likelihood of RSSI readings at each fingerprint's position.

use glam::{DVec2, DVec3};
use wavewalk_building::{BoxIndex, Floor};
use wavewalk_records::{Fingerprints, Fix};

use super::moves::{Move, allowed_moves, median_spacing_m};
use super::path_loss::PathLossModel;
use super::settings::RssiSettings;

/// The knee of the Huber loss, in standard deviations. Beyond it the cost grows linearly. Huber (1964).
const HUBER_SIGMAS: f32 = 2.0;
/// Where a fingerprint has no RSSI for an anchor, that RSSI is taken as this far under the weakest in the
/// fingerprint database.
const UNHEARD_MARGIN_DB: f32 = 3.0;
/// The unsurveyed floor is sampled every metre, or more sparsely to keep to this many cells.
const MAX_COVERAGE_CELLS: f64 = 1e6;

/// A fingerprint database with all that trackers derive from it. Any number of tags share one.
pub struct RadioMap {
    /// The fingerprints' positions, and after them extra positions beside doors, which link adjacent rooms.
    pub(crate) positions: Vec<DVec2>,
    /// How many of `positions` are fingerprints. The rest are the extra positions beside doors.
    pub(super) surveyed: usize,
    /// The fingerprints' height.
    pub z: f64,
    /// Finds the fingerprint that is nearest to a position.
    index: BoxIndex,
    /// The expected RSSI, indexed by anchor and then by position.
    pub(super) rssi_dbm: Vec<Vec<f32>>,
    /// The median distance between neighbouring fingerprints.
    pub(crate) spacing_m: f64,
    /// Walkable points that are far from any fingerprint, if the floor plan is known.
    unsurveyed: Option<Vec<DVec2>>,
    /// The Viterbi transitions that are allowed from each position.
    pub(super) moves: Vec<Vec<Move>>,
    pub(crate) path_loss: Option<PathLossModel>,
    pub(crate) settings: RssiSettings,
}

impl RadioMap {
    /// Builds the map from at least one fingerprint.
    /// `anchors` has the position of each anchor of the fingerprint database, where that is known.
    pub fn new(
        fingerprints: &Fingerprints,
        anchors: &[Option<DVec3>],
        floor: Option<&Floor>,
        settings: RssiSettings,
    ) -> Self {
        let unheard_dbm =
            fingerprints.rssi_dbm.iter().flatten().copied().fold(0.0, f32::min) - UNHEARD_MARGIN_DB;
        let or_unheard = |rssi_dbm: &f32| if rssi_dbm.is_nan() { unheard_dbm } else { *rssi_dbm };
        let mut rssi_dbm: Vec<Vec<_>> =
            fingerprints.rssi_dbm.iter().map(|column| column.iter().map(or_unheard).collect()).collect();
        let mut positions: Vec<_> =
            fingerprints.positions.iter().map(|position| position.truncate()).collect();
        let (surveyed, spacing_m) = (positions.len(), median_spacing_m(&positions));
        let moves =
            allowed_moves(&mut positions, spacing_m, floor.filter(|_| settings.respects_walls), settings);
        for &door_node in &positions[surveyed..] {
            let nearest = index_of_nearest(&positions[..surveyed], door_node);
            rssi_dbm.iter_mut().for_each(|column| column.push(column[nearest]));
        }
        let unsurveyed = floor.map(|floor| unsurveyed_points(floor, &positions[..surveyed], spacing_m));
        let (z, path_loss) = (fingerprints.positions[0].z, PathLossModel::fit(fingerprints, anchors));
        let index = BoxIndex::new(positions[..surveyed].iter().map(|&position| (position, position)));
        Self { positions, surveyed, z, index, rssi_dbm, spacing_m, unsurveyed, moves, path_loss, settings }
    }

    /// Whether a log-distance model could be fitted.
    /// That needs the positions of three anchors that are not collinear.
    pub fn has_path_loss_model(&self) -> bool {
        self.path_loss.is_some()
    }

    /// Each position's negative log-likelihood, less a constant, for pairs of an anchor and its mean RSSI.
    pub(super) fn costs(&self, means_dbm: &[(usize, f32)], sigma_db: f64) -> Vec<f32> {
        let per_db = 1.0 / sigma_db as f32;
        let mut costs = vec![0.0; self.positions.len()];
        for &(anchor, mean_dbm) in means_dbm {
            for (cost, expected_dbm) in costs.iter_mut().zip(&self.rssi_dbm[anchor]) {
                *cost += self.loss((mean_dbm - expected_dbm) * per_db);
            }
        }
        costs
    }

    /// The negative log-likelihood at the fingerprint nearest to a position, for triples of an anchor, its
    /// mean RSSI and a weight.
    pub(crate) fn cost_near(&self, position: DVec2, readings: &[(usize, f32, f32)]) -> f32 {
        let (nearest, per_db) =
            (self.index.nearest(position).next().unwrap_or(0), 1.0 / self.settings.sigma_db as f32);
        let cost = |&(anchor, mean_dbm, weight): &(usize, f32, f32)| {
            weight * self.loss((mean_dbm - self.rssi_dbm[anchor][nearest]) * per_db)
        };
        readings.iter().map(cost).sum()
    }

    fn loss(&self, sigmas: f32) -> f32 {
        let knee = if self.settings.uses_huber_loss { HUBER_SIGMAS } else { f32::MAX };
        let clipped = if sigmas.abs() < knee { sigmas.abs() } else { knee };
        clipped * (sigmas.abs() - clipped / 2.0)
    }

    /// The index of the fingerprint with the lowest cost. The extra positions beside doors do not count.
    pub(crate) fn best_fingerprint(&self, costs: &[f32]) -> usize {
        argmin(&costs[..self.surveyed])
    }

    /// Whether a position is in the surveyed area: near a fingerprint, or nearer to one than to any walkable
    /// point that is far from all fingerprints.
    pub(crate) fn covers(&self, position: DVec2) -> bool {
        let gap_m = distance_to_nearest_m(&self.positions[..self.surveyed], position);
        gap_m <= coverage_radius_m(self.spacing_m)
            || self.unsurveyed.as_ref().is_some_and(|points| gap_m < distance_to_nearest_m(points, position))
    }

    /// A fix at the height of the fingerprints.
    pub(crate) fn fix(&self, time_s: f64, position: DVec2) -> Fix {
        Fix::new(time_s, position.extend(self.z))
    }
}

/// The distance from a fingerprint within which a position counts as surveyed.
fn coverage_radius_m(spacing_m: f64) -> f64 {
    (1.5 * spacing_m).max(1.0)
}

/// The points of a grid over the walkable floor that are far from every fingerprint.
fn unsurveyed_points(floor: &Floor, fingerprints: &[DVec2], spacing_m: f64) -> Vec<DVec2> {
    let index = BoxIndex::new(fingerprints.iter().map(|&position| (position, position)));
    let radius_m = coverage_radius_m(spacing_m);
    let is_far = |&point: &DVec2| {
        index
            .within(point - radius_m, point + radius_m)
            .all(|near| fingerprints[near].distance(point) > radius_m)
    };
    let side_m = (floor.cell_count(1.0) / MAX_COVERAGE_CELLS).sqrt().max(1.0);
    floor.grid(side_m).into_iter().map(|(point, _)| point).filter(is_far).collect()
}

fn distance_to_nearest_m(points: &[DVec2], from: DVec2) -> f64 {
    points.iter().map(|point| point.distance_squared(from)).fold(f64::INFINITY, f64::min).sqrt()
}

pub(super) fn index_of_nearest(points: &[DVec2], from: DVec2) -> usize {
    (0..points.len())
        .min_by(|&a, &b| points[a].distance_squared(from).total_cmp(&points[b].distance_squared(from)))
        .unwrap_or(0)
}

/// The index of the lowest cost; of equals, the first.
pub(super) fn argmin(costs: &[f32]) -> usize {
    (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0)
}
