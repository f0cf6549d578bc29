//! A sample of a log's rounds, and how well each of them fits one position.

use glam::{DVec2, DVec3};

use super::fault::{Fault, Scaled};
use crate::context::Context;
use crate::ranging::area::Area;
use crate::ranging::least_squares::{centred_rows, gauss_newton, solve, solve_from, solve_pseudoranges};
use crate::ranging::measurement::RangeMeasurement;
use crate::ranging::rounds::RANGE_RATE_M_PER_S;
use crate::tracker::Measurement;

/// At most about this many rounds are kept, evenly over the log.
const MAX_SNAPSHOTS: usize = 120;
/// A free height is sought within this of the given one, and of the anchors.
const HEIGHT_REACH_M: f64 = 8.0;
const HEIGHT_TRIALS: i32 = 16;

/// One round of one tag.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub(super) time_s: f64,
    pub(super) duration_s: f64,
    pub(super) tag_z: f64,
    /// Each anchor that was heard, and its range or pseudorange.
    pub(super) ranges: Vec<(usize, f64)>,
}

/// The least-squares position of a snapshot.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub(super) position: DVec3,
    /// The offset that pseudoranges share. It is 0 for ranges.
    pub(super) offset_m: f64,
    /// The root of the residuals' squares per degree of freedom, without what the tag's motion explains.
    pub(super) misfit_m: f64,
}

/// A sample of the rounds of all tags, with the anchors that they refer to.
#[derive(Clone, Default)]
pub struct Snapshots {
    pub(super) anchors: Vec<DVec3>,
    pub(super) all: Vec<Snapshot>,
    pub(super) is_tdoa: bool,
    pub(super) has_free_height: bool,
    pub(super) can_give_height: bool,
    pub(super) area: Area,
    /// The time at which each anchor was last heard, in the whole log.
    pub(super) last_heard_s: Vec<Option<f64>>,
    /// One round in 2 to this power is kept.
    halvings: u32,
    rounds_seen: u64,
}

