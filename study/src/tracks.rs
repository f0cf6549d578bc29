//! Runs trackers over a log.

use indexmap::IndexMap;
use rayon::prelude::*;
use wavewalk_records::read::LEAST_RANGE_M;
use wavewalk_records::{Anchor, Difference, FileError, Fix, Name, Range, Rows, write};
use wavewalk_tracking::{DifferenceEkf, Layout, Settings, TrackerKind};

use crate::{Error, Observer};

/// One tracker's fixes of one tag.
pub(crate) struct Track {
    pub(crate) tag: Name,
    pub(crate) tracker: TrackerKind,
    pub(crate) fixes: Vec<Fix>,
}

/// Measurements in the order of time.
pub(crate) enum Log {
    Ranges(Vec<Range>),
    Differences(Vec<Difference>),
}

impl Log {
    /// The time and the tag of each measurement.
    pub(crate) fn stamps(&self) -> Box<dyn ExactSizeIterator<Item = (f64, &Name)> + '_> {
        match self {
            Self::Ranges(ranges) => Box::new(ranges.iter().map(|range| (range.time_s, &range.tag))),
            Self::Differences(differences) => Box::new(differences.iter().map(|own| (own.time_s, &own.tag))),
        }
    }

    /// What one measurement is called.
    pub(crate) fn noun(&self) -> &'static str {
        if matches!(self, Self::Ranges(_)) { "range" } else { "time difference" }
    }

    /// Why a tag of this log has no position.
    pub(crate) fn too_few_heard(&self) -> &'static str {
        match self {
            Self::Ranges(_) => "never has ranges to three anchors, not on one line, within a few seconds",
            Self::Differences(_) => "has no blink that four anchors hear, not on one line",
        }
    }
}

/// The trackers to run, and what they are told.
pub(crate) struct Trackers {
    pub(crate) kinds: Vec<TrackerKind>,
    layout: Layout,
    settings: Settings,
}

impl Trackers {
    /// With none chosen, all that suit the measurements run. `origin` is where the anchors were given.
    pub(crate) fn new(
        chosen: &[TrackerKind],
        takes_differences: bool,
        (anchors, origin): (&[Anchor], &str),
        settings: Settings,
    ) -> Result<Self, Error> {
        let suits = |kind: &TrackerKind| !takes_differences || *kind == TrackerKind::Ekf;
        if let Some(kind) = chosen.iter().find(|kind| !suits(kind)) {
            return Err(Error::Call(format!(
                "the tracker {kind} needs ranges; only ekf takes time differences"
            )));
        }
        let layout = if takes_differences { Layout::for_differences(anchors) } else { Layout::new(anchors) };
        let layout = layout.map_err(|cause| FileError::new(origin.as_ref(), cause))?;
        let kinds = TrackerKind::ALL
            .into_iter()
            .filter(suits)
            .filter(|kind| chosen.is_empty() || chosen.contains(kind));
        Ok(Self { kinds: kinds.collect(), layout, settings })
    }

    /// A track for each tag and tracker.
    pub(crate) fn follow(&self, log: &Log, tag_z: &(dyn Fn(&str) -> f64 + Sync)) -> Vec<Track> {
        match log {
            Log::Ranges(ranges) => self.for_each_tag(
                ranges,
                |range| &range.tag,
                |kind, ranges| {
                    let mut tracker = kind.start(&self.layout, tag_z(&ranges[0].tag), self.settings);
                    let possible = ranges.iter().filter(|range| range.range_m > LEAST_RANGE_M);
                    let mut fixes: Vec<_> = possible.filter_map(|range| tracker.update(range)).collect();
                    fixes.extend(tracker.finish());
                    fixes
                },
            ),
            Log::Differences(differences) => self.for_each_tag(
                differences,
                |own| &own.tag,
                |_, differences| {
                    let mut filter =
                        DifferenceEkf::new(&self.layout, tag_z(&differences[0].tag), self.settings);
                    let blinks =
                        differences.chunk_by(|a, b| (a.time_s, a.reference) == (b.time_s, b.reference));
                    blinks.filter_map(|blink| filter.update(blink)).collect()
                },
            ),
        }
    }

    fn for_each_tag<M: Sync>(
        &self,
        measurements: &[M],
        tag_of: fn(&M) -> &Name,
        follow: impl Fn(TrackerKind, &[&M]) -> Vec<Fix> + Sync,
    ) -> Vec<Track> {
        let mut by_tag = IndexMap::<&Name, Vec<&M>>::new();
        for measurement in measurements {
            by_tag.entry(tag_of(measurement)).or_default().push(measurement);
        }
        by_tag.sort_keys();
        let jobs: Vec<_> =
            by_tag.iter().flat_map(|log| self.kinds.iter().map(move |&kind| (log, kind))).collect();
        let tracks = jobs.into_par_iter().map(|((&tag, own), kind)| Track {
            tag: tag.clone(),
            tracker: kind,
            fixes: follow(kind, own),
        });
        tracks.collect()
    }
}

/// `tracks.csv`.
pub(crate) fn table(tracks: &[Track]) -> Rows {
    write::tracks(tracks.iter().map(|track| (&*track.tag, track.tracker.name(), &track.fixes[..])))
}

/// Warns of the tags that have no fix at all, and says whether any tag has one.
pub(crate) fn warn_of_unplaced(log: &Log, tracks: &[Track], observer: &dyn Observer) -> bool {
    let has_fixes = |tracks: &[Track]| tracks.iter().any(|track| !track.fixes.is_empty());
    let mut unplaced = tracks.chunk_by(|a, b| a.tag == b.tag).filter(|of_tag| !has_fixes(of_tag));
    if let Some(first) = unplaced.next().filter(|_| has_fixes(tracks)) {
        let others = Some(unplaced.count())
            .filter(|&count| count > 0)
            .map(|count| format!(" (and so for {count} more)"));
        observer.warn(&format!(
            "the tag {:?} has no position: it {}{}",
            first[0].tag,
            log.too_few_heard(),
            others.unwrap_or_default()
        ));
    }
    has_fixes(tracks)
}
