//! Tracks, their rows in `tracks.csv`, and the warning about tags that have no fix.

use wavewalk_records::write::TrackRows;
use wavewalk_records::{Fix, Log, Name, Rows, write};
use wavewalk_scene::Observer;
use wavewalk_tracking::TrackerKind;

/// One tracker's fixes of one tag.
pub struct Track {
    /// The tag that was tracked.
    pub tag: Name,
    /// The tracker that gave the fixes.
    pub tracker: TrackerKind,
    /// The fixes in time order. There are none if the tracker never found the tag.
    pub fixes: Vec<Fix>,
}

/// The rows of `tracks.csv`.
pub fn tracks_table(tracks: &[Track]) -> Rows {
    write::tracks(tracks.iter().map(|Track { tag, tracker, fixes }| TrackRows {
        tag,
        tracker: tracker.name(),
        fixes,
    }))
}

/// Warns of the tags that no tracker has a fix for. The tracks are sorted by tag.
/// If no tag has a fix, it returns false without a warning, and leaves the message to the caller.
pub fn warn_of_tags_without_fix<'a>(
    log: &Log,
    tracks: impl IntoIterator<Item = &'a Track>,
    observer: &dyn Observer,
) -> bool {
    let tracks: Vec<_> = tracks.into_iter().collect();
    let has_fix = |tracks: &[&Track]| tracks.iter().any(|track| !track.fixes.is_empty());
    if !has_fix(&tracks) {
        return false;
    }
    let mut without_fix = tracks.chunk_by(|a, b| a.tag == b.tag).filter(|of_tag| !has_fix(of_tag));
    if let Some(first) = without_fix.next() {
        let others = match without_fix.count() {
            0 => String::new(),
            count => format!(" (and so for {count} more)"),
        };
        observer.warn(&format!(
            "the tag {:?} has no position: it {}{others}",
            first[0].tag,
            no_fix_reason(log)
        ));
    }
    true
}

/// The likely reason why a tag of this log has no fix, as words that follow "the tag".
pub fn no_fix_reason(log: &Log) -> &'static str {
    match log {
        Log::Ranges(_) => "never has ranges to three anchors, not on one line, within a few seconds",
        Log::Tdoa(_) => "never has differences that join four anchors, not on one line, within a second",
        Log::Rssi(_) | Log::Imu(_) => "is never heard",
    }
}
