//! Runs trackers over whole logs. What is prepared for a tracker, and what it is fed, follows from the inputs
//! that it declares.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use wavewalk_building::Floor;
use wavewalk_noise::{quantile, sorted};
use wavewalk_records::read::MIN_RANGE_M;
use wavewalk_records::{FileError, Fix, Name, Range, Rows, Rssi, Tdoa};
use wavewalk_scene::{Error, Observer};
use wavewalk_tracking::diagnosis::{Diagnosis, Snapshots, diagnose};
use wavewalk_tracking::inertial::Odometry;
use wavewalk_tracking::particle::Terrain;
use wavewalk_tracking::{Context, Family, Input, Measurement, RadioMap, Start, TrackerKind, split_by_storey};

use crate::lattices::Lattices;
use crate::radio_maps::radio_maps;
use crate::rooms::{RoomScore, Rooms};
use crate::selection::Trackers;
use crate::steps::{detect_steps, steps_table};
use crate::streams::{ByTag, Streams, by_tag};
use crate::tracks::Track;
use crate::truth::Truth;

/// The result of running the trackers on all tags' measurements.
pub struct Tracked {
    /// The trackers that ran, in the order of [`TrackerKind`]: roughly, the least accurate first.
    pub kinds: Vec<TrackerKind>,
    /// The tracks, sorted by tag and then by tracker.
    pub tracks: Vec<Track>,
    /// The detected walking steps and predicted rooms that the trackers were given.
    pub steps_and_rooms: StepsAndRooms,
}

/// The walking steps detected from IMU samples and the rooms predicted from RSSI, for the
/// trackers that use them.
#[derive(Default)]
pub struct StepsAndRooms {
    odometries: BTreeMap<Name, Odometry>,
    rooms: Option<Rooms>,
}

impl StepsAndRooms {
    /// The rows of `steps.csv`, if steps were detected.
    pub fn steps_table(&self) -> Option<Rows> {
        (!self.odometries.is_empty()).then(|| steps_table(&self.odometries))
    }

    /// The rows of `rooms.csv`, if rooms were predicted.
    pub fn rooms_table(&self) -> Option<Rows> {
        self.rooms.as_ref().map(Rooms::table)
    }

    /// How often the predicted room is right. None unless there are predictions that the ground truth covers.
    pub fn room_score(&self, truth: &Truth) -> Option<RoomScore> {
        self.rooms.as_ref()?.score(truth)
    }
}

impl Trackers {
    /// Prepares the radio maps, steps, floor plan and rooms that the trackers use, and then runs each tracker
    /// on each tag, in parallel.
    pub fn run(&self, streams: &Streams, observer: &dyn Observer) -> Result<Tracked, Error> {
        let maps = match streams.rssi.filter(|_| self.uses(Input::Rssi)) {
            Some(rssi) => radio_maps(rssi.fingerprints, rssi.anchors, streams.scene),
            None => Vec::new(),
        };
        let kinds = self.suiting(&maps)?.kinds().to_vec();
        let odometries = match streams.imu.filter(|_| self.uses(Input::Steps)) {
            Some(imu) => detect_steps(imu, observer)?,
            None => BTreeMap::new(),
        };
        let logs = TagLogs::new(streams, &odometries);

        // The floor plan and the rooms are those of one storey: the one that the first tag is on.
        let first_tag_z = logs.tags_for(Family::Fused).first().map(|tag| (streams.tag_z)(tag));
        let uses_floor = self.uses(Input::FloorPlan) || self.uses(Input::Rooms);
        let floor;
        let (mut terrain, mut rooms) = (None, None);
        if let (Some(scene), Some(tag_z), true) = (streams.scene, first_tag_z, uses_floor) {
            let building = &scene.building;
            floor = Floor::new(building, &building.storeys[building.storey_nearest(tag_z)]);
            if self.uses(Input::FloorPlan) {
                let no_floor = || FileError::new(&scene.source.file, "has no floor on which one can stand");
                terrain = Some(Terrain::new(&floor).ok_or_else(no_floor)?);
            }
            if self.uses(Input::Rooms) {
                rooms = Rooms::predict(streams, scene, &floor, tag_z)?;
            }
        }

        let anchors = streams.uwb.iter().flat_map(|uwb| &uwb.anchors.anchors).map(|anchor| anchor.position);
        let known = anchors.chain(streams.rssi.iter().flat_map(|rssi| &rssi.fingerprints.positions).copied());
        // Nearly the longest range, since the very longest may be an outlier.
        let ranges_m =
            streams.ranges().iter().step_by(streams.ranges().len() / 10_000 + 1).map(|range| range.range_m);
        let reach_m = 1.1 * quantile(&sorted(ranges_m), 0.99);
        let lattices =
            Lattices::new(streams.scene.map(|scene| &scene.building), known.map(|it| it.truncate()), reach_m);
        let runner =
            Runner { streams, logs, lattices, maps: &maps, terrain: terrain.as_ref(), rooms: rooms.as_ref() };
        let tracks = runner.run_all(&kinds, observer);
        warn_of_trackers_without_fix(&kinds, &tracks, observer);
        Ok(Tracked { kinds, tracks, steps_and_rooms: StepsAndRooms { odometries, rooms } })
    }
}

