//! `run`: simulates measurements along a scene's walks, tracks them, and writes the tables and a report.

use std::path::Path;

use anyhow::Result;
use wavewalk_channel::Cir;
use wavewalk_evaluate::{Accuracy, summary_table};
use wavewalk_planning::{
    PreparedTrial, Promise, RangingAnalysis, RangingTrial, RssiTrial, Run, RunOptions, Trial, run,
};
use wavewalk_protocols::Attempt;
use wavewalk_records::{FileError, Log, Output, Rows, TextCell, inertial, write};
use wavewalk_report::run_report;
use wavewalk_scene::{Observer, Scene};
use wavewalk_streams::{ErrorSources, TracedLinks, Traffic, TrajectoryOptions};
use wavewalk_tracking::TrackerKind;

use crate::arguments::parsers::CirFormat;
use crate::arguments::tracking::RunArgs;
use crate::commands::cir_files::CirFiles;
use crate::commands::default_scene::scene_or_office;
use crate::commands::summaries::{count, error_table, file_line, path_completeness, percent, room_accuracy};
use crate::commands::track_files::write_tracks;

pub(super) fn execute(arguments: RunArgs, seed: u64, out: &Path, observer: &dyn Observer) -> Result<String> {
    let scene = scene_or_office(arguments.scene.as_deref(), observer)?;
    let mut options = arguments.simulation.into_options(seed);
    options.streams.trajectory = arguments.trajectory.map(|file| TrajectoryOptions {
        file,
        tag_z: arguments.tag_height,
        logged_s: None,
    });
    let run = run_and_write(&scene, &options, arguments.cir, out, observer)?;
    let mut lines = summarise(&scene, &run);
    lines.push(file_line("Report", out, "report.html"));
    Ok(lines.join("\n"))
}

/// Simulates and tracks a scene, and writes the tables and the report into `out`.
pub(super) fn run_and_write(
    scene: &Scene,
    options: &RunOptions,
    cir_format: Option<CirFormat>,
    out: &Path,
    observer: &dyn Observer,
) -> Result<Run> {
    let prepared = PreparedTrial::new(scene, options, observer)?;
    let mut output = Output::new(out)?;
    let run = match cir_format {
        Some(format) => run_writing_cirs(prepared, format, &mut output, observer)?,
        None => run(prepared, None, observer)?,
    };
    write_streams(&mut output, &run.trial)?;
    write_tracks(&mut output, &run.trial.tracks, &run.trial.steps_and_rooms)?;
    if let Some(prediction) = &run.prediction {
        output.add("accuracy.csv", prediction.table().bytes())?;
    }
    output.add("summary.csv", summary_table(&run.accuracies).bytes())?;
    output.add("intervals.csv", Promise::table(&run.promises).bytes())?;
    output.add("report.html", run_report(&run)?.as_bytes())?;
    output.publish()?;
    Ok(run)
}

/// Streams each exchange's channel impulse response to disk during the run, as they may not fit in memory.
fn run_writing_cirs(
    prepared: PreparedTrial,
    format: CirFormat,
    output: &mut Output,
    observer: &dyn Observer,
) -> Result<Run> {
    let site = &prepared.simulation.sites[0];
    site.require_cir()?;
    let anchor_ids: Vec<_> = site.anchors.iter().map(|anchor| TextCell::new(&anchor.id)).collect();
    let tags: Vec<_> = prepared.simulation.walkers.iter().map(|walker| TextCell::new(&walker.tag)).collect();

    let mut files = CirFiles::start(output, format, "time_s,tag,anchor")?;
    let mut write_cir = |attempt: &Attempt, anchor: usize, cir: Cir| {
        let mut key = Rows::default();
        key.number::<6>(attempt.time_s).text(&tags[attempt.tag]).text(&anchor_ids[anchor]);
        Ok(files.write(key, &cir)?)
    };
    let run = run(prepared, Some(&mut write_cir), observer)?;
    files.finish(output)?;
    Ok(run)
}

