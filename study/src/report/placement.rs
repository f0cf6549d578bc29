//! The report of `place`.

use glam::{DVec2, dvec2};

use super::chart::{Axis, Chart, Series, Style};
use super::page::{Block, Page, Section, Table, counted, error_or_none, metres};
use super::sections::{file_name, place_of};
use super::{BLUE, GREY, INK, PURPLE, VERMILION, accuracy};
use crate::place::{Goal, Judged, Placed, Simulated};
use crate::site::Site;
use crate::{Error, Objective, Over, Scene};

pub(crate) fn of_placement(site: &Site, (goal, seed): (Goal, u64), placed: &Placed) -> Result<String, Error> {
    let (scene, after) = (site.scene, &placed.after);
    let p90 = |own: &Judged| error_or_none(own.simulated.as_ref().map_or(f64::INFINITY, Simulated::p90_m));
    let aim = match scene.placement.objective {
        Objective::Error => "the least error",
        Objective::Dilution => "the least dilution of precision",
    };
    let over = if placed.over == Over::Walks { "along the walks" } else { "over the floor" };
    let verdict = match (goal, placed.missed_target_m) {
        (_, Some(target_m)) => {
            format!(" The target of {target_m} m is out of reach; this is the best layout found.")
        }
        (Goal::Target { p90_m, .. }, None) => format!(" They are the fewest found to reach {p90_m} m."),
        _ => String::new(),
    };
    let mut headlines = vec![
        (after.anchors.len().to_string(), "anchors".into()),
        (p90(after), "for 90% of the time, simulated".into()),
    ];
    headlines.extend(
        placed
            .before
            .as_ref()
            .map(|before| (p90(before), format!("before, with {}", counted(before.anchors.len(), "anchor")))),
    );

    let mut places = Table::new(["anchor", "x, y, z (m)"]);
    after.anchors.iter().for_each(|anchor| places.row(None, &*anchor.id, [place_of(anchor)]));
    let mut sections = vec![
        Section {
            title: "Before and after",
            text: "The predicted 90th percentile, and a full simulation under a seed that the search did not see, in metres. Time without a position counts against the simulated percentile.".into(),
            blocks: vec![Block::Table(comparison(placed)), Block::Chart(against_count(goal, placed)), Block::Table(places)],
        },
        picture("After", scene, after, placed),
    ];
    sections.extend(placed.before.as_ref().map(|before| picture("Before", scene, before, placed)));
    let page = Page {
        kind: "Anchor placement",
        title: scene.name.clone(),
        lead: format!(
            "{}, chosen among {} for {aim} {over}.{verdict}",
            counted(after.anchors.len(), "anchor"),
            counted(placed.candidates.len(), "place")
        ),
        headlines,
        sections,
        settings: vec![
            ("Scene", file_name(&scene.source.file)),
            ("Radio", site.radio_name.into()),
            (
                "Fixed",
                if scene.placement.fixed.is_empty() {
                    "none".into()
                } else {
                    scene.placement.fixed.join(", ")
                },
            ),
            ("Seeds", format!("{seed} for the search, {} for the check", seed.wrapping_add(1))),
        ],
    };
    Ok(page.render()?)
}

fn comparison(placed: &Placed) -> Table {
    let mut table = Table::new([
        "layout",
        "anchors",
        "predicted 90%",
        "places with a position",
        "simulated 90%",
        "mean",
        "time with a position",
        "tracker",
    ]);
    for (name, own) in placed.before.iter().map(|own| ("before", own)).chain([("after", &placed.after)]) {
        let simulated = own.simulated.as_ref();
        let figures = [
            own.anchors.len().to_string(),
            metres(own.predicted.p90_m),
            format!("{:.0}%", 100.0 * own.predicted.covered),
            metres(simulated.map_or(f64::NAN, Simulated::p90_m)),
            metres(simulated.and_then(|own| own.accuracy.as_ref()).map_or(f64::NAN, |own| own.mean_m())),
            format!("{:.0}%", 100.0 * simulated.map_or(0.0, Simulated::availability)),
            simulated.map_or("–", |own| own.tracker.name()).into(),
        ];
        table.row(None, name, figures);
    }
    table
}

fn against_count(goal: Goal, placed: &Placed) -> Chart {
    let predicted: Vec<_> =
        placed.steps.iter().map(|step| dvec2(step.count as f64, step.predicted_m)).collect();
    let simulated: Vec<_> = placed
        .steps
        .iter()
        .filter_map(|step| Some(dvec2(step.count as f64, step.simulated.as_ref()?.p90_m())))
        .collect();
    let series = |name: &str, colour, style, points| Series { name: name.into(), colour, style, points };
    let counts = Axis::of_counts("anchors", predicted.iter().map(|point| point.x));
    let mut all = Vec::new();
    if let Goal::Target { p90_m, .. } = goal {
        all.push(series(
            "target",
            GREY,
            Style::Line,
            predicted.iter().map(|point| point.with_y(p90_m)).collect(),
        ));
    }
    all.extend([
        series("predicted", BLUE, Style::Line, predicted),
        series("simulated", VERMILION, Style::Markers, simulated),
    ]);
    let errors = Axis::holding(
        "90th percentile (m)",
        all.iter().flat_map(|own| &own.points).map(|point| point.y).chain([0.0]),
    );
    Chart::new("Error against count", &counts, &errors, all)
}

fn picture(title: &'static str, scene: &Scene, own: &Judged, placed: &Placed) -> Section {
    let mut plans = accuracy::errors((scene, &own.anchors, &own.map));
    for plan in &mut plans {
        if title == "After" {
            plan.dots("candidates", PURPLE, placed.candidates.iter().map(|place| place.truncate()));
        }
        if placed.over == Over::Walks {
            let trajectories: Vec<_> = scene.walks.iter().filter_map(|walk| walk.trajectory()).collect();
            let places = trajectories
                .iter()
                .flat_map(|own| own.samples().iter().map(|place| place.truncate()).chain([DVec2::NAN]));
            plan.line("walks", INK, 1.6, places);
        }
        if !scene.placement.forbidden.is_empty() {
            let closed = scene
                .placement
                .forbidden
                .iter()
                .flat_map(|outline| outline.iter().copied().chain([outline[0], DVec2::NAN]));
            plan.line("forbidden", VERMILION, 2.0, closed);
        }
    }
    Section {
        title,
        text: "The predicted error at each place.".into(),
        blocks: plans.into_iter().map(Block::Plan).collect(),
    }
}
