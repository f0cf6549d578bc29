//! The `track` command: reads logs of ranges, TDoA, RSSI and IMU samples, tracks them, and scores the tracks.

use std::path::{Path, PathBuf};

use glam::DVec2;
use wavewalk_channel::{MapOptions, make_map};
use wavewalk_paths::{ImuMount, ImuSettings};
use wavewalk_records::{
    Anchor, FileError, Fingerprints, ImuSample, Log, Name, Rssi, inertial, match_single_tag, read, single_tag,
};
use wavewalk_scene::{Error, Observer, Scene, Site, SiteOptions, reading, tag_z_in};
use wavewalk_tracking::{Start, TrackerKind};

use crate::accuracy::Accuracy;
use crate::classifier_file::load_classifier;
use crate::findings::{Findings, Span, check_overlap, check_truth_unit};
use crate::rooms::RoomScore;
use crate::run::{StepsAndRooms, Tracked, diagnose_uwb};
use crate::selection::{Available, Trackers};
use crate::storeys::{StoreyErrors, errors_by_storey};
use crate::streams::{ImuInput, RssiInput, Streams, UwbInput};
use crate::tracks::{Track, no_fix_reason, warn_of_tags_without_fix};
use crate::truth::Truth;
use crate::uwb_anchors::UwbAnchors;

/// Which logs to track, and how. At least one log must be given.
#[derive(Clone, Debug)]
pub struct TrackOptions {
    /// A log of ranges from two-way ranging (TWR).
    pub ranges: Option<PathBuf>,
    /// A log of time differences of arrival (TDoA). It is read only if there is no log of ranges.
    pub tdoa: Option<PathBuf>,
    /// A log of narrowband RSSI.
    pub rssi: Option<PathBuf>,
    /// A log of IMU samples.
    pub imu: Option<PathBuf>,
    /// Where the IMU is carried. It overrides the scene's setting.
    pub mount: Option<ImuMount>,
    /// The start of dead reckoning: x, y, and the first step's heading in degrees.
    /// By default it comes from the ground truth, or else from the tag's walk in the scene.
    pub start: Option<[f64; 3]>,
    /// A trained NLOS classifier.
    /// Without one, a range is NLOS if its first-path power is over 6 dB below its total power.
    pub classifier: Option<PathBuf>,
    /// Seeds the random draws of the trackers and of the room predictor.
    pub seed: u64,
    /// The fingerprint database for the RSSI log. Without one, it is predicted from the scene.
    pub fingerprints: Option<PathBuf>,
    /// A table of the tags' true positions.
    pub truth: Option<PathBuf>,
    /// Which radio and which anchors to use.
    pub site: SiteOptions,
    /// The trackers to run. If it is empty, the default trackers for the given logs run.
    pub trackers: Vec<TrackerKind>,
    /// The tags' known height. By default it is that of the tag's walk in the scene, or else 1.2 m.
    pub tag_height_m: Option<f64>,
    /// Whether to track the height, whatever the scene says.
    pub tracks_height: bool,
}

impl TrackOptions {
    /// The log that reports and messages name: ranges or TDoA, else RSSI, else IMU samples.
    pub fn first_log(&self) -> &Path {
        let logs = [&self.ranges, &self.tdoa, &self.rssi, &self.imu];
        logs.into_iter().flatten().next().map_or("".as_ref(), PathBuf::as_path)
    }

    fn available(&self, scene: Option<&Scene>) -> Available {
        Available {
            ranges: self.ranges.is_some(),
            tdoa: self.ranges.is_none() && self.tdoa.is_some(),
            rssi: self.rssi.is_some(),
            imu: self.imu.is_some(),
            floor_plan: scene.is_some(),
        }
    }
}

/// The tracks of some logs, and their errors.
pub struct TrackedLogs {
    /// The anchors that `log` refers to.
    pub anchors: Vec<Anchor>,
    /// The log that reports describe: ranges or TDoA if given, else RSSI, else IMU samples.
    pub log: Log,
    /// The tracks, sorted by tag and then by tracker, in the order of [`TrackerKind`].
    pub tracks: Vec<Track>,
    /// The ground truth. It is empty if none was given.
    pub truth: Truth,
    /// The detected walking steps and predicted rooms that the trackers were given.
    pub steps_and_rooms: StepsAndRooms,
    /// The errors on each storey, in a building of several.
    pub by_storey: Vec<StoreyErrors>,
    /// The number of measurements in all the logs, without the rows that were skipped.
    pub measurements: usize,
    /// The number of tags that were tracked.
    pub tags: usize,
    /// Each tracker's errors. It is empty without ground truth.
    pub accuracies: Vec<Accuracy>,
    /// The accuracy of room prediction, if rooms were predicted and there is ground truth.
    pub rooms: Option<RoomScore>,
    /// A summary of each tag's track from the dead-reckoning tracker, `pdr`.
    pub dead_reckoning: Vec<DeadReckoning>,
    /// The diagnosis of the ranges or TDoA, if there are any.
    pub findings: Option<Findings>,
}

