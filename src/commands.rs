//! Runs a command, and words its results.

use std::path::Path;

use anyhow::Result;
use indicatif::HumanCount;
use wavewalk_raytrace::Completeness;
use wavewalk_study::{Accuracy, Distance, Noise, Observer, Scene, check, run, trace, track};
use wavewalk_tracking::TrackerKind;

use crate::arguments::{Arguments, Check, Command, Run, Trace, Track};

/// Gives the text for standard output.
pub(crate) fn execute(arguments: Arguments, observer: &dyn Observer) -> Result<String> {
    let Arguments { command, out, seed, threads } = arguments;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build()?;
    pool.install(|| match command {
        Command::Run(arguments) => simulate(arguments, seed, &out, observer),
        Command::Check(arguments) => summarise(&arguments, observer),
        Command::Trace(arguments) => trace_points(arguments, &out, observer),
        Command::Track(arguments) => track_log(arguments, &out, observer),
    })
}

fn simulate(arguments: Run, seed: u64, out: &Path, observer: &dyn Observer) -> Result<String> {
    let Run { scene, slot_ms, distance, noise, trackers, site, tracing } = arguments;
    let scene = scene.map_or_else(|| Scene::office(observer), |file| Scene::load(&file, observer))?;
    let (site, backend, trackers) = (site.into(), tracing.backend, trackers.kinds);
    let options =
        run::Options { site, backend, overrides: tracing.into(), seed, slot_ms, distance, noise, trackers };
    let outcome = run::run(&scene, &options, out, observer)?;

    let mut lines =
        vec![format!("{} ranges. {}\n", HumanCount(outcome.ranges as u64), rays(outcome.completeness))];
    lines.push(error_table(&outcome.accuracies));
    lines.extend(causes(&outcome));
    if scene.is_office() {
        lines.extend(beside_the_paper(&outcome.accuracies));
    }
    lines.push(format!("Report: {}", out.join("report.html").display()));
    Ok(lines.join("\n"))
}

fn causes(outcome: &run::Outcome) -> Option<String> {
    let last_of =
        |wanted| outcome.inputs.iter().find(|&&(distance, noise, _)| (distance, noise) == wanted)?.2.last();
    let (noise, walls) =
        (last_of((Distance::Straight, Noise::On))?, last_of((Distance::Traced, Noise::Off))?);
    let (tracker, noise_m, walls_m) = (walls.tracker, noise.mean_m(), walls.mean_m());
    Some(format!(
        "The mean error of {tracker} is {walls_m:.3} m with walls alone, and {noise_m:.3} m with noise alone."
    ))
}

fn beside_the_paper(accuracies: &[Accuracy]) -> Vec<String> {
    let (least_squares, filters): (Vec<_>, Vec<_>) =
        accuracies.iter().partition(|own| own.tracker == TrackerKind::LeastSquares);
    let pairs = least_squares
        .iter()
        .flat_map(|least_squares| filters.iter().map(move |filter| (least_squares, filter)));
    let ratios = pairs.map(|(least_squares, filter)| {
        let (mean, max) = (least_squares.mean_m() / filter.mean_m(), least_squares.max_m() / filter.max_m());
        format!(
            "ls over {}: {mean:.2}× the mean, {max:.2}× the maximum (the paper: about 2×, and up to 4.5×).",
            filter.tracker
        )
    });
    ratios.collect()
}

fn summarise(arguments: &Check, observer: &dyn Observer) -> Result<String> {
    let summary = check::check(&Scene::load(&arguments.scene, observer)?, observer)?;
    if arguments.json {
        return Ok(serde_json::to_string_pretty(&summary)?);
    }
    let rows = [
        ("extent", format!("{:.2} m × {:.2} m", summary.extent_m[0], summary.extent_m[1])),
        ("storeys", summary.storeys.to_string()),
        ("rooms", summary.rooms.to_string()),
        ("walls", format!("{}, {:.1} m in all", summary.walls, summary.wall_length_m)),
        ("doors", summary.doors.to_string()),
        ("windows", summary.windows.to_string()),
        ("solids", summary.solids.to_string()),
        ("radios", summary.radios.join(", ")),
        ("anchors", summary.anchors.to_string()),
        ("walks", format!("{}, {:.1} m in all", summary.walks, summary.walk_length_m)),
    ];
    let rows = rows.map(|(what, figure)| format!("  {what:<9}{figure}"));
    Ok(format!("{:?} has no errors.\n{}", summary.name, rows.join("\n")))
}

fn trace_points(arguments: Trace, out: &Path, observer: &dyn Observer) -> Result<String> {
    let Trace { scene, points, site, tracing } = arguments;
    let options =
        trace::Options { points, site: site.into(), backend: tracing.backend, overrides: tracing.into() };
    let outcome = trace::trace(&Scene::load(&scene, observer)?, &options, out, observer)?;
    Ok(format!(
        "{} paths on {} links at {:.4} GHz, traced on the {}.\n{}\nTables: {}, {}",
        HumanCount(outcome.paths as u64),
        HumanCount(outcome.links as u64),
        outcome.frequency_ghz,
        outcome.backend_name,
        rays(outcome.completeness),
        out.join("paths.csv").display(),
        out.join("links.csv").display(),
    ))
}

fn track_log(arguments: Track, out: &Path, observer: &dyn Observer) -> Result<String> {
    let Track { scene, ranges, truth, tag_height, trackers, site } = arguments;
    let scene = scene.map(|file| Scene::load(&file, observer)).transpose()?;
    let options = track::Options {
        ranges,
        truth,
        site: site.into(),
        trackers: trackers.kinds,
        tag_height_m: tag_height,
    };
    let outcome = track::track(scene.as_ref(), &options, out, observer)?;
    let tags = if outcome.tags == 1 { "one tag".into() } else { format!("{} tags", outcome.tags) };
    let mut lines = vec![format!("{} ranges of {tags}.", HumanCount(outcome.ranges as u64))];
    if !outcome.accuracies.is_empty() {
        lines.push(format!("\n{}", error_table(&outcome.accuracies)));
    }
    lines.push(format!("Report: {}", out.join("report.html").display()));
    Ok(lines.join("\n"))
}

fn rays(Completeness { rays, share_found }: Completeness) -> String {
    match rays {
        0 => "Without reflections, the paths are complete.".into(),
        _ => format!(
            "The paths are an estimated {:.2}% complete, from {} rays.",
            100.0 * share_found,
            HumanCount(rays)
        ),
    }
}

fn error_table(accuracies: &[Accuracy]) -> String {
    let header = format!(
        "{:<10}{}\n",
        "error (m)",
        Accuracy::HEADINGS.map(|heading| format!("{heading:>9}")).concat()
    );
    let row = |accuracy: &Accuracy| {
        format!(
            "{:<10}{}\n",
            accuracy.tracker,
            accuracy.figures_m().map(|figure_m| format!("{figure_m:>9.3}")).concat()
        )
    };
    header + &accuracies.iter().map(row).collect::<String>()
}
