//! `accuracy`, `sweep`, `merge` and `place`, and the words for their results.

use std::ffi::OsString;
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use wavewalk_study::place::{self, Goal, Judged};
use wavewalk_study::sweep::{self, Shard, Slurm, Study};
use wavewalk_study::{Observer, Over, accuracy};

use super::{aligned, scene_or_office};
use crate::arguments::{Accuracy, DEFAULT_SEED, Place, Sweep};

/// A longer table is left to the file.
const MOST_LINES: usize = 60;

fn error(error_m: f64) -> String {
    if error_m.is_finite() { format!("{error_m:.3} m") } else { "no position".into() }
}

pub(super) fn predict(arguments: Accuracy, seed: u64, out: &Path, observer: &dyn Observer) -> Result<String> {
    let mut options = arguments.simulation.options(seed);
    options.map.height_m = arguments.height;
    let map = accuracy::accuracy(&scene_or_office(arguments.scene, observer)?, &options, out, observer)?;
    let predicted = |place, own: accuracy::Predicted| {
        let errors = format!(", within {} in the median and {} at 90%", error(own.p50_m), error(own.p90_m));
        format!(
            "{:.1}% of the {place} has a position{}.",
            100.0 * own.covered,
            if own.covered > 0.0 { &errors } else { "" }
        )
    };
    let mut lines = vec![predicted("floor", map.floor()), predicted("walking", map.walks())];
    lines.push(format!(
        "Table: {}\nReport: {}",
        out.join("accuracy.csv").display(),
        out.join("report.html").display()
    ));
    Ok(lines.join("\n"))
}

pub(super) fn sweep(
    arguments: Sweep,
    (seed, threads): (Option<u64>, Option<u16>),
    out: &Path,
    observer: &dyn Observer,
) -> Result<String> {
    let Sweep { scene, vary, repeats, shard, slurm, shards, sbatch, simulation } = arguments;
    let repeats = repeats.map(|repeats| repeats as usize);
    let study =
        Study::load(scene.as_deref(), vary, (repeats, seed), simulation.options(DEFAULT_SEED), observer)?;
    if slurm {
        let slurm = Slurm {
            command: command_without_slurm()?,
            shards: shards.map(|shards| shards as usize),
            cpus: threads,
            sbatch_options: sbatch,
        };
        let sweep::Submitted { shards, array, merge } = sweep::submit(&study, &slurm, out, observer)?;
        return Ok(format!(
            "Submitted {shards} shards as job {array}, and their merge as job {merge}.\nThe results will be in {}.",
            out.display()
        ));
    }
    let work = sweep::simulate(&study, shard.unwrap_or(Shard::ALL), out, observer)?;
    let resumed = if work.resumed > 0 { format!(", and {} resumed", work.resumed) } else { String::new() };
    let done = format!("{} runs simulated{resumed}.", work.simulated);
    Ok(match shard {
        Some(shard) => {
            format!("Shard {shard}: {done}\nWhen all are done: wavewalk merge --out {}", out.display())
        }
        None => format!("{done}\n\n{}", merge(Vec::new(), out, observer)?),
    })
}

/// This process's own command, for each shard to run.
fn command_without_slurm() -> Result<Vec<OsString>> {
    let (mut command, mut words) = (vec![std::env::current_exe()?.into()], std::env::args_os().skip(1));
    while let Some(word) = words.next() {
        match word.to_string_lossy().split('=').next() {
            Some("--shards") if word == "--shards" => drop(words.next()),
            Some("--slurm" | "--shards" | "--sbatch") => {}
            _ => command.push(word),
        }
    }
    Ok(command)
}