/// A summary of one tag's track by pedestrian dead reckoning, which needs no ground truth.
pub struct DeadReckoning {
    /// The tag that walked.
    pub tag: Name,
    /// The length of the track.
    pub length_m: f64,
    /// The distance from the first fix to the last. On a closed loop, it is the drift.
    pub start_to_end_m: f64,
}

impl DeadReckoning {
    /// None for a track without fixes.
    fn of(track: &Track) -> Option<Self> {
        Some(Self {
            tag: track.tag.clone(),
            length_m: track.fixes.windows(2).map(|pair| pair[0].position.distance(pair[1].position)).sum(),
            start_to_end_m: track.fixes.first()?.position.distance(track.fixes.last()?.position),
        })
    }
}

/// Reads the logs, runs the trackers, and scores them against the ground truth.
pub fn track(
    scene: Option<&Scene>,
    options: &TrackOptions,
    observer: &dyn Observer,
) -> Result<TrackedLogs, Error> {
    let trackers = Trackers::select(&options.trackers, options.available(scene))?;
    let logs = Logs::read(scene, options, observer)?;
    let truth = read_truth(options, &logs, observer)?;
    check_overlap(&logs.spans(options))?;
    let (Tracked { kinds, tracks, steps_and_rooms }, findings) =
        logs.track(&trackers, scene, options, &truth, observer)?;

    let measurements = logs.measurement_count();
    let (log, anchors) = logs.into_first();
    if !warn_of_tags_without_fix(&log, &tracks, observer) {
        let cause = format!("gives no position: a tag {}", no_fix_reason(&log));
        return Err(FileError::new(options.first_log(), cause).into());
    }
    let accuracies = truth.score(&kinds, &tracks);
    if let Some(file) = options.truth.as_ref().filter(|_| accuracies.is_empty()) {
        let cause = "covers none of the tracks; are its tags and its clock those of the log?";
        return Err(FileError::new(file, cause).into());
    }
    options.truth.iter().try_for_each(|file| check_truth_unit(file, &truth, &tracks))?;
    let by_pdr = tracks.iter().filter(|track| track.tracker == TrackerKind::Pdr);
    Ok(TrackedLogs {
        dead_reckoning: by_pdr.filter_map(DeadReckoning::of).collect(),
        by_storey: scene.map_or(Vec::new(), |scene| errors_by_storey(&scene.building, &truth, &tracks)),
        rooms: steps_and_rooms.room_score(&truth),
        tags: tracks.chunk_by(|a, b| a.tag == b.tag).count(),
        steps_and_rooms,
        anchors,
        log,
        tracks,
        truth,
        measurements,
        accuracies,
        findings,
    })
}

/// The parsed contents of the log files that were given.
struct Logs {
    uwb: Option<UwbLog>,
    rssi: Option<RssiLog>,
    imu: Option<Vec<ImuSample>>,
}

struct UwbLog {
    log: Log,
    anchors: UwbAnchors,
    /// None without a scene.
    site: Option<Site>,
}

struct RssiLog {
    readings: Vec<Rssi>,
    fingerprints: Fingerprints,
    /// Empty if neither a scene nor a table gives the anchors' positions.
    anchors: Vec<Anchor>,
}

impl Logs {
    fn read(scene: Option<&Scene>, options: &TrackOptions, observer: &dyn Observer) -> Result<Self, Error> {
        let uwb_file = options.ranges.as_ref().or(options.tdoa.as_ref());
        let mut logs = Self {
            uwb: uwb_file.map(|file| UwbLog::read(file, scene, options, observer)).transpose()?,
            rssi: options
                .rssi
                .as_ref()
                .map(|file| RssiLog::read(file, scene, options, observer))
                .transpose()?,
            imu: None,
        };
        if let Some(file) = &options.imu {
            let mut samples = reading(observer, |reader| inertial::read(file, reader))?;
            match_single_tag(samples.iter_mut().map(|sample| &mut sample.tag).collect(), logs.single_tag());
            logs.imu = Some(samples);
        }
        Ok(logs)
    }

