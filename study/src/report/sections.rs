//! The parts that the reports of `run` and `track` share.

use std::collections::BTreeSet;

use glam::{DVec2, DVec3, dvec2};
use wavewalk_building::Building;
use wavewalk_noise::{quantile, sorted};
use wavewalk_records::{Anchor, Fix, Name};
use wavewalk_tracking::rooms::Member;
use wavewalk_tracking::{LevelSettings, Settings, TrackerKind};

use super::chart::{Axis, Chart, Series, Style};
use super::page::{Block, Section, Table, metres};
use super::plan::Plan;
use super::{BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SAND, SKY, VERMILION};
use crate::metrics::Truth;
use crate::tracks::Track;
use crate::{Accuracy, RoomScore};

/// More tags than this would hide the plan.
const MOST_TAGS_DRAWN: usize = 4;
/// A track is drawn with a break where it has no fix for this long.
const BREAK_S: f64 = 5.0;

pub(super) fn colour(tracker: TrackerKind) -> &'static str {
    match tracker {
        TrackerKind::LeastSquares => ORANGE,
        TrackerKind::PlainEkf => GREEN,
        TrackerKind::Ekf => BLUE,
        TrackerKind::HybridBaseline => GREY,
        TrackerKind::Hybrid => PURPLE,
        TrackerKind::Nearest => SAND,
        TrackerKind::ViterbiCurrent => SKY,
        TrackerKind::Viterbi => VERMILION,
        TrackerKind::Analytical => "#999933",
        TrackerKind::Taylor => "#44aa99",
        TrackerKind::RandomWalkEkf => "#88ccee",
        TrackerKind::Pdr => "#aa4499",
        TrackerKind::Fusion => "#882255",
        TrackerKind::Particle => "#332288",
    }
}

/// The figures of the last tracker, which is the most able.
pub(super) fn headlines(accuracies: &[Accuracy]) -> Vec<(String, String)> {
    let of_last = accuracies.last().into_iter().flat_map(|accuracy| {
        let figures = [
            ("mean error", accuracy.mean_m()),
            ("90% of fixes within", accuracy.quantile_m(0.9)),
            ("largest error", accuracy.max_m()),
        ];
        figures.map(|(what, error_m)| (format!("{error_m:.2} m"), format!("{what} ({})", accuracy.tracker)))
    });
    of_last.collect()
}

/// The plan of each storey that the truth or the tracks visit. A truth without heights is at `usual_z`.
pub(super) fn tracks(
    (building, usual_z): (Option<&Building>, f64),
    anchors: &[Anchor],
    truth: &Truth,
    tracks: &[Track],
) -> Section {
    let by_tag: Vec<_> = tracks.chunk_by(|a, b| a.tag == b.tag).collect();
    let drawn = &by_tag[..by_tag.len().min(MOST_TAGS_DRAWN)];
    let is_drawn = |tag: &Name| drawn.is_empty() || drawn.iter().any(|of_tag| of_tag[0].tag == *tag);
    let courses: Vec<_> = truth.0.iter().filter(|(tag, _)| is_drawn(tag)).take(MOST_TAGS_DRAWN).collect();
    let storey_of =
        |z: f64| building.map_or(0, |own| own.storey_nearest(if z.is_nan() { usual_z } else { z }));
    let true_places = || {
        courses
            .iter()
            .flat_map(|(_, course)| course.samples.iter().map(|sample| sample.1).chain([DVec3::NAN]))
    };

    // The view follows the most able tracker, and not its wildest fixes.
    let fixes = || drawn.iter().filter_map(|of_tag| of_tag.last()).flat_map(|track| &track.fixes);
    let [xs, ys] = [0, 1].map(|axis| sorted(fixes().map(|fix| fix.position[axis])));
    let bulk = [0.01, 0.99].map(|share| dvec2(quantile(&xs, share), quantile(&ys, share)));
    let shown = || true_places().map(DVec3::truncate).chain(bulk).filter(|place| place.is_finite());

    let of_storey = |storey: usize| {
        let z = building.and_then(|own| own.levels().nth(storey)).map_or(usual_z, |level| level.floor_z);
        let mut plan = Plan::new("Plan with anchors and tracks", (building, z), anchors, shown());
        let here = |place: DVec3| if storey_of(place.z) == storey { place.truncate() } else { DVec2::NAN };
        let of_first_tag = drawn.first().copied().unwrap_or_default();
        for (index, first) in of_first_tag.iter().enumerate() {
            let of_tracker = drawn.iter().copied().flatten().filter(|track| track.tracker == first.tracker);
            let places = of_tracker.flat_map(|track| with_breaks(&track.fixes));
            let width = if index + 1 == of_first_tag.len() { 2.2 } else { 1.1 };
            plan.line(first.tracker.name(), colour(first.tracker), width, places.map(here));
        }
        if !courses.is_empty() {
            plan.line("truth", INK, 1.2, true_places().map(here));
        }
        for (tag, course) in courses.iter().filter(|(_, course)| storey_of(course.samples[0].1.z) == storey) {
            plan.dot(&format!("{tag} starts"), course.samples[0].1.truncate());
        }
        Block::Plan(plan)
    };
    let storeys: BTreeSet<_> =
        true_places().chain(fixes().map(|fix| fix.position)).map(|place| storey_of(place.z)).collect();
    let (title, mut text) = match drawn.is_empty() {
        true => ("Walks", "Where the tags go.".to_owned()),
        false => (
            "Tracks",
            "Where each tracker puts the tag. Click a name in the legend to hide its line.".to_owned(),
        ),
    };
    let tags = if drawn.is_empty() { truth.0.len() } else { by_tag.len() };
    if tags > MOST_TAGS_DRAWN {
        text += &format!(" {MOST_TAGS_DRAWN} of the {tags} tags are drawn.");
    }
    Section { title, text, blocks: storeys.into_iter().map(of_storey).collect() }
}