/// Diagnoses the ranges or TDoA of all tags together. None without them.
pub(crate) fn diagnose_uwb(streams: &Streams) -> Option<Diagnosis> {
    let (context, no_steps, mut snapshots) =
        (streams.uwb?.anchors.context(), BTreeMap::new(), Snapshots::default());
    let logs = TagLogs::new(streams, &no_steps);
    for tag in logs.tags_for(Family::Uwb) {
        snapshots.add(
            Context { tag_z: (streams.tag_z)(tag), ..context },
            logs.measurements(tag, TrackerKind::Ekf),
        );
    }
    Some(diagnose(&snapshots))
}

/// The ranges, TDoA, RSSI readings and walking steps, grouped by tag.
struct TagLogs<'a> {
    ranges: ByTag<'a, Range>,
    tdoas: ByTag<'a, Tdoa>,
    rssi: ByTag<'a, Rssi>,
    odometries: &'a BTreeMap<Name, Odometry>,
}

impl<'a> TagLogs<'a> {
    fn new(streams: &Streams<'a>, odometries: &'a BTreeMap<Name, Odometry>) -> Self {
        Self {
            ranges: by_tag(streams.ranges(), |range| &range.tag),
            tdoas: by_tag(streams.tdoas(), |tdoa| &tdoa.tag),
            rssi: by_tag(streams.rssi_readings(), |reading| &reading.tag),
            odometries,
        }
    }

    /// The tags that get a track from the trackers of a family: those with measurements of its sensors.
    fn tags_for(&self, family: Family) -> BTreeSet<&'a Name> {
        let (with_ranges, with_rssi) = (self.ranges.keys().copied(), self.rssi.keys().copied());
        match family {
            Family::Uwb => with_ranges.chain(self.tdoas.keys().copied()).collect(),
            Family::Rssi => with_rssi.collect(),
            Family::Fused => with_ranges
                .chain(self.tdoas.keys().copied())
                .chain(with_rssi)
                .chain(self.odometries.keys())
                .collect(),
        }
    }

    /// A tag's measurements of the kinds that a tracker uses, in time order.
    fn measurements(&self, tag: &Name, kind: TrackerKind) -> Vec<Measurement<'_>> {
        let mut measurements = Vec::new();
        if let Some(ranges) = self.ranges.get(tag).filter(|_| kind.uses(Input::Ranges)) {
            // Simulated noise can make a range impossibly negative.
            // Trackers that use only UWB skip such a range, as the parser of log files does.
            let is_kept = |range: &&Range| range.range_m > MIN_RANGE_M || kind.family() != Family::Uwb;
            measurements.extend(ranges.iter().copied().filter(is_kept).map(Measurement::Range));
        }
        if let Some(tdoas) = self.tdoas.get(tag).filter(|_| kind.uses(Input::Tdoa)) {
            let blinks = tdoas.chunk_by(|a, b| a.time_s == b.time_s && a.reference == b.reference);
            measurements.extend(blinks.map(Measurement::Tdoa));
        }
        if let Some(readings) = self.rssi.get(tag).filter(|_| kind.uses(Input::Rssi)) {
            let must_merge = !measurements.is_empty();
            measurements.extend(readings.iter().copied().map(Measurement::Rssi));
            if must_merge {
                measurements.sort_by(|a, b| a.time_s().total_cmp(&b.time_s()));
            }
        }
        measurements
    }
}

