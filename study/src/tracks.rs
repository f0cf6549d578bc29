//! Runs trackers over a log.

use indexmap::IndexMap;
use rayon::prelude::*;
use wavewalk_records::{Fix, Name, Range, Rows, write};
use wavewalk_tracking::{Layout, Settings, TrackerKind};

/// One tracker's fixes of one tag.
pub(crate) struct Track {
    pub(crate) tag: Name,
    pub(crate) tracker: TrackerKind,
    pub(crate) fixes: Vec<Fix>,
}

/// The trackers to run, and what they are told.
pub(crate) struct Trackers<'a> {
    pub(crate) kinds: Vec<TrackerKind>,
    layout: Layout,
    settings: Settings,
    tag_z: &'a (dyn Fn(&str) -> f64 + Sync),
}

impl<'a> Trackers<'a> {
    /// With none chosen, all run.
    pub(crate) fn new(
        chosen: &[TrackerKind],
        layout: Layout,
        settings: Settings,
        tag_z: &'a (dyn Fn(&str) -> f64 + Sync),
    ) -> Self {
        let kinds =
            TrackerKind::ALL.into_iter().filter(|kind| chosen.is_empty() || chosen.contains(kind)).collect();
        Self { kinds, layout, settings, tag_z }
    }

    /// A track for each tag and tracker, from ranges in the order of time.
    pub(crate) fn follow(&self, ranges: &[Range]) -> Vec<Track> {
        let mut by_tag = IndexMap::<&Name, Vec<&Range>>::new();
        for range in ranges {
            by_tag.entry(&range.tag).or_default().push(range);
        }
        by_tag.sort_keys();
        let jobs: Vec<_> =
            by_tag.iter().flat_map(|log| self.kinds.iter().map(move |&kind| (log, kind))).collect();
        let tracks = jobs.into_par_iter().map(|((&tag, ranges), kind)| {
            let mut tracker = kind.start(&self.layout, (self.tag_z)(tag), self.settings);
            let mut fixes: Vec<_> = ranges.iter().filter_map(|range| tracker.update(range)).collect();
            fixes.extend(tracker.finish());
            Track { tag: tag.clone(), tracker: kind, fixes }
        });
        tracks.collect()
    }
}

/// `tracks.csv`.
pub(crate) fn table(tracks: &[Track]) -> Rows {
    write::tracks(tracks.iter().map(|track| (&*track.tag, track.tracker.name(), &track.fixes[..])))
}

/// Warns of each tag that has no fix at all, and says whether any tag has one.
pub(crate) fn warn_of_unplaced(tracks: &[Track], observer: &dyn crate::Observer) -> bool {
    let has_fixes = |tracks: &[Track]| tracks.iter().any(|track| !track.fixes.is_empty());
    if has_fixes(tracks) {
        for unplaced in tracks.chunk_by(|a, b| a.tag == b.tag).filter(|of_tag| !has_fixes(of_tag)) {
            observer.warn(&format!("the tag {:?} has no position: it {TOO_FEW_HEARD}", unplaced[0].tag));
        }
    }
    has_fixes(tracks)
}

pub(crate) const TOO_FEW_HEARD: &str =
    "never has ranges to three anchors, not on one line, within a few seconds";