fn with_breaks(fixes: &[Fix]) -> impl Iterator<Item = DVec3> {
    let stretches = fixes.chunk_by(|a, b| b.time_s - a.time_s < BREAK_S);
    stretches.flat_map(|stretch| stretch.iter().map(|fix| fix.position).chain([DVec3::NAN]))
}

pub(super) fn accuracy(accuracies: &[Accuracy], truth: &Truth, tracks: &[Track]) -> Option<Section> {
    let first_tag = &tracks.iter().find(|track| truth.errors_m(track).next().is_some())?.tag;
    let mut table =
        Table::new(["tracker"].into_iter().chain(Accuracy::HEADINGS).chain(["total distance", "fixes"]));
    for accuracy in accuracies {
        let figures = accuracy
            .figures_m()
            .map(metres)
            .into_iter()
            .chain([metres(accuracy.distance_error_m), accuracy.fixes().to_string()]);
        table.row(Some(colour(accuracy.tracker)), accuracy.tracker.name(), figures);
    }

    // A few wild fixes would squeeze all the others against the axis.
    let largest_m =
        accuracies.iter().map(|own| own.max_m().min(3.0 * own.quantile_m(0.95))).fold(0.0, f64::max);
    let errors = Axis::holding("error (m)", [0.0, largest_m]);
    let series = |tracker: TrackerKind, points| Series {
        name: tracker.name().into(),
        colour: colour(tracker),
        style: Style::Line,
        points,
    };
    let distributions = accuracies.iter().map(|accuracy| {
        let shares = (0..=500).map(|step| f64::from(step) / 500.0);
        series(
            accuracy.tracker,
            shares.map(|share| dvec2(accuracy.quantile_m(share), 100.0 * share)).collect(),
        )
    });
    let shares = Axis::holding("fixes within that error (%)", [0.0, 100.0]);
    let distribution = Chart::new("Distribution of the errors", &errors, &shares, distributions.collect());

    let of_tag = || tracks.iter().filter(|track| track.tag == *first_tag);
    let times_s = || of_tag().flat_map(|track| &track.fixes).map(|fix| fix.time_s);
    let start_s = times_s().fold(f64::INFINITY, f64::min);
    let histories = of_tag().map(|track| {
        series(
            track.tracker,
            truth.errors_m(track).map(|(time_s, error_m)| dvec2(time_s - start_s, error_m)).collect(),
        )
    });
    let times = Axis::holding("time since the first fix (s)", times_s().map(|time_s| time_s - start_s));
    let history = Chart::new(format!("Error of {first_tag} over time"), &times, &errors, histories.collect());

    Some(Section {
        title: "Position error",
        text: "The horizontal distance from each fix to where the tag was at that time, in metres.".into(),
        blocks: vec![Block::Table(table), Block::Chart(distribution), Block::Chart(history)],
    })
}

pub(super) fn rooms(RoomScore(shares): RoomScore) -> Section {
    let mut table = Table::new(["predictor", "right"]);
    Member::NAMES
        .into_iter()
        .zip(shares)
        .for_each(|(name, share)| table.row(None, name, [format!("{:.1}%", 100.0 * share)]));
    Section {
        title: "Rooms",
        text: "How often the room is told right from signal strength alone.".into(),
        blocks: vec![Block::Table(table)],
    }
}

/// A chart of dots for each anchor that has any, all on the same axes.
pub(super) fn per_anchor(
    anchors: &[Anchor],
    labels: [&'static str; 2],
    points: Vec<Vec<DVec2>>,
) -> Vec<Block> {
    let [x, y] =
        [0, 1].map(|axis| Axis::holding(labels[axis], points.iter().flatten().map(|point| point[axis])));
    let heard = anchors.iter().zip(points).filter(|(_, points)| !points.is_empty());
    let chart = |(anchor, points): (&Anchor, _)| {
        let dots = Series { name: String::new(), colour: BLUE, style: Style::Dots, points };
        Block::Chart(Chart::new(format!("Anchor {}", anchor.id), &x, &y, vec![dots]))
    };
    heard.map(chart).collect()
}

pub(super) fn place_of(anchor: &Anchor) -> String {
    format!("{:.2}, {:.2}, {:.2}", anchor.position.x, anchor.position.y, anchor.position.z)
}

pub(super) fn filter_settings(settings: Settings) -> (&'static str, String) {
    let Settings { agility_m_per_s, range_sigma_m, gate_sigmas, plain_range_sigma_m, .. } = settings;
    let ekf = format!("ekf expects {range_sigma_m} m of range error and gates at {gate_sigmas} σ");
    ("Filters", format!("agility {agility_m_per_s} m/s; {ekf}; ekf-plain expects {plain_range_sigma_m} m"))
}

pub(super) fn level_settings(own: LevelSettings) -> (&'static str, String) {
    let windows = format!(
        "the {} strongest anchors of each {} s, within {} dB",
        own.strongest, own.window_s, own.sigma_db
    );
    (
        "Fingerprinting",
        format!(
            "{windows}; {} paths at up to {} m/s, settled after {} s",
            own.paths, own.max_speed_m_per_s, own.lag_s
        ),
    )
}

/// A file's name without its folders, which are no business of a report's reader.
pub(super) fn file_name(file: &std::path::Path) -> String {
    file.file_name().unwrap_or(file.as_os_str()).to_string_lossy().into_owned()
}
