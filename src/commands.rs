//! Runs a command, and words its results.

use std::path::Path;

use anyhow::Result;
use indicatif::HumanCount;
use wavewalk_raytrace::Completeness;
use wavewalk_study::{Accuracy, Distance, Noise, Observer, Scene, check, fit_noise, map, run, trace, track};
use wavewalk_tracking::TrackerKind;

use crate::arguments::{Arguments, Check, Command, FitNoise, Map, Run, Trace, Track};

/// Gives the text for standard output.
pub(crate) fn execute(arguments: Arguments, observer: &dyn Observer) -> Result<String> {
    let Arguments { command, out, seed, threads } = arguments;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build()?;
    pool.install(|| match command {
        Command::Run(arguments) => simulate(arguments, seed, &out, observer),
        Command::Check(arguments) => summarise(&arguments, observer),
        Command::Trace(arguments) => trace_points(arguments, seed, &out, observer),
        Command::FitNoise(arguments) => fit(&arguments, &out, observer),
        Command::Map(arguments) => make_map(arguments, &out, observer),
        Command::Track(arguments) => track_log(arguments, &out, observer),
    })
}

fn simulate(arguments: Run, seed: u64, out: &Path, observer: &dyn Observer) -> Result<String> {
    let Run { scene, cir, trackers, site, tracing, ranging, mapping, stream_model } = arguments;
    let scene = scene.map_or_else(|| Scene::office(observer), |file| Scene::load(&file, observer))?;
    let (site, overrides, backend) = (tracing.site(site), tracing.overrides(), tracing.backend);
    let options = run::Options {
        site,
        overrides,
        backend,
        seed,
        ranging: ranging.into(),
        trackers: trackers.kinds,
        responses: cir,
        map: tracing.recipe(&mapping),
        stream_model,
    };
    let outcome = run::run(&scene, &options, out, observer)?;

    let heard = |count: usize, noun: &str, traced: &run::Traced| {
        format!(
            "{} {noun}s, from {} traced links. {}",
            HumanCount(count as u64),
            HumanCount(traced.links as u64),
            rays(traced.completeness)
        )
    };
    let mut lines = Vec::from_iter(outcome.levels.map(|(count, traced)| {
        traced.map_or_else(
            || format!("{} levels.", HumanCount(count as u64)),
            |traced| heard(count, "level", &traced),
        )
    }));
    if let Some(ranging) = &outcome.ranging {
        lines.extend([heard(ranging.measurements, ranging.noun, &ranging.traced), traffic(&ranging.traffic)]);
    }
    lines.extend((!outcome.accuracies.is_empty()).then(|| format!("\n{}", error_table(&outcome.accuracies))));
    if let Some(ranging) = &outcome.ranging {
        lines.extend(causes(ranging));
        if scene.is_office() && ranging.traffic.tags.len() == 1 {
            lines.extend(beside_the_paper(&ranging.accuracies));
        }
    }
    lines.push(format!("Report: {}", out.join("report.html").display()));
    Ok(lines.join("\n"))
}

fn traffic(traffic: &run::Traffic) -> String {
    format!(
        "{:.2} updates a second per tag. Air time {:.1}%, load {:.3}; {:.1}% of the exchanges collide and {:.1}% succeed.",
        traffic.update_rate_hz(),
        100.0 * traffic.total(|tag| tag.air_share),
        traffic.load,
        100.0 * traffic.share(|tag| tag.collisions),
        100.0 * traffic.share(|tag| tag.successes),
    )
}

