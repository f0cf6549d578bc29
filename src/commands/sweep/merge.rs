//! `merge`: collects the finished runs of a sweep's shards into `results.csv` and a report.

use std::path::{Path, PathBuf};

use anyhow::Result;
use wavewalk_planning::{ResultRow, Shard, SweepResults};
use wavewalk_records::{FileError, Output};
use wavewalk_report::sweep_report;
use wavewalk_scene::Observer;

use crate::arguments::planning::MergeArgs;
use crate::commands::summaries::{file_line, percent};
use crate::commands::sweep::state::{Finished, State};
use crate::commands::text_table::TextTable;

/// At most this many rows of the results are printed. `results.csv` has them all.
const MAX_PRINTED_ROWS: usize = 60;

pub(crate) fn execute(arguments: MergeArgs, out: &Path, observer: &dyn Observer) -> Result<String> {
    let folders = if arguments.folders.is_empty() { vec![out.into()] } else { arguments.folders };
    merge_folders(&folders, out, observer)
}

/// Merges the runs in one or more folders, writes the results into `out`, and returns their summary.
pub(super) fn merge_folders(folders: &[PathBuf], out: &Path, observer: &dyn Observer) -> Result<String> {
    let first = State::open(&folders[0])?;
    let mut finished = first.finished_runs(observer)?;
    for folder in &folders[1..] {
        let other = State::open(folder)?;
        if let Some(changes) = first.manifest.differences_from(&other.manifest) {
            let cause =
                format!("holds another sweep than {}: they differ in {changes}", folders[0].display());
            return Err(FileError::new(folder, cause).into());
        }
        let Finished { runs, backends } = other.finished_runs(observer)?;
        finished.runs.extend(runs);
        finished.backends.extend(backends);
    }
    require_all_runs(&first, &finished).map_err(|cause| FileError::new(&folders[0], cause))?;

    let results = SweepResults::new(first.manifest, &finished.runs, observer);
    let mut output = Output::new(out)?;
    output.add("results.csv", results.table().bytes())?;
    output.add("report.html", sweep_report(&results)?.as_bytes())?;
    output.publish()?;
    Ok(summarise(&results, &Vec::from_iter(finished.backends), out))
}

/// Refuses a sweep with unfinished runs. The error names the shards that must still be run.
fn require_all_runs(state: &State, finished: &Finished) -> Result<(), String> {
    let runs = state.manifest.runs();
    let missing: Vec<_> = (1..=state.shards)
        .map(|number| Shard { number, count: state.shards })
        .filter(|shard| shard.slice_of(&runs).iter().any(|run| !finished.runs.contains_key(run)))
        .map(|shard| shard.to_string())
        .collect();
    let cause = match &missing[..] {
        [] => return Ok(()),
        _ if state.shards == 1 => "the sweep is not finished; run it again".into(),
        [shard] => format!("the shard {shard} is missing or not finished; run it"),
        shards => format!("the shards {} are missing or not finished; run them", shards.join(", ")),
    };
    Err(format!("{cause} ({} of {} runs are done)", finished.runs.len(), runs.len()))
}

fn summarise(results: &SweepResults, backends: &[String], out: &Path) -> String {
    let mut table =
        TextTable::new(results.keys().chain(["tracker", "mean (m)", "90% (m)", "maximum (m)", "available"]));
    for line in results.rows.iter().take(MAX_PRINTED_ROWS) {
        table.push(result_row(line));
    }
    let mut lines = vec![table.to_string()];
    if results.rows.len() > MAX_PRINTED_ROWS {
        lines.push(format!("and {} more", results.rows.len() - MAX_PRINTED_ROWS));
    }
    lines.push(match results.repeats() {
        1 => "\nOne run per case; --repeats 5 adds confidence intervals.".into(),
        repeats => format!("\nMeans over {repeats} repeats, with 95% confidence intervals."),
    });
    if !backends.is_empty() {
        lines.push(format!("Traced on the {}.", backends.join(" and the ")));
    }
    lines.push(file_line("Table", out, "results.csv"));
    lines.push(file_line("Report", out, "report.html"));
    lines.join("\n")
}

fn result_row(line: &ResultRow) -> Vec<String> {
    let statistics =
        std::array::from_fn(|index| with_interval(line.errors_m[index], line.intervals_m[index]));
    let [mean, _p50, p90, _p95, max, _rmse] = statistics;
    let mut cells = line.values.clone();
    cells.extend([line.tracker.clone(), mean, p90, max, percent(line.availability, 0)]);
    cells
}

/// An error with the half-width of its confidence interval. Either is NaN if it is not known.
fn with_interval(error_m: f64, half_width_m: f64) -> String {
    if error_m.is_nan() {
        "–".into()
    } else if half_width_m.is_nan() {
        format!("{error_m:.3}")
    } else {
        format!("{error_m:.3} ± {half_width_m:.3}")
    }
}