    /// The tag of the primary log (UWB if given, else RSSI, else IMU), if that log has exactly one tag.
    fn single_tag(&self) -> Option<&Name> {
        match (&self.uwb, &self.rssi) {
            (Some(uwb), _) => single_tag(uwb.log.stamps().map(|(_, tag)| tag)),
            (None, Some(rssi)) => single_tag(rssi.readings.iter().map(|reading| &reading.tag)),
            (None, None) => single_tag(self.imu.iter().flatten().map(|sample| &sample.tag)),
        }
    }

    fn spans<'a>(&self, options: &'a TrackOptions) -> Vec<Span<'a>> {
        fn span<'a>(file: Option<&'a PathBuf>, mut times_s: impl Iterator<Item = f64>) -> Option<Span<'a>> {
            let first_s = times_s.next()?;
            Some(Span { file: file?, times_s: [first_s, times_s.last().unwrap_or(first_s)] })
        }
        let uwb = self.uwb.iter().flat_map(|uwb| uwb.log.stamps()).map(|(time_s, _)| time_s);
        let rssi = self.rssi.iter().flat_map(|rssi| &rssi.readings).map(|reading| reading.time_s);
        let spans = [
            span(options.ranges.as_ref().or(options.tdoa.as_ref()), uwb),
            span(options.rssi.as_ref(), rssi),
            span(options.imu.as_ref(), self.imu.iter().flatten().map(|sample| sample.time_s)),
        ];
        spans.into_iter().flatten().collect()
    }

    fn measurement_count(&self) -> usize {
        self.uwb.as_ref().map_or(0, |uwb| uwb.log.stamps().len())
            + self.rssi.as_ref().map_or(0, |rssi| rssi.readings.len())
            + self.imu.as_ref().map_or(0, Vec::len)
    }

    /// The primary log (UWB if given, else RSSI, else IMU), and its anchors.
    fn into_first(self) -> (Log, Vec<Anchor>) {
        match (self.uwb, self.rssi) {
            (Some(uwb), _) => (uwb.log, uwb.anchors.anchors),
            (None, Some(rssi)) => (Log::Rssi(rssi.readings), rssi.anchors),
            (None, None) => (Log::Imu(self.imu.unwrap_or_default()), Vec::new()),
        }
    }

    /// Diagnoses the ranges or TDoA, and runs the trackers.
    /// The ground truth gives them only the starting position and heading of dead reckoning.
    fn track(
        &self,
        trackers: &Trackers,
        scene: Option<&Scene>,
        options: &TrackOptions,
        truth: &Truth,
        observer: &dyn Observer,
    ) -> Result<(Tracked, Option<Findings>), Error> {
        let classifier =
            options.classifier.as_ref().map(|file| load_classifier(file, observer)).transpose()?;
        let given_start = options.start.map(|[x, y, heading_deg]| Start {
            position: DVec2::new(x, y),
            direction: DVec2::from_angle(heading_deg.to_radians()),
        });
        let start = |tag: &str, from_s: f64, to_s: f64| {
            given_start
                .or_else(|| true_start(truth, tag, from_s, to_s))
                .or_else(|| start_of_walk(scene?, tag))
        };
        let imu_settings = scene.map(|scene| scene.inertial).unwrap_or_default();
        let settings = ImuSettings { mount: options.mount.or(imu_settings.mount), ..imu_settings };
        let imu = self.imu.as_deref().zip(options.imu.as_deref());
        let streams = Streams {
            scene,
            uwb: self.uwb.as_ref().map(|UwbLog { log, anchors, site }| UwbInput {
                log,
                anchors,
                site: site.as_ref(),
            }),
            rssi: self.rssi.as_ref().map(|RssiLog { readings, fingerprints, anchors }| RssiInput {
                readings,
                fingerprints,
                anchors,
            }),
            imu: imu.map(|(samples, file)| ImuInput { samples, file, settings, start: &start }),
            nlos_classifier: classifier.as_ref(),
            tag_z: &|tag| tag_z_in(scene, options.tag_height_m, tag),
            seed: options.seed,
        };
        let report = |(diagnosis, uwb): (_, &UwbLog)| {
            Findings::report(&diagnosis, options.first_log(), &uwb.anchors.anchors, observer)
        };
        let findings = diagnose_uwb(&streams).zip(self.uwb.as_ref()).map(report).transpose()?;
        Ok((trackers.run(&streams, observer)?, findings))
    }
}

