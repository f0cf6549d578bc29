//! `track`: trackers on any log of ranges, time differences or levels.

use std::path::{Path, PathBuf};

use wavewalk_records::{Anchor, FileError, Fingerprints, Output, TruePosition, read};
use wavewalk_tracking::TrackerKind;

use crate::metrics::{self, Truth};
use crate::observer::reading;
use crate::site::Site;
use crate::tracks::{self, Log, Track, Trackers};
use crate::{Accuracy, Error, Observer, Scene, SiteOptions, map, report};

/// About where a hand or a chest carries a tag.
pub(crate) const DEFAULT_TAG_Z: f64 = 1.2;

/// What a log holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogKind {
    /// Distances.
    Ranges,
    /// Time differences of arrival.
    Differences,
    /// Signal strength.
    Levels,
}

/// What to track.
#[derive(Clone, Debug)]
pub struct Options {
    /// The log.
    pub log: PathBuf,
    /// What it holds.
    pub kind: LogKind,
    /// For levels: the database. Without one, the scene's map is made.
    pub fingerprints: Option<PathBuf>,
    /// Where the tags really were.
    pub truth: Option<PathBuf>,
    /// The radio and the anchors.
    pub site: SiteOptions,
    /// All, if there are none.
    pub trackers: Vec<TrackerKind>,
    /// By default that of the tag's walk in the scene, or else 1.2 m.
    pub tag_height_m: Option<f64>,
    /// Whether to track the height, whatever the scene says.
    pub tracks_height: bool,
}

/// What was tracked.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Those that were used.
    pub measurements: usize,
    /// Those in the log.
    pub tags: usize,
    /// Empty without a truth.
    pub accuracies: Vec<Accuracy>,
}

/// A log and its tracks, for the report.
pub(crate) struct Tracked<'a> {
    pub(crate) scene: Option<&'a Scene>,
    pub(crate) options: &'a Options,
    pub(crate) anchors: &'a [Anchor],
    pub(crate) log: &'a Log,
    pub(crate) tracks: &'a [Track],
    pub(crate) truth: &'a Truth,
    pub(crate) accuracies: &'a [Accuracy],
    pub(crate) tag_z: &'a dyn Fn(&str) -> f64,
}

