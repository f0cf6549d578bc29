//! `track`: trackers on any log of ranges or time differences.

use std::path::{Path, PathBuf};

use wavewalk_records::{Anchor, FileError, Output, TruePosition, read};
use wavewalk_tracking::TrackerKind;

use crate::metrics::{self, Truth};
use crate::observer::reading;
use crate::site::Site;
use crate::tracks::{self, Log, Track, Trackers};
use crate::{Accuracy, Error, Observer, Scene, SiteOptions, report};

/// About where a hand or a chest carries a tag.
const DEFAULT_TAG_Z: f64 = 1.2;

/// What to track.
#[derive(Clone, Debug)]
pub struct Options {
    /// The log.
    pub log: PathBuf,
    /// Whether the log is of time differences, not of ranges.
    pub holds_differences: bool,
    /// Where the tags really were.
    pub truth: Option<PathBuf>,
    /// The radio and the anchors.
    pub site: SiteOptions,
    /// All, if there are none.
    pub trackers: Vec<TrackerKind>,
    /// By default that of the tag's walk in the scene, or else 1.2 m.
    pub tag_height_m: Option<f64>,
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
    let (anchors, origin) = anchors_of(scene, &options.site, observer)?;
    let settings = scene.map(|scene| scene.tracking).unwrap_or_default();
    let trackers =
        Trackers::new(&options.trackers, options.holds_differences, (&anchors, &origin), settings)?;
    let log = reading(observer, |warnings| match options.holds_differences {
        true => read::differences(&options.log, &anchors, warnings).map(Log::Differences),
        false => read::ranges(&options.log, &anchors, warnings).map(Log::Ranges),
    })?;
    let truth = match &options.truth {
        Some(file) => reading(observer, |warnings| read::truth(file, warnings))?,
        None => Vec::new(),
    };
    let truth = Truth::new(&with_the_logs_tag(truth, &log));

    let tag_z = |tag: &str| {
        let walk = scene.and_then(|scene| scene.walks.iter().find(|walk| walk.tag == tag));
        options.tag_height_m.or(walk.map(|walk| walk.height)).unwrap_or(DEFAULT_TAG_Z)
    };
    let tracks = trackers.follow(&log, &tag_z);
    if !tracks::warn_of_unplaced(&log, &tracks, observer) {
        return Err(FileError::new(
            &options.log,
            format!("gives no position: a tag {}", log.too_few_heard()),
        )
        .into());
    }
    let accuracies = truth.score(&trackers.kinds, &tracks);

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
    Ok(Outcome { measurements: log.stamps().len(), tags: tracks.len() / trackers.kinds.len(), accuracies })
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
