//! The faults that leave no residual: silent anchors, and positions that are outside or have a mirror image.
//! The limits are empirical.

use glam::{DMat2, DVec2};

use super::fault::Fault;
use super::snapshots::{Fit, Snapshot, Snapshots, quantile};
use crate::ranging::least_squares::outer_square;

/// An anchor is dead if it is missing from this many snapshots in which it is among the nearer half, and
/// those are this fraction of all.
const MIN_MISSED_SNAPSHOTS: usize = 10;
const MIN_MISSED_FRACTION: f64 = 0.1;
/// An anchor may be on another storey if it is this much farther from the tag in height than all that are
/// heard.
const STOREY_MARGIN_M: f64 = 0.5;
/// A mirror image counts if it is this far away, and its misfit is at most this much larger.
const MIN_MIRROR_DISTANCE_M: f64 = 1.0;
const MAX_MIRROR_EXCESS_M: f64 = 0.15;
/// A position is outside if it is this far out, plus this many misfits. NLOS puts a fraction of them there.
const MIN_OUTSIDE_M: f64 = 2.0;
const OUTSIDE_MISFITS: f64 = 10.0;
const MAX_OUTSIDE_FRACTION: f64 = 0.2;

fn fitted<'a>(
    snapshots: &'a Snapshots,
    fits: &'a [Option<Fit>],
) -> impl Iterator<Item = (&'a Snapshot, Fit)> {
    snapshots.all.iter().zip(fits).filter_map(|(snapshot, fit)| Some((snapshot, (*fit)?)))
}

pub(super) fn dead_anchors(snapshots: &Snapshots, fits: &[Option<Fit>]) -> Vec<Fault> {
    let is_dead = |&anchor: &usize| {
        let position = snapshots.anchors[anchor];
        let is_missed = |(snapshot, fit): &(&Snapshot, Fit)| {
            let heard = || snapshot.ranges.iter().map(|&(heard, _)| snapshots.anchors[heard] - fit.position);
            let away = position - fit.position;
            snapshots.last_heard_s[anchor]
                .is_none_or(|last_s| last_s < snapshot.time_s - 2.0 * snapshot.duration_s - 1.0)
                && away.length() < quantile(heard().map(|away| away.length()), 0.49)
                && heard().any(|other| away.z.abs() <= other.z.abs() + STOREY_MARGIN_M)
        };
        let missed = fitted(snapshots, fits).filter(is_missed).count();
        missed >= MIN_MISSED_SNAPSHOTS && missed as f64 >= MIN_MISSED_FRACTION * fits.len() as f64
    };
    let dead = (0..snapshots.anchors.len()).filter(is_dead);
    dead.map(|anchor| Fault::Dead(anchor, snapshots.last_heard_s[anchor])).collect()
}

/// A second position that fits a snapshot about as well: the one near its mirror image.
fn mirror_image(snapshots: &Snapshots, snapshot: &Snapshot, fit: Fit) -> Option<DVec2> {
    let position = fit.position.truncate();
    let start =
        reflect(position, snapshot.ranges.iter().map(|&(anchor, _)| snapshots.anchors[anchor].truncate()));
    let mirror = snapshots.fit_at(snapshot, snapshots.is_tdoa, fit.position.z, Some(start))?;
    let image = mirror.position.truncate();
    (image.distance(position) >= MIN_MIRROR_DISTANCE_M
        && mirror.misfit_m <= fit.misfit_m + MAX_MIRROR_EXCESS_M)
        .then_some(image)
}

/// Whether most snapshots fit two positions in the tags' area.
pub(super) fn has_mirror_image(snapshots: &Snapshots, fits: &[Option<Fit>]) -> bool {
    let is_inside = |position| snapshots.area.distance_m(position) == 0.0;
    let is_ambiguous = |&(snapshot, fit): &(&Snapshot, Fit)| {
        is_inside(fit.position.truncate()) && mirror_image(snapshots, snapshot, fit).is_some_and(is_inside)
    };
    2 * fitted(snapshots, fits).filter(is_ambiguous).count() > fits.len()
}

/// Whether many snapshots fit well only outside the tags' area, which the trackers keep to.
pub(super) fn leaves_the_area(snapshots: &Snapshots, fits: &[Option<Fit>]) -> bool {
    let is_outside = |&(snapshot, fit): &(&Snapshot, Fit)| {
        let is_far =
            |position| snapshots.area.distance_m(position) > MIN_OUTSIDE_M + OUTSIDE_MISFITS * fit.misfit_m;
        is_far(fit.position.truncate()) && mirror_image(snapshots, snapshot, fit).is_none_or(is_far)
    };
    let outside = fitted(snapshots, fits).filter(is_outside).count();
    outside as f64 > MAX_OUTSIDE_FRACTION * fits.len() as f64
}

/// Reflects a position in the principal axis of some points.
fn reflect(position: DVec2, points: impl Iterator<Item = DVec2> + Clone) -> DVec2 {
    let centre = points.clone().sum::<DVec2>() / points.clone().count() as f64;
    let scatter: DMat2 = points.map(|point| outer_square(point - centre)).sum();
    let axis_rad = (2.0 * scatter.x_axis.y).atan2(scatter.x_axis.x - scatter.y_axis.y) / 2.0;
    centre + (position - centre).reflect(DVec2::from_angle(axis_rad).perp())
}
