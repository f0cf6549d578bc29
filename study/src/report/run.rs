//! The report of `run`.

use glam::dvec2;
use wavewalk_radio::Radio;

use super::page::{Block, Page, Section, Table, counted, metres};
use super::{impulse, sections};
use crate::metrics::mean;
use crate::run::{Outcome, Simulation, Survey};
use crate::{Distance, Error, Noise};

pub(crate) fn of_run(simulation: &Simulation) -> Result<String, Error> {
    let Simulation { survey: Survey { site, walkers, .. }, ranging, truth, tracks, outcome, .. } = simulation;
    let (low, high) = site.scene.building.bounds();
    let walked_m: f64 = walkers.0.values().map(|trajectory| trajectory.length_m()).sum();
    let lead = format!(
        "{} and {} on {walked_m:.1} m of walks, in a building of {:.1} m × {:.1} m. {}",
        counted(site.anchors.len(), "UWB anchor"),
        counted(walkers.0.len(), "tag"),
        high.x - low.x,
        high.y - low.y,
        match ranging.distance {
            Distance::Traced => "Every range is traced through its walls.",
            Distance::Straight => "The ranges are straight lines, as if it had no walls.",
        },
    );
    let mut headlines = sections::headlines(&outcome.accuracies);
    let rounds_per_s = 1e3 / (ranging.slot_ms * (site.anchors.len() * walkers.0.len()) as f64);
    headlines.push((format!("{rounds_per_s:.1} Hz"), "rounds of ranges per tag".into()));

    let sections = [
        Some(sections::tracks(Some(&site.scene.building), &site.anchors, truth, tracks)),
        sections::accuracy(&outcome.accuracies, truth, tracks),
        Some(causes(outcome)),
        Some(range_errors(simulation)),
        impulse::section(simulation)?,
    ];
    let (title, sections) = (site.scene.name.clone(), sections.into_iter().flatten().collect());
    Ok(Page {
        kind: "Positioning simulation",
        title,
        lead,
        headlines,
        sections,
        settings: settings(simulation),
    }
    .render()?)
}

fn causes(outcome: &Outcome) -> Section {
    let trackers = || outcome.accuracies.iter().map(|accuracy| accuracy.tracker);
    let mut table = Table::new(["ranges"].into_iter().chain(trackers().map(|tracker| tracker.name())));
    for (distance, noise, accuracies) in &outcome.inputs {
        let name = match (distance, noise) {
            (Distance::Straight, Noise::Off) => "exact: only the tag's motion",
            (Distance::Straight, Noise::On) => "with noise",
            (Distance::Traced, Noise::Off) => "with walls",
            (Distance::Traced, Noise::On) => "with walls and noise",
        };
        let mean_m = |tracker| {
            accuracies.iter().find(|own| own.tracker == tracker).map_or(f64::NAN, |own| own.mean_m())
        };
        table.row(None, name, trackers().map(|tracker| metres(mean_m(tracker))));
    }
    Section {
        title: "Where the error comes from",
        text: "The mean error in metres, for the same walks with the radio's noise and the building's walls each left out or in.".into(),
        blocks: vec![Block::Table(table)],
    }
}

fn range_errors(simulation: &Simulation) -> Section {
    let Simulation { survey, log, ranging, .. } = simulation;
    let (anchors, walk) = (&survey.site.anchors, &survey.site.scene.walks[0]);
    let (mut errors_m, mut along_walk) = (vec![Vec::new(); anchors.len()], vec![Vec::new(); anchors.len()]);
    for (range, &error_m) in log.ranges.iter().zip(&log.errors_m) {
        errors_m[range.anchor].push(error_m);
        if *range.tag == *walk.tag {
            along_walk[range.anchor].push(dvec2(range.time_s * walk.speed, error_m));
        }
    }
    let (mut tried, mut clear) = (vec![0; anchors.len()], vec![0; anchors.len()]);
    for exchange in survey.exchanges {
        let figures = survey.channels.of(survey.walkers, exchange).figures;
        tried[exchange.anchor] += 1;
        clear[exchange.anchor] += usize::from(figures.is_some_and(|figures| figures.has_line_of_sight));
    }

    let mut table = Table::new([
        "anchor",
        "x, y, z (m)",
        "heard",
        "in sight",
        "noise (m)",
        "mean error (m)",
        "largest (m)",
    ]);
    for (index, (anchor, errors_m)) in anchors.iter().zip(&errors_m).enumerate() {
        let share = |count: usize| format!("{:.0}%", 100.0 * count as f64 / f64::from(tried[index]).max(1.0));
        let largest_m = errors_m.iter().map(|error_m| error_m.abs()).fold(f64::NAN, f64::max);
        let lengths =
            [survey.sigma_m(index, *ranging), mean(errors_m.iter().copied()), largest_m].map(metres);
        table.row(
            None,
            &*anchor.id,
            [sections::place_of(anchor), share(errors_m.len()), share(clear[index])]
                .into_iter()
                .chain(lengths),
        );
    }
    let mut blocks = vec![Block::Table(table)];
    blocks.extend(sections::per_anchor(anchors, ["distance walked (m)", "range error (m)"], along_walk));
    let text = format!(
        "How much longer each range is than the straight line, along the walk of {}. A signal is slower in a wall than \
         in air, and where the straight path is lost an echo stands in for it, so walls only ever add.",
        walk.tag
    );
    Section { title: "Range error", text, blocks }
}

fn settings(simulation: &Simulation) -> Vec<(&'static str, String)> {
    let Simulation { survey: Survey { site, seed, .. }, tracer, ranging, outcome, .. } = simulation;
    let channel = match site.radio {
        Radio::Uwb(uwb) => format!("UWB channel {} at {} dBm", uwb.channel, uwb.power_dbm),
        Radio::Narrowband(_) => "narrowband".into(),
    };
    let (limits, completeness) = (tracer.limits, outcome.completeness);
    let reflections = limits.max_reflections.min(limits.max_interactions);
    let walk = &site.scene.walks[0];
    vec![
        ("Scene", sections::file_name(&site.scene.source.file)),
        (
            "Radio",
            format!(
                "{}: {channel}, traced at {:.4} GHz; the first path is timed however weak",
                site.radio_name, tracer.frequency_ghz
            ),
        ),
        ("Ranging", format!("single-sided two-way, round robin, in slots of {} ms", ranging.slot_ms)),
        ("Input", format!("distance {}, noise {}", ranging.distance, ranging.noise)),
        ("First walk", format!("{} at {} m/s, {} m above the floor", walk.tag, walk.speed, walk.height)),
        (
            "Paths",
            format!(
                "up to {} interactions, {reflections} reflections and {} dB",
                limits.max_interactions, limits.max_loss_db
            ),
        ),
        (
            "Rays",
            format!(
                "{} on the {}, which find an estimated {:.1}% of the paths",
                completeness.rays,
                tracer.backend_name,
                100.0 * completeness.share_found
            ),
        ),
        sections::filter_settings(site.scene.tracking),
        ("Seed", seed.to_string()),
    ]
}