/// Everything that the trackers of all tags share.
struct Runner<'a> {
    streams: &'a Streams<'a>,
    logs: TagLogs<'a>,
    /// One radio map for each storey. Empty if no tracker uses RSSI.
    maps: &'a [RadioMap],
    lattices: Lattices,
    terrain: Option<&'a Terrain<'a>>,
    rooms: Option<&'a Rooms>,
}

impl Runner<'_> {
    /// The tracks, sorted by tag and then by tracker.
    fn run_all(&self, kinds: &[TrackerKind], observer: &dyn Observer) -> Vec<Track> {
        let mut jobs = Vec::new();
        for &kind in kinds {
            jobs.extend(self.logs.tags_for(kind.family()).into_iter().map(|tag| (tag, kind)));
        }
        jobs.sort();
        observer.start("Tracking", jobs.len(), "tracks");
        jobs.into_par_iter()
            .map(|(tag, kind)| Track { tag: tag.clone(), tracker: kind, fixes: self.run_one(tag, kind) })
            .inspect(|_| observer.advance())
            .collect()
    }

    fn run_one(&self, tag: &Name, kind: TrackerKind) -> Vec<Fix> {
        let (context, measurements) = (self.context(tag), self.logs.measurements(tag, kind));
        let building = self.streams.scene.map(|scene| &scene.building);
        let lattice_at = |z| kind.uses(Input::Lattice).then(|| self.lattices.at(building, z)).flatten();
        let mut fixes = Vec::new();
        let Some(readings) = self.logs.rssi.get(tag).filter(|_| kind.uses(Input::Rssi)) else {
            feed(kind, Context { lattice: lattice_at(context.tag_z), ..context }, &measurements, &mut fixes);
            return fixes;
        };
        // A radio map covers one storey, so a tracker on RSSI starts again whenever the tag changes storey.
        let (stays, mut remaining) = (split_by_storey(self.maps, readings), &measurements[..]);
        for (index, stay) in stays.iter().enumerate() {
            let count = match stays.get(index + 1) {
                Some(next) => remaining.partition_point(|measurement| measurement.time_s() < next.start_s),
                None => remaining.len(),
            };
            let (during_stay, later) = remaining.split_at(count);
            let map = &self.maps[stay.map];
            feed(
                kind,
                Context { radio_map: Some(map), lattice: lattice_at(map.z), ..context },
                during_stay,
                &mut fixes,
            );
            remaining = later;
        }
        fixes
    }

    /// All that the trackers of a tag may know, except the radio map and the lattice, which depend on the
    /// storey.
    fn context(&self, tag: &Name) -> Context<'_> {
        let Streams { scene, uwb, nlos_classifier, tag_z, seed, .. } = *self.streams;
        let odometry = self.logs.odometries.get(tag);
        Context {
            settings: scene.map(|scene| scene.tracking).unwrap_or_default(),
            particle_settings: scene.map(|scene| scene.particle).unwrap_or_default(),
            tag_z: tag_z(tag),
            terrain: self.terrain,
            nlos_classifier,
            odometry,
            room_guesses: self.rooms.map_or(&[], |rooms| rooms.guesses_of(tag)),
            start: odometry.and_then(|odometry| self.start_of_steps(tag, odometry)),
            seed,
            ..uwb.map(|uwb| uwb.anchors.context()).unwrap_or_default()
        }
    }

    fn start_of_steps(&self, tag: &str, odometry: &Odometry) -> Option<Start> {
        let first_step_end_s = odometry.steps.first().map_or(odometry.end_s, |step| step.end_s);
        (self.streams.imu?.start)(tag, odometry.start_s, first_step_end_s)
    }
}

/// Starts a tracker, feeds it the measurements, and appends its fixes. One that cannot start appends none.
fn feed(kind: TrackerKind, context: Context, measurements: &[Measurement], fixes: &mut Vec<Fix>) {
    let Some(mut tracker) = kind.start(context) else { return };
    for &measurement in measurements {
        tracker.update(measurement, fixes);
    }
    tracker.finish(fixes);
}

/// Warns of each tracker that has no fix for any tag, if its registry entry names a likely cause.
fn warn_of_trackers_without_fix(kinds: &[TrackerKind], tracks: &[Track], observer: &dyn Observer) {
    for &kind in kinds {
        let has_fix = tracks.iter().any(|track| track.tracker == kind && !track.fixes.is_empty());
        if let Some(cause) = kind.no_fix_cause().filter(|_| !has_fix) {
            observer.warn(&format!("{kind} has no position: {cause}"));
        }
    }
}