/// Adds the anchors, the ground truth, and the tables of each stream that was simulated.
fn write_streams(output: &mut Output, trial: &Trial) -> Result<(), FileError> {
    output.add("anchors.csv", write::anchors(&trial.simulation.anchors()).bytes())?;
    output.add("truth.csv", write::truth(&trial.simulation.truth()).bytes())?;
    if let Some(RangingTrial { stream, log, .. }) = &trial.ranging {
        let anchors = &stream.site.anchors;
        match log {
            Log::Ranges(ranges) => output.add("ranges.csv", write::ranges(ranges, anchors).bytes())?,
            Log::Tdoa(tdoas) => output.add("tdoa.csv", write::tdoa(tdoas, anchors).bytes())?,
            Log::Rssi(_) | Log::Imu(_) => {}
        }
        output.add("rates.csv", stream.traffic.table().bytes())?;
    }
    if let Some(RssiTrial { stream, map }) = &trial.rssi {
        output.add("rssi.csv", write::rssi(&stream.readings, &stream.site.anchors).bytes())?;
        output.add("fingerprints.csv", map.fingerprints.table().bytes())?;
    }
    if let Some(samples) = trial.imu.as_ref().filter(|samples| !samples.is_empty()) {
        output.add("imu.csv", inertial::table(samples).bytes())?;
    }
    wavewalk_records::run_logs::list(output)
}

fn summarise(scene: &Scene, run: &Run) -> Vec<String> {
    let Trial { simulation, ranging, rssi, .. } = &run.trial;
    let mut lines = Vec::new();
    if let Some(RssiTrial { stream, .. }) = rssi {
        let traced = stream.traced.as_ref().map(|(_, traced)| traced);
        lines.push(stream_line(stream.readings.len(), "RSSI reading", traced));
    }
    if let Some(RangingTrial { stream, log, .. }) = ranging {
        lines.push(stream_line(log.stamps().len(), log.noun(), Some(&stream.exchanges.traced)));
        lines.push(traffic_line(&stream.traffic));
    }
    if !run.accuracies.is_empty() {
        lines.push(error_table(&run.accuracies));
    }
    lines.extend(run.promises.last().map(|Promise { tracker, interval_m, .. }| {
        format!(
            "In the real building, expect a mean error of {:.2} to {:.2} m from {tracker} (80% interval).",
            interval_m.low, interval_m.high
        )
    }));
    lines.extend(run.rooms.map(room_accuracy));
    if let Some(analysis) = &run.ranging {
        lines.extend(ablation_line(analysis));
        if scene.is_office() && simulation.walkers.len() == 1 && simulation.options.trajectory.is_none() {
            lines.extend(compare_with_bregar_2019(analysis.under(simulation.input())));
        }
    }
    lines
}

/// The number of measurements in a stream, and the number of traced links that they came from, if
/// the stream is ray-traced.
fn stream_line(measurements: usize, noun: &str, traced: Option<&TracedLinks>) -> String {
    let measurements = count(measurements);
    match traced {
        Some(traced) => format!(
            "{measurements} {noun}s, from {} traced links. {}",
            count(traced.links),
            path_completeness(traced.completeness)
        ),
        None => format!("{measurements} {noun}s."),
    }
}

fn traffic_line(traffic: &Traffic) -> String {
    format!(
        "{:.2} updates a second per tag. Air time {}, load {:.3}; \
         {} of the exchanges collide and {} succeed.",
        traffic.update_rate_hz(),
        percent(traffic.total(|tag| tag.air_time_fraction), 1),
        traffic.load,
        percent(traffic.fraction(|tag| tag.collisions), 1),
        percent(traffic.fraction(|tag| tag.successes), 1),
    )
}

/// Ablation: the mean error with the walls' effect alone and with noise alone, for the last range tracker,
/// which is expected to be the most accurate.
fn ablation_line(analysis: &RangingAnalysis) -> Option<String> {
    let noise_only = analysis.under(ErrorSources::NOISE_ONLY).last()?;
    let walls_only = analysis.under(ErrorSources::WALLS_ONLY).last()?;
    Some(format!(
        "The mean error of {} is {:.3} m with the building and lasting errors alone, and {:.3} m with noise alone.",
        walls_only.tracker,
        walls_only.mean_m(),
        noise_only.mean_m()
    ))
}

/// The error of least squares divided by that of each tracker that the registry ranks above it. The built-in
/// office is modelled on that of Bregar et al. (2019), so their ratios for an EKF are printed for comparison.
fn compare_with_bregar_2019(accuracies: &[Accuracy]) -> Vec<String> {
    let baseline = TrackerKind::LeastSquares;
    let Some(least_squares) = accuracies.iter().find(|accuracy| accuracy.tracker == baseline) else {
        return Vec::new();
    };
    let compare = |filter: &Accuracy| {
        format!(
            "{baseline} over {}: {:.2}× the mean, {:.2}× the maximum \
             (Bregar et al. 2019: about 2×, and up to 4.5×).",
            filter.tracker,
            least_squares.mean_m() / filter.mean_m(),
            least_squares.max_m() / filter.max_m()
        )
    };
    accuracies.iter().filter(|accuracy| accuracy.tracker > baseline).map(compare).collect()
}
