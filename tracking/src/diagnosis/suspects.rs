//! The candidate faults of a log, each with the size that its residuals suggest.

use glam::DVec3;
use wavewalk_records::LengthUnit;

use super::fault::{Fault, Scaled};
use super::snapshots::{Fit, Snapshots, quantile};
use crate::ranging::least_squares::solve_from;
use crate::ranging::measurement::RangeMeasurement;

/// Only this many anchors are suspected: those with the largest residuals.
const MAX_SUSPECTS: usize = 8;
/// A smaller offset of one anchor is what walls add. This and the other limits are empirical.
const MIN_ANCHOR_OFFSET_M: f64 = 0.5;
/// A range is stuck if it spreads by less than this fraction of the distance's spread.
const MAX_STUCK_SPREAD: f64 = 0.05;

pub(super) fn candidates(snapshots: &Snapshots, fits: &[Option<Fit>]) -> Vec<Fault> {
    let mut faults: Vec<_> = LengthUnit::others()
        .flat_map(|unit| [Scaled::Measurements, Scaled::Anchors].map(|scaled| Fault::Unit(scaled, unit)))
        .collect();
    faults.push(if snapshots.is_tdoa {
        Fault::Reversed
    } else {
        let with_offset = snapshots.all.iter().filter_map(|snapshot| snapshots.fit(snapshot, true));
        Fault::CommonOffset(quantile(with_offset.map(|fit| fit.offset_m), 0.5))
    });
    faults.extend((snapshots.can_give_height && !snapshots.has_free_height).then_some(Fault::Height));
    let suspects = suspects(snapshots, fits);
    for (index, &anchor) in suspects.iter().enumerate() {
        faults.extend(
            suspects[..index].iter().map(|&other| Fault::Swapped(anchor.min(other), anchor.max(other))),
        );
        faults.extend(faults_of(anchor, snapshots));
    }
    faults
}

fn suspects(snapshots: &Snapshots, fits: &[Option<Fit>]) -> Vec<usize> {
    let mut sums_m = vec![0.0; snapshots.anchors.len()];
    for (snapshot, fit) in
        snapshots.all.iter().zip(fits).filter_map(|(snapshot, fit)| Some((snapshot, (*fit)?)))
    {
        for &(anchor, range_m) in &snapshot.ranges {
            sums_m[anchor] +=
                (range_m - fit.offset_m - fit.position.distance(snapshots.anchors[anchor])).abs();
        }
    }
    let mut anchors: Vec<_> = (0..sums_m.len()).filter(|&anchor| sums_m[anchor] > 0.0).collect();
    anchors.sort_by(|&a, &b| sums_m[b].total_cmp(&sums_m[a]));
    anchors.truncate(MAX_SUSPECTS);
    anchors
}

/// Leave one out: compares an anchor's ranges with the positions that the other anchors give.
fn faults_of(anchor: usize, snapshots: &Snapshots) -> Vec<Fault> {
    let position = snapshots.anchors[anchor];
    let fits = snapshots.without(Fault::Stuck(anchor)).fits();
    // The roles are reversed here: each position of the tag is an anchor for locating the suspect.
    let ranges = snapshots.all.iter().zip(fits).filter_map(|(snapshot, fit)| {
        let (&(_, range_m), fit) = snapshot.ranges.iter().find(|&&(heard, _)| heard == anchor).zip(fit)?;
        let tag = fit.position - DVec3::Z * position.z;
        Some(RangeMeasurement::new(snapshot.time_s, anchor, tag, range_m - fit.offset_m))
    });
    let ranges: Vec<_> = ranges.collect();
    let residual_m = |range: &RangeMeasurement| range.residual_m(position.truncate());
    let spread_m = |value_m: &dyn Fn(&RangeMeasurement) -> f64| {
        quantile(ranges.iter().map(value_m), 0.9) - quantile(ranges.iter().map(value_m), 0.1)
    };
    if spread_m(&|it| it.range_m) < MAX_STUCK_SPREAD * spread_m(&|it| it.range_m - residual_m(it)) {
        return vec![Fault::Stuck(anchor)];
    }
    let offset_m = quantile(ranges.iter().map(residual_m), 0.5);
    let moved_to = solve_from(position.truncate(), &ranges).position;
    let faults = [
        (offset_m.abs(), Fault::AnchorOffset(anchor, offset_m)),
        (moved_to.distance(position.truncate()), Fault::Moved(anchor, moved_to)),
    ];
    faults.into_iter().filter(|&(size_m, _)| size_m >= MIN_ANCHOR_OFFSET_M).map(|(_, fault)| fault).collect()
}
