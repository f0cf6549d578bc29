//! `particle`: a particle filter on UWB ranges, predicted rooms, IMU steps and the floor plan, or any of
//! them, after the InTrack paper (docs/references.md), eqs. 7–14. It runs at a fixed time step (a tick).

use wavewalk_records::Fix;

use crate::context::Context;
use crate::inertial::Odometry;
use crate::particle::{Cloud, RangeTo, Terrain};
use crate::ranging::measurement::RangeMeasurement;
use crate::rooms::RoomGuess;
use crate::spec::{Input, Needs, Spec};
use crate::tracker::{MAX_SILENCE_S, Measurement, Tracker};

pub(super) const SPEC: Spec = Spec {
    name: "particle",
    summary: "A particle filter on ranges, rooms, steps and walls, or any of them",
    needs: Needs::All(&[Input::FloorPlan]),
    accepts: &[Input::Ranges, Input::Rooms, Input::Steps],
    is_live: false,
    is_default: true,
    no_fix_cause: None,
    start: |context| {
        Some(Box::new(ParticleFilter { terrain: context.terrain?, context, ranges: Vec::new() }))
    },
};

/// The interval at which the particles are propagated and weighted.
const TICK_S: f64 = 0.2;
/// The check for divergence takes each anchor's latest range up to this age, as ranging to all anchors can
/// take many of the filter's time steps.
const MAX_RANGE_AGE_S: f64 = 2.0;
/// Without IMU steps, fixes stop this long after the last range or room prediction.
const MAX_COAST_S: f64 = 1.0;

/// Collects the ranges, and filters the whole log when it ends. The tag's height is taken as known.
struct ParticleFilter<'a> {
    context: Context<'a>,
    terrain: &'a Terrain<'a>,
    ranges: Vec<RangeMeasurement>,
}

impl Tracker for ParticleFilter<'_> {
    fn update(&mut self, measurement: Measurement<'_>, _fixes: &mut Vec<Fix>) {
        if let Measurement::Range(range) = measurement
            && self.context.particle_settings.ranges
            && let Some(anchor) = self.context.anchors.get(range.anchor)
        {
            let offset = anchor.position.with_z(anchor.position.z - self.context.tag_z);
            self.ranges.push(RangeMeasurement::new(range.time_s, range.anchor, offset, range.range_m));
        }
    }

    /// Runs the filter over the whole log.
    /// Appends a fix for each time step that has IMU readings, or a recent range or room prediction.
    fn finish(&mut self, fixes: &mut Vec<Fix>) {
        let Context { particle_settings: settings, tag_z, seed, .. } = self.context;
        let range_sigma_m = self.context.settings.range_sigma_m;
        let mut ranges = &self.ranges[..];
        let mut rooms = if settings.rooms { self.context.room_guesses } else { &[] };
        let odometry = self.context.odometry.filter(|_| settings.steps);
        // The known starting position is used only if IMU steps are the sole input, as in dead reckoning.
        let start = self.context.start.filter(|_| ranges.is_empty() && rooms.is_empty());
        let has_compass = odometry.is_some_and(|odometry| odometry.has_compass);
        let mut cloud =
            Cloud::new(self.terrain, settings, start.map(|start| start.position), has_compass, seed);

        let (mut time_s, mut last_heard_s) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        let mut recent = Vec::<RangeMeasurement>::new();
        while let Some(next_s) = next_input_s(time_s, ranges, rooms, odometry) {
            if next_s > time_s + MAX_SILENCE_S {
                if time_s.is_finite() {
                    cloud.scatter();
                }
                time_s = next_s;
            }
            let from_s = time_s;
            time_s += TICK_S;
            // At an absurdly large time, adding `TICK_S` is lost in rounding, and the loop would never end.
            if time_s == from_s {
                return;
            }
            let walked = odometry
                .filter(|odometry| {
                    odometry.start_s <= time_s
                        && from_s < odometry.end_s
                        && odometry.resumes_s(from_s) <= time_s
                })
                .map(|odometry| odometry.displacement(from_s, time_s));
            cloud.propagate(walked, TICK_S);

            let due = ranges.partition_point(|range| range.time_s <= time_s);
            let latest = latest_per_anchor(ranges.split_off(..due).unwrap_or_default());
            recent.retain(|old| {
                old.time_s > time_s - MAX_RANGE_AGE_S && latest.iter().all(|new| new.anchor != old.anchor)
            });
            recent.extend(&latest);
            cloud.reseed_if_diverged(&recent, range_sigma_m, TICK_S);
            cloud.weight_by_ranges(latest.iter().map(RangeTo::from), range_sigma_m);
            let due = rooms.partition_point(|guess| guess.time_s <= time_s);
            let guesses = rooms.split_off(..due).unwrap_or_default();
            guesses.iter().for_each(|guess| cloud.weight_by_room(guess));

            last_heard_s = if latest.is_empty() && guesses.is_empty() { last_heard_s } else { time_s };
            let position = cloud.estimate_and_resample().extend(tag_z);
            if time_s < last_heard_s + MAX_COAST_S || walked.is_some() {
                fixes.push(Fix::new(time_s, position));
            }
        }
    }
}

/// The time of the next range, room prediction or IMU reading. None once all have ended.
fn next_input_s(
    time_s: f64,
    ranges: &[RangeMeasurement],
    rooms: &[RoomGuess],
    odometry: Option<&Odometry>,
) -> Option<f64> {
    let imu_s = odometry
        .filter(|odometry| time_s < odometry.end_s)
        .map(|odometry| odometry.resumes_s(odometry.start_s.max(time_s)));
    let firsts_s = [ranges.first().map(|range| range.time_s), rooms.first().map(|guess| guess.time_s), imu_s];
    firsts_s.into_iter().flatten().reduce(f64::min)
}

/// Each anchor's latest range, newest first.
/// Its earlier ranges in the same time step are dropped, since they have nearly the same error.
fn latest_per_anchor(ranges: &[RangeMeasurement]) -> Vec<RangeMeasurement> {
    let mut latest = Vec::<RangeMeasurement>::new();
    for range in ranges.iter().rev() {
        if latest.iter().all(|later| later.anchor != range.anchor) {
            latest.push(*range);
        }
    }
    latest
}
