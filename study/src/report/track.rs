//! The report of `track`.

use glam::{DVec2, DVec3, dvec2};
use wavewalk_noise::{quantile, sorted};
use wavewalk_records::Range;

use super::page::{Block, Page, Section, Table, counted, metres};
use super::sections::{self, file_name};
use super::storeys;
use crate::Error;
use crate::track::Tracked;
use crate::tracks::Log;

pub(crate) fn of_track(tracked: &Tracked) -> Result<String, Error> {
    let &Tracked { scene, options, anchors, log, tracks, truth, accuracies, rooms, tag_z } = tracked;
    let tags = tracks.chunk_by(|a, b| a.tag == b.tag).count();
    let times_s = || log.stamps().map(|(time_s, _)| time_s);
    let duration_s = times_s().last().unwrap_or(0.0) - times_s().next().unwrap_or(0.0);
    let lead = format!(
        "{} of {}, over {duration_s:.1} s.",
        counted(log.stamps().len(), log.noun()),
        counted(tags, "tag"),
    );
    let sections = [
        Some(sections::tracks(
            (scene.map(|scene| &scene.building), tag_z(&tracks[0].tag)),
            anchors,
            truth,
            tracks,
        )),
        sections::accuracy(accuracies, truth, tracks),
        rooms.map(sections::rooms),
        scene.and_then(|scene| storeys::section(&scene.building, truth, tracks)),
        if let Log::Ranges(ranges) = log { Some(ranges_section(tracked, ranges)) } else { None },
    ];
    let files = [
        ("Scene", scene.map(|scene| &scene.source.file)),
        ("Anchors", options.site.anchors.as_ref()),
        ("Ranges", options.ranges.as_ref()),
        ("Time differences", options.differences.as_ref()),
        ("Levels", options.levels.as_ref()),
        ("Inertial readings", options.inertial.as_ref()),
        ("Classifier", options.classifier.as_ref()),
        ("Fingerprints", options.fingerprints.as_ref()),
        ("Truth", options.truth.as_ref()),
    ];
    let mut settings: Vec<_> =
        files.into_iter().filter_map(|(what, file)| Some((what, file_name(file?)))).collect();
    settings.push(("Tag height", format!("{} m for {}", tag_z(&tracks[0].tag), tracks[0].tag)));
    settings.push(match log {
        Log::Levels(_) => {
            sections::level_settings(scene.map(|scene| scene.fingerprinting).unwrap_or_default())
        }
        _ => sections::filter_settings(scene.map(|scene| scene.tracking).unwrap_or_default()),
    });
    let page = Page {
        kind: "Tracked log",
        title: scene.map_or_else(|| file_name(options.first_log()), |scene| scene.name.clone()),
        lead,
        headlines: sections::headlines(accuracies),
        sections: sections.into_iter().flatten().collect(),
        settings,
    };
    Ok(page.render()?)
}

/// The first tag's range errors if there is a truth for it, and else its ranges.
fn ranges_section(tracked: &Tracked, ranges: &[Range]) -> Section {
    let Range { time_s: start_s, tag, .. } = &ranges[0];
    let course = tracked.truth.0.get(tag);
    let mut points = vec![Vec::<DVec2>::new(); tracked.anchors.len()];
    for range in ranges.iter().filter(|range| range.tag == *tag) {
        let distance_to = |place: DVec3| {
            (if place.z.is_nan() { place.with_z((tracked.tag_z)(tag)) } else { place })
                .distance(tracked.anchors[range.anchor].position)
        };
        let expected_m = course.map_or(Some(0.0), |course| course.at(range.time_s).map(distance_to));
        points[range.anchor]
            .extend(expected_m.map(|expected_m| dvec2(range.time_s - start_s, range.range_m - expected_m)));
    }
    let mut table = Table::new(["anchor", "x, y, z (m)", "ranges", "least (m)", "median (m)", "most (m)"]);
    for (anchor, points) in tracked.anchors.iter().zip(&points) {
        let values_m = sorted(points.iter().map(|point| point.y));
        let figures = [0.0, 0.5, 1.0].map(|share| metres(quantile(&values_m, share)));
        table.row(
            None,
            &*anchor.id,
            [sections::place_of(anchor), points.len().to_string()].into_iter().chain(figures),
        );
    }
    let (title, text, label) = match course {
        Some(_) => (
            "Range error",
            format!("How much longer each range of {tag} is than the straight line."),
            "range error (m)",
        ),
        None => ("Ranges", format!("The ranges of {tag}, as they were logged."), "range (m)"),
    };
    let mut blocks = vec![Block::Table(table)];
    blocks.extend(sections::per_anchor(tracked.anchors, ["time since the first range (s)", label], points));
    Section { title, text, blocks }
}