impl Snapshots {
    /// Adds one tag's measurements, in time order. All tags must have the same anchors.
    pub fn add<'a>(&mut self, context: Context, measurements: impl IntoIterator<Item = Measurement<'a>>) {
        let Some(mut rounds) = Context { z_bounds: None, ..context }.rounds() else { return };
        self.anchors = context.anchors.iter().map(|anchor| anchor.position).collect();
        self.last_heard_s.resize(self.anchors.len(), None);
        (self.has_free_height, self.area) = (context.z_bounds.is_some(), context.area);
        for epoch in measurements.into_iter().filter_map(|measurement| context.epoch_of(measurement)) {
            self.is_tdoa = epoch.has_pseudoranges();
            for arrival in &epoch.arrivals {
                let last_s = self.last_heard_s[arrival.anchor].get_or_insert(epoch.time_s);
                *last_s = last_s.max(epoch.time_s);
            }
            let Some(round) = rounds.push_epoch(&epoch) else { continue };
            if self.rounds_seen.trailing_zeros() >= self.halvings {
                self.all.push(Snapshot {
                    time_s: round.end_s,
                    duration_s: round.end_s - round.ranges[0].time_s,
                    tag_z: context.tag_z,
                    ranges: round.ranges.iter().map(|range| (range.anchor, range.range_m)).collect(),
                });
            }
            self.rounds_seen += 1;
            if self.all.len() > MAX_SNAPSHOTS {
                self.all = self.all.drain(..).step_by(2).collect();
                self.halvings += 1;
            }
        }
        self.can_give_height = rounds.can_give_height(self.is_tdoa);
    }

    /// The snapshots as they would be without a fault.
    pub(super) fn without(&self, fault: Fault) -> Self {
        let mut mended = self.clone();
        let mut change = |change: &dyn Fn(usize, f64) -> Option<f64>| {
            for snapshot in &mut mended.all {
                let changed = |&(anchor, range_m): &(usize, f64)| Some((anchor, change(anchor, range_m)?));
                snapshot.ranges = snapshot.ranges.iter().filter_map(changed).collect();
            }
        };
        match fault {
            Fault::Unit(scaled, unit) => {
                if scaled != Scaled::Anchors {
                    change(&|_, range_m| Some(range_m / unit.per_metre));
                }
                if scaled != Scaled::Measurements {
                    mended.anchors.iter_mut().for_each(|anchor| *anchor /= unit.per_metre);
                }
            }
            Fault::CommonOffset(offset_m) => change(&|_, range_m| Some(range_m - offset_m)),
            Fault::Reversed => change(&|_, range_m| Some(-range_m)),
            Fault::AnchorOffset(faulty, offset_m) => {
                change(&|anchor, range_m| Some(range_m - offset_m * f64::from(anchor == faulty)));
            }
            Fault::Stuck(faulty) => change(&|anchor, range_m| (anchor != faulty).then_some(range_m)),
            Fault::Height => mended.has_free_height = true,
            Fault::Swapped(first, second) => mended.anchors.swap(first, second),
            Fault::Moved(anchor, to) => mended.anchors[anchor] = to.extend(self.anchors[anchor].z),
            Fault::Dead(..) | Fault::Mirror | Fault::Outside | Fault::Unexplained => {}
        }
        mended
    }

    /// The fit of each snapshot.
    pub(super) fn fits(&self) -> Vec<Option<Fit>> {
        self.all.iter().map(|snapshot| self.fit(snapshot, self.is_tdoa)).collect()
    }

    /// The fit of ranges, or of pseudoranges if `has_offset`. None if there are too few to fix a position.
    pub(super) fn fit(&self, snapshot: &Snapshot, has_offset: bool) -> Option<Fit> {
        let at_given = self.fit_at(snapshot, has_offset, snapshot.tag_z, None)?;
        if !self.has_free_height {
            return Some(at_given);
        }
        // A coarse search over all heights, and then a fine one.
        let heights = || self.anchors.iter().map(|anchor| anchor.z).chain([snapshot.tag_z]);
        let [low_z, high_z] = [f64::min, f64::max].map(|pick| heights().fold(f64::NAN, pick));
        let (mut best, mut centre_z) = (at_given, low_z.midpoint(high_z));
        let mut step_m = (high_z - low_z + 2.0 * HEIGHT_REACH_M) / f64::from(HEIGHT_TRIALS);
        for _ in 0..2 {
            for trial in -HEIGHT_TRIALS / 2..=HEIGHT_TRIALS / 2 {
                let z = centre_z + step_m * f64::from(trial);
                let fit = self.fit_at(snapshot, has_offset, z, Some(best.position.truncate()));
                best = fit.filter(|fit| fit.misfit_m < best.misfit_m).unwrap_or(best);
            }
            (centre_z, step_m) = (best.position.z, step_m * 2.0 / f64::from(HEIGHT_TRIALS));
        }
        Some(best)
    }

    /// The fit at one height: the best one, or the one nearest to `start`.
    pub(super) fn fit_at(
        &self,
        snapshot: &Snapshot,
        has_offset: bool,
        z: f64,
        start: Option<DVec2>,
    ) -> Option<Fit> {
        let measurement = |&(anchor, range_m): &(usize, f64)| {
            RangeMeasurement::new(snapshot.time_s, anchor, self.anchors[anchor] - DVec3::Z * z, range_m)
        };
        let ranges: Vec<_> = snapshot.ranges.iter().map(measurement).collect();
        let count = ranges.len() as f64;
        if ranges.len() < 3 {
            return None;
        }
        let position = match (has_offset, start) {
            (true, None) => solve_pseudoranges(&ranges),
            (true, Some(start)) => gauss_newton(start, |position| centred_rows(&ranges, position)),
            (false, None) => solve(&ranges),
            (false, Some(start)) => solve_from(start, &ranges),
        }
        .position;
        let residuals_m = ranges.iter().map(|range| range.residual_m(position));
        let offset_m = f64::from(has_offset) * residuals_m.clone().sum::<f64>() / count;
        let freedom = (count - 2.0 - f64::from(has_offset) - f64::from(self.has_free_height)).max(1.0);
        let variance_m2 =
            residuals_m.map(|residual_m| (residual_m - offset_m).powi(2)).sum::<f64>() / freedom;
        let misfit_m = (variance_m2 - (RANGE_RATE_M_PER_S * snapshot.duration_s).powi(2)).max(0.0).sqrt();
        variance_m2.is_finite().then(|| Fit { position: position.extend(z), offset_m, misfit_m })
    }

    /// The span of the ranges: the upper quartile of their sizes or, for pseudoranges, of their differences.
    pub(super) fn span_m(&self) -> f64 {
        let sizes_m = self.all.iter().flat_map(|snapshot| {
            let base_m =
                snapshot.ranges.first().filter(|_| self.is_tdoa).map_or(0.0, |&(_, range_m)| range_m);
            snapshot.ranges.iter().map(move |&(_, range_m)| (range_m - base_m).abs())
        });
        quantile(sizes_m, 0.75)
    }

    /// The length that misfits are judged against: the median distance from an anchor that was heard to the
    /// centre of those heard with it.
    pub(super) fn spread_m(&self) -> f64 {
        let distances_m = self.all.iter().flat_map(|snapshot| {
            let heard = snapshot.ranges.iter().map(|&(anchor, _)| self.anchors[anchor]);
            let centre = heard.clone().sum::<DVec3>() / snapshot.ranges.len() as f64;
            heard.map(move |anchor| anchor.distance(centre))
        });
        quantile(distances_m, 0.5)
    }
}

/// The value that this fraction of the values is under. NaN if there are none.
pub(super) fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get((fraction * values.len() as f64) as usize).copied().unwrap_or(f64::NAN)
}
