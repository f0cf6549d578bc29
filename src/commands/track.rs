//! `track`: runs trackers on logs, and scores them if there is a ground truth.

use std::path::Path;

use anyhow::Result;
use wavewalk_evaluate::{Accuracy, DeadReckoning, TrackOptions, summary_table, track};
use wavewalk_records::Output;
use wavewalk_report::track_report;
use wavewalk_scene::{Observer, Scene};

use crate::arguments::tracking::TrackArgs;
use crate::commands::summaries::{count, error_table, file_line, percent, room_accuracy};
use crate::commands::track_files::write_tracks;

/// The distance walked by dead reckoning is printed for at most this many tags.
const MAX_LISTED_TAGS: usize = 10;

pub(super) fn execute(
    arguments: TrackArgs,
    seed: u64,
    out: &Path,
    observer: &dyn Observer,
) -> Result<String> {
    let scene = arguments.scene.map(|file| Scene::load(&file, observer)).transpose()?;
    let options = TrackOptions {
        ranges: arguments.ranges,
        tdoa: arguments.tdoa,
        rssi: arguments.rssi,
        imu: arguments.imu,
        mount: arguments.mount,
        start: arguments.start,
        classifier: arguments.classifier,
        seed,
        fingerprints: arguments.fingerprints,
        truth: arguments.truth,
        site: arguments.site.into(),
        trackers: arguments.trackers.kinds,
        tag_height_m: arguments.tag_height,
        tracks_height: arguments.tracks_height,
    };
    let outcome = track(scene.as_ref(), &options, observer)?;

    let mut output = Output::new(out)?;
    write_tracks(&mut output, &outcome.tracks, &outcome.steps_and_rooms)?;
    if options.truth.is_some() {
        output.add("summary.csv", summary_table(&outcome.accuracies).bytes())?;
    }
    output.add("report.html", track_report(scene.as_ref(), &options, &outcome)?.as_bytes())?;
    output.publish()?;

    let tags = if outcome.tags == 1 { "one tag".into() } else { format!("{} tags", outcome.tags) };
    let mut lines = vec![format!("{} measurements of {tags}.", count(outcome.measurements))];
    for DeadReckoning { tag, length_m, start_to_end_m } in outcome.dead_reckoning.iter().take(MAX_LISTED_TAGS)
    {
        lines.push(format!(
            "{tag} walks {length_m:.2} m by dead reckoning, and ends {start_to_end_m:.2} m from its start."
        ));
    }
    if !outcome.accuracies.is_empty() {
        lines.push(error_table(&outcome.accuracies));
    }
    for Accuracy { tracker, within_ellipse, .. } in
        outcome.accuracies.iter().filter(|it| it.within_ellipse.is_finite())
    {
        lines.push(format!(
            "{} of the fixes of {tracker} lie within their own 95% ellipse.",
            percent(*within_ellipse, 0)
        ));
    }
    lines.extend(outcome.rooms.map(room_accuracy));
    lines.push(file_line("Report", out, "report.html"));
    Ok(lines.join("\n"))
}
