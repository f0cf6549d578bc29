//! The report of `track`.

use std::path::Path;

use glam::{DVec2, dvec2};
use wavewalk_evaluate::{Findings, TrackOptions, TrackedLogs};
use wavewalk_noise::{quantile, sorted};
use wavewalk_records::{Log, Range};
use wavewalk_scene::{Error, Scene, tag_z_in};

use crate::measurements::scatter_per_anchor;
use crate::page::{Block, Page, Section, Setting, Table};
use crate::position_error::{error_headlines, position_error_section, rooms_section, storeys_section};
use crate::settings::{file_setting, filter_setting, fingerprinting_setting};
use crate::text::{coordinates, counted, file_name, three_decimals};
use crate::track_plans::tracks_section;

/// Renders the report of tracked logs as HTML: the tracks, their errors if there is a ground truth, and the
/// logged ranges. `scene` and `options` must be those that the logs were tracked with.
pub fn track_report(
    scene: Option<&Scene>,
    options: &TrackOptions,
    tracked: &TrackedLogs,
) -> Result<String, Error> {
    let TrackedLogs { anchors, log, tracks, truth, accuracies, rooms, by_storey, .. } = tracked;
    let tag_z = |tag: &str| tag_z_in(scene, options.tag_height_m, tag);
    let first_tag = &tracks[0].tag;

    let building = scene.map(|scene| &scene.building);
    let mut sections = Vec::from_iter(tracked.findings.as_ref().map(diagnosis_section));
    sections.push(tracks_section(building, tag_z(first_tag), anchors, truth, tracks));
    sections.extend(position_error_section(accuracies, truth, tracks));
    sections.extend(rooms.map(rooms_section));
    sections.extend(storeys_section(by_storey));
    if let Log::Ranges(ranges) = log {
        sections.push(ranges_section(tracked, ranges, tag_z(&ranges[0].tag)));
    }

    let mut settings = input_files(scene, options);
    settings.push(Setting::new("Tag height", format!("{} m for {first_tag}", tag_z(first_tag))));
    settings.push(match log {
        Log::Rssi(_) => fingerprinting_setting(scene.map(|scene| scene.fingerprinting).unwrap_or_default()),
        _ => filter_setting(scene.map(|scene| scene.tracking).unwrap_or_default()),
    });

    let page = Page {
        kind: "Tracked log",
        title: scene.map_or_else(|| file_name(options.first_log()), |scene| scene.name.clone()),
        lead: lead(tracked),
        headlines: error_headlines(accuracies),
        sections,
        settings,
    };
    page.render()
}

fn diagnosis_section(Findings { faults, misfit_m }: &Findings) -> Section {
    let found = match faults.is_empty() {
        true => "No fault was found in the log.".into(),
        false => faults.iter().map(|fault| format!("Warning: {fault}.")).collect::<Vec<_>>().join(" "),
    };
    let misfit = format!(
        " A round's measurements miss their least-squares position by {misfit_m:.2} m in the median."
    );
    Section::new("Diagnosis", found + if misfit_m.is_finite() { &misfit } else { "" }, [])
}

fn lead(tracked: &TrackedLogs) -> String {
    let log = &tracked.log;
    let tag_count = tracked.tracks.chunk_by(|a, b| a.tag == b.tag).count();
    let times_s = || log.stamps().map(|(time_s, _)| time_s);
    let duration_s = times_s().last().unwrap_or(0.0) - times_s().next().unwrap_or(0.0);
    let measurements = counted(log.stamps().len(), log.noun());
    format!("{measurements} of {}, over {duration_s:.1} s.", counted(tag_count, "tag"))
}

fn input_files(scene: Option<&Scene>, options: &TrackOptions) -> Vec<Setting> {
    let files: [(_, Option<&Path>); _] = [
        ("Scene", scene.map(|scene| &*scene.source.file)),
        ("Anchors", options.site.anchors.as_deref()),
        ("Ranges", options.ranges.as_deref()),
        ("TDoA", options.tdoa.as_deref()),
        ("RSSI", options.rssi.as_deref()),
        ("IMU", options.imu.as_deref()),
        ("NLOS classifier", options.classifier.as_deref()),
        ("Fingerprints", options.fingerprints.as_deref()),
        ("Ground truth", options.truth.as_deref()),
    ];
    files.into_iter().filter_map(|(name, file)| Some(file_setting(name, file?))).collect()
}

/// Shows the range errors of the log's first tag, anchor by anchor. If that tag has no ground truth, the
/// section shows its ranges instead. A true position without a height is taken to be at `tag_z`.
fn ranges_section(tracked: &TrackedLogs, ranges: &[Range], tag_z: f64) -> Section {
    let Range { time_s: start_s, tag, .. } = &ranges[0];
    let anchors = &tracked.anchors;
    let trajectory = tracked.truth.courses.get(tag);
    let mut points_by_anchor = vec![Vec::<DVec2>::new(); anchors.len()];
    for range in ranges.iter().filter(|range| range.tag == *tag) {
        let mut value_m = range.range_m;
        if let Some(trajectory) = trajectory {
            let Some(position) = trajectory.at(range.time_s) else { continue };
            let position = if position.z.is_nan() { position.with_z(tag_z) } else { position };
            value_m -= position.distance(anchors[range.anchor].position);
        }
        points_by_anchor[range.anchor].push(dvec2(range.time_s - start_s, value_m));
    }

    let mut table =
        Table::new(["anchor", "x, y, z (m)", "ranges", "minimum (m)", "median (m)", "maximum (m)"]);
    for (anchor, points) in anchors.iter().zip(&points_by_anchor) {
        let values_m = sorted(points.iter().map(|point| point.y));
        let [min, median, max] =
            [0.0, 0.5, 1.0].map(|fraction| three_decimals(quantile(&values_m, fraction)));
        table
            .add_row(&*anchor.id, [coordinates(anchor.position), points.len().to_string(), min, median, max]);
    }
    let (title, text, y_label) = if trajectory.is_some() {
        ("Range error", format!("Each measured range of {tag} minus the true distance."), "range error (m)")
    } else {
        ("Ranges", format!("The ranges of {tag}, as they were logged."), "range (m)")
    };
    let mut blocks = vec![Block::Table(table)];
    blocks.extend(scatter_per_anchor(anchors, "time since the first range (s)", y_label, points_by_anchor));
    Section::new(title, text, blocks)
}