fn causes(outcome: &run::RangingOutcome) -> Option<String> {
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

fn trace_points(arguments: Trace, seed: u64, out: &Path, observer: &dyn Observer) -> Result<String> {
    let Trace { scene, points, cir, site, tracing } = arguments;
    let options = trace::Options {
        points,
        site: tracing.site(site),
        backend: tracing.backend,
        overrides: tracing.overrides(),
        responses: cir,
        seed,
    };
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
    let Track { scene, ranges, tdoa, rssi, fingerprints, truth, tag_height, trackers, site } = arguments;
    let scene = scene.map(|file| Scene::load(&file, observer)).transpose()?;
    let kind = match (&tdoa, &rssi) {
        (Some(_), _) => track::LogKind::Differences,
        (_, Some(_)) => track::LogKind::Levels,
        _ => track::LogKind::Ranges,
    };
    let options = track::Options {
        kind,
        fingerprints,
        log: ranges.or(tdoa).or(rssi).unwrap_or_default(),
        truth,
        site: site.into(),
        trackers: trackers.kinds,
        tag_height_m: tag_height,
    };
    let outcome = track::track(scene.as_ref(), &options, out, observer)?;
    let tags = if outcome.tags == 1 { "one tag".into() } else { format!("{} tags", outcome.tags) };
    let mut lines = vec![format!("{} measurements of {tags}.", HumanCount(outcome.measurements as u64))];
    if !outcome.accuracies.is_empty() {
        lines.push(format!("\n{}", error_table(&outcome.accuracies)));
    }
    lines.push(format!("Report: {}", out.join("report.html").display()));
    Ok(lines.join("\n"))
}

fn fit(arguments: &FitNoise, out: &Path, observer: &dyn Observer) -> Result<String> {
    let links = fit_noise::fit_noise(&arguments.measurements, arguments.family, out, observer)?;
    let mut lines = vec![format!(
        "{:<14}{:>10}{:>12}{:>9}{:>7}  link",
        "family", "mean (m)", "sigma (cm)", "samples", "p"
    )];
    lines.extend(links.iter().map(|link| {
        let chosen = link.fit.chosen();
        let (family, sigma_cm) = (chosen.distribution.family(), 100.0 * chosen.distribution.sigma_m());
        let p_value = if chosen.p_value.is_nan() { "–".into() } else { format!("{:.3}", chosen.p_value) };
        format!(
            "{family:<14}{:>10.3}{sigma_cm:>12.2}{:>9}{p_value:>7}  {}",
            chosen.centre_m,
            link.fit.histogram.total(),
            link.name
        )
    }));
    lines.push(format!(
        "\nNoise file: {}\nReport: {}",
        out.join("noise.ron").display(),
        out.join("report.html").display()
    ));
    Ok(lines.join("\n"))
}

fn make_map(arguments: Map, out: &Path, observer: &dyn Observer) -> Result<String> {
    let Map { scene, height, calibrate, survey, site, mapping, tracing } = arguments;
    let recipe = map::Recipe { height_m: height, calibration: calibrate, survey, ..tracing.recipe(&mapping) };
    let map = map::map(&Scene::load(&scene, observer)?, &tracing.site(site), &recipe, out, observer)?;
    let (places, anchors) =
        (HumanCount(map.fingerprints.places.len() as u64), map.fingerprints.anchors.len());
    let mut lines =
        vec![format!("A {} map of {anchors} anchors at {places} places, {} m apart.", map.model, map.grid_m)];
    lines.extend(map.offset_db.map(|(offset_db, scatter_db)| {
        format!("The offset is {offset_db:+.1} dB, and the readings scatter by {scatter_db:.1} dB.")
    }));
    lines.push(format!(
        "Database: {}\nReport: {}",
        out.join("fingerprints.csv").display(),
        out.join("report.html").display()
    ));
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
        "{:<16}{}\n",
        "error (m)",
        Accuracy::HEADINGS.map(|heading| format!("{heading:>9}")).concat()
    );
    let row = |accuracy: &Accuracy| {
        format!(
            "{:<16}{}\n",
            accuracy.tracker,
            accuracy.figures_m().map(|figure_m| format!("{figure_m:>9.3}")).concat()
        )
    };
    header + &accuracies.iter().map(row).collect::<String>()
}