impl UwbLog {
    fn read(
        file: &Path,
        scene: Option<&Scene>,
        options: &TrackOptions,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let is_tdoa = options.ranges.is_none();
        let site = scene.map(|scene| Site::new(scene, &options.site, observer)).transpose()?;
        let anchors = match (&site, &options.site.anchors) {
            (Some(site), _) => UwbAnchors::in_site(site, is_tdoa)?,
            (None, Some(table)) => UwbAnchors::new(
                &read_anchors(table, options, observer)?,
                &table.display().to_string(),
                is_tdoa,
            )?,
            (None, None) => {
                return Err(Error::Call(
                    "tracking needs the anchors' positions: give a scene or --anchors".into(),
                ));
            }
        };
        let tracks_height = match (options.tracks_height, options.tag_height_m) {
            (true, _) => Some(true),
            (false, Some(_)) => Some(false),
            (false, None) => scene.and_then(|scene| scene.tracking.tracks_height),
        };
        let anchors = anchors.with_height(tracks_height, scene, is_tdoa, observer);
        let log = reading(observer, |reader| match is_tdoa {
            true => read::tdoa(file, &anchors.anchors, reader).map(Log::Tdoa),
            false => read::ranges(file, &anchors.anchors, reader).map(Log::Ranges),
        })?;
        Ok(Self { log, anchors, site })
    }
}

impl RssiLog {
    fn read(
        file: &Path,
        scene: Option<&Scene>,
        options: &TrackOptions,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let read_database = |table: &PathBuf| reading(observer, |reader| Fingerprints::read(table, reader));
        let database = options.fingerprints.as_ref().map(read_database).transpose()?;
        let rssi_site = |scene| Site::new(scene, &options.site.preferring_rssi(scene), observer);
        let site = scene.map(rssi_site).transpose()?;
        let fingerprints = match (database, &site) {
            (Some(database), _) => database,
            (None, Some(site)) => {
                let recipe = MapOptions {
                    height_m: options.tag_height_m,
                    is_for_tracking: true,
                    ..MapOptions::default()
                };
                make_map(site, &recipe, observer)?.fingerprints
            }
            (None, None) => {
                return Err(Error::Call("tracking by RSSI needs --fingerprints or a scene".into()));
            }
        };
        let anchors = match (site, &options.site.anchors) {
            (Some(site), _) => site.anchors,
            (None, Some(table)) => read_anchors(table, options, observer)?,
            (None, None) => Vec::new(),
        };
        let readings = reading(observer, |reader| read::rssi(file, &fingerprints.anchors, reader))?;
        Ok(Self { readings, fingerprints, anchors })
    }
}

fn read_anchors(file: &Path, options: &TrackOptions, observer: &dyn Observer) -> Result<Vec<Anchor>, Error> {
    let tag_z = tag_z_in(None, options.tag_height_m, "");
    let with_lines = reading(observer, |reader| read::anchors_or_flat(file, tag_z, reader))?;
    Ok(with_lines.into_iter().map(|(anchor, _)| anchor).collect())
}

fn read_truth(options: &TrackOptions, logs: &Logs, observer: &dyn Observer) -> Result<Truth, Error> {
    let Some(file) = &options.truth else { return Ok(Truth::new(&[])) };
    let mut positions = reading(observer, |reader| read::truth(file, reader))?;
    match_single_tag(positions.iter_mut().map(|position| &mut position.tag).collect(), logs.single_tag());
    Ok(Truth::new(&positions))
}

/// The start of dead reckoning: the true position at `from_s`, and the direction to that at `to_s`.
fn true_start(truth: &Truth, tag: &str, from_s: f64, to_s: f64) -> Option<Start> {
    let course = truth.courses.get(tag)?;
    let (from, to) = (course.at(from_s.max(course.start_s()))?, course.at(to_s)?);
    Some(Start { position: from.truncate(), direction: (to - from).truncate() })
}

/// The start of the tag's walk in the scene, and the direction of the walk's first second.
fn start_of_walk(scene: &Scene, tag: &str) -> Option<Start> {
    let trajectory = scene.walks.iter().find(|walk| walk.tag == tag)?.trajectory()?;
    let (from, to) = (trajectory.position_at(0.0), trajectory.position_at(1.0));
    Some(Start { position: from.truncate(), direction: (to - from).truncate() })
}