/// Tracks, and writes the tables and the report into a folder.
pub fn track(
    scene: Option<&Scene>,
    options: &Options,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<Outcome, Error> {
    let has_levels = options.kind == LogKind::Levels;
    tracks::admit(&options.trackers, !has_levels, has_levels)?;
    let tag_z = |tag: &str| {
        let walk = scene.and_then(|scene| scene.walks.iter().find(|walk| walk.tag == tag));
        options.tag_height_m.or(walk.map(|walk| walk.height)).unwrap_or(DEFAULT_TAG_Z)
    };
    let Followed { anchors, log, kinds, tracks } = if has_levels {
        on_levels(scene, options, observer)?
    } else {
        on_flights(scene, options, &tag_z, observer)?
    };
    let truth = match &options.truth {
        Some(file) => reading(observer, |warnings| read::truth(file, warnings))?,
        None => Vec::new(),
    };
    let truth = Truth::new(&with_the_logs_tag(truth, &log));

    if !tracks::warn_of_unplaced(&log, &tracks, observer) {
        return Err(FileError::new(
            &options.log,
            format!("gives no position: a tag {}", log.too_few_heard()),
        )
        .into());
    }
    let accuracies = truth.score(&kinds, &tracks);

    let mut output = Output::new(folder)?;
    output.add("tracks.csv", tracks::table(&tracks).bytes())?;
    match &options.truth {
        Some(file) if accuracies.is_empty() => {
            return Err(FileError::new(
                file,
                "covers none of the tracks; are its tags and its clock those of the log?",
            )
            .into());
        }
        Some(_) => output.add("summary.csv", metrics::table(&accuracies).bytes())?,
        None => {}
    }
    let (anchors, log, tracks, truth) = (&anchors, &log, &tracks, &truth);
    let tracked =
        Tracked { scene, options, anchors, log, tracks, truth, accuracies: &accuracies, tag_z: &tag_z };
    output.add("report.html", report::of_track(&tracked)?.as_bytes())?;
    output.publish()?;
    Ok(Outcome { measurements: log.stamps().len(), tags: tracks.len() / kinds.len(), accuracies })
}

struct Followed {
    anchors: Vec<Anchor>,
    log: Log,
    kinds: Vec<TrackerKind>,
    tracks: Vec<Track>,
}

fn on_flights(
    scene: Option<&Scene>,
    options: &Options,
    tag_z: &(dyn Fn(&str) -> f64 + Sync),
    observer: &dyn Observer,
) -> Result<Followed, Error> {
    let (anchors, origin) = anchors_of(scene, &options.site, observer)?;
    let (mut settings, has_differences) =
        (scene.map(|scene| scene.tracking).unwrap_or_default(), options.kind == LogKind::Differences);
    settings.height =
        options.tracks_height.then_some(true).or(options.tag_height_m.map(|_| false)).or(settings.height);
    let trackers = Trackers::new(&options.trackers, has_differences, (&anchors, &origin), settings)?;
    let trackers =
        trackers.in_space(scene.map(|scene| &scene.building), (&anchors, has_differences), observer);
    let log = reading(observer, |warnings| match has_differences {
        true => read::differences(&options.log, &anchors, warnings).map(Log::Differences),
        false => read::ranges(&options.log, &anchors, warnings).map(Log::Ranges),
    })?;
    Ok(Followed { tracks: trackers.follow(&log, tag_z), kinds: trackers.kinds, anchors, log })
}

fn on_levels(scene: Option<&Scene>, options: &Options, observer: &dyn Observer) -> Result<Followed, Error> {
    let site = scene.map_or_else(|| options.site.clone(), |scene| map::for_levels(scene, &options.site));
    let fingerprints = match (&options.fingerprints, scene) {
        (Some(file), _) => reading(observer, |warnings| Fingerprints::read(file, warnings))?,
        (None, Some(scene)) => {
            let recipe = map::Recipe { height_m: options.tag_height_m, ..map::Recipe::default() };
            map::make(&Site::new(scene, &site, observer)?, &recipe, observer)?.fingerprints
        }
        (None, None) => return Err(Error::Call("tracking by levels needs --fingerprints or a scene".into())),
    };
    let anchors = if scene.is_some() || site.anchors.is_some() {
        anchors_of(scene, &site, observer)?.0
    } else {
        Vec::new()
    };
    let levels = reading(observer, |warnings| read::levels(&options.log, &fingerprints.anchors, warnings))?;
    let (kinds, tracks) =
        tracks::follow_levels(&levels, (&fingerprints, &anchors), scene, &options.trackers)?;
    Ok(Followed { anchors, log: Log::Levels(levels), kinds, tracks })
}

/// The anchors, and where they were given.
fn anchors_of(
    scene: Option<&Scene>,
    options: &SiteOptions,
    observer: &dyn Observer,
) -> Result<(Vec<Anchor>, String), Error> {
    match (scene, &options.anchors) {
        (Some(scene), _) => {
            Site::new(scene, options, observer).map(|site| (site.anchors, site.anchors_origin))
        }
        (None, Some(file)) => {
            let anchors = reading(observer, |warnings| read::anchors(file, warnings))?;
            Ok((anchors.into_iter().map(|(anchor, _)| anchor).collect(), file.display().to_string()))
        }
        (None, None) => {
            Err(Error::Call("tracking needs the anchors' places: give a scene or --anchors".into()))
        }
    }
}

/// Where either table has no column of tags, and the other has one tag, they are the same tag.
fn with_the_logs_tag(mut truth: Vec<TruePosition>, log: &Log) -> Vec<TruePosition> {
    if let (Some(true_position), Some((_, tag))) = (truth.first(), log.stamps().next())
        && [&true_position.tag, tag].iter().any(|tag| ***tag == *read::ONLY_TAG)
        && truth.iter().all(|other| other.tag == true_position.tag)
        && log.stamps().all(|(_, other)| other == tag)
    {
        truth.iter_mut().for_each(|true_position| true_position.tag = tag.clone());
    }
    truth
}