pub(super) fn merge(folders: Vec<PathBuf>, out: &Path, observer: &dyn Observer) -> Result<String> {
    let results = sweep::merge(&if folders.is_empty() { vec![out.into()] } else { folders }, out, observer)?;
    let headings = results.keys().chain(["tracker", "mean (m)", "90% (m)", "maximum (m)", "available"]);
    let mut rows = vec![headings.map(str::to_owned).collect::<Vec<_>>()];
    rows.extend(results.lines.iter().take(MOST_LINES).map(|line| {
        let figure = |column: usize| match (line.errors_m[column], line.intervals_m[column]) {
            (error_m, _) if error_m.is_nan() => "–".into(),
            (error_m, interval_m) if interval_m.is_nan() => format!("{error_m:.3}"),
            (error_m, interval_m) => format!("{error_m:.3} ± {interval_m:.3}"),
        };
        let names = line.values.iter().chain([&line.tracker]).cloned();
        names.chain([0, 2, 4].map(figure)).chain([format!("{:.0}%", 100.0 * line.availability)]).collect()
    }));
    let mut lines = aligned(&rows);
    lines.extend(
        results.lines.get(MOST_LINES).map(|_| format!("and {} more", results.lines.len() - MOST_LINES)),
    );
    lines.push(match results.repeats() {
        1 => "\nOne run to a case; --repeats 5 adds confidence intervals.".into(),
        repeats => format!("\nMeans over {repeats} repeats, with 95% confidence intervals."),
    });
    lines.push(format!(
        "Table: {}\nReport: {}",
        out.join("results.csv").display(),
        out.join("report.html").display()
    ));
    Ok(lines.join("\n"))
}

/// A failure that still has results to print.
#[derive(Debug)]
pub(crate) struct OutOfReach {
    pub(crate) results: String,
    message: String,
}

impl fmt::Display for OutOfReach {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for OutOfReach {}

pub(super) fn place(arguments: Place, seed: u64, out: &Path, observer: &dyn Observer) -> Result<String> {
    let options = place::Options {
        goal: match arguments.target_p90 {
            Some(p90_m) => Goal::Target { p90_m, most: arguments.max_count.map(usize::from) },
            None => Goal::Count(arguments.count.map_or(0, usize::from)),
        },
        run: arguments.simulation.options(seed),
        mount: arguments.mount,
        height_m: arguments.mount_height,
        spacing_m: arguments.spacing,
        fixed: arguments.fixed,
        forbidden: arguments
            .forbid
            .into_iter()
            .map(|outline| outline.into_iter().map(Into::into).collect())
            .collect(),
        over: arguments.over,
        objective: arguments.objective,
        is_exhaustive: arguments.exhaustive,
    };
    let placed = place::place(&scene_or_office(arguments.scene, observer)?, &options, out, observer)?;

    let row = |name: &str, own: &Judged| {
        let (p90_m, availability) =
            own.simulated.as_ref().map_or((f64::NAN, 0.0), |own| (own.p90_m(), own.availability()));
        vec![
            name.into(),
            own.anchors.len().to_string(),
            error(own.predicted.p90_m),
            format!("{:.0}%", 100.0 * own.predicted.covered),
            error(p90_m),
            format!("{:.0}%", 100.0 * availability),
        ]
    };
    let mut rows = vec![
        ["", "anchors", "predicted 90%", "covered", "simulated 90%", "available"].map(str::to_owned).into(),
    ];
    rows.extend(placed.before.iter().map(|own| row("before", own)).chain([row("after", &placed.after)]));
    let over = if placed.over == Over::Walks { "along the walks" } else { "over the floor" };
    let mut lines = vec![format!(
        "Chosen among {} places, and checked {over} under another seed.\n",
        placed.candidates.len()
    )];
    lines.extend(aligned(&rows));
    let [anchors, scene, report] = ["anchors.csv", "scene.ron", "report.html"].map(|name| out.join(name));
    lines.push(format!(
        "\nAnchors: {}\nScene: {}\nReport: {}",
        anchors.display(),
        scene.display(),
        report.display()
    ));
    let results = lines.join("\n");
    let Some(target_m) = placed.missed_target_m else { return Ok(results) };
    let most =
        placed.steps.iter().filter(|step| step.simulated.is_some()).map(|step| step.count).max().unwrap_or(0);
    let message = format!(
        "the target of {target_m} m cannot be reached with up to {most} anchors; the best layout found is written"
    );
    Err(OutOfReach { results, message }.into())
}
