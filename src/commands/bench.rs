//! `bench`: times the ray tracer on the CPU and on the GPU.

use anyhow::Result;
use wavewalk_channel::{BackendChoice, Timing, bench};
use wavewalk_raytrace::TraceError;
use wavewalk_scene::{Error, Observer};

use crate::arguments::channel::BenchArgs;
use crate::commands::default_scene::scene_or_office;
use crate::commands::summaries::{count, percent};
use crate::commands::text_table::TextTable;

pub(super) fn execute(arguments: BenchArgs, observer: &dyn Observer) -> Result<String> {
    let scene = scene_or_office(arguments.scene.as_deref(), observer)?;
    let time = |backend| bench(&scene, arguments.points as usize, backend, observer);
    let cpu = time(BackendChoice::Cpu)?;

    let mut table = TextTable::new(["back end", "paths", "rays (s)", "paths (s)", "per link (ms)", "speed"]);
    table.push(timing_row(&cpu, &cpu));
    let mut note = String::new();
    match time(BackendChoice::Gpu) {
        Ok(gpu) => {
            table.push(timing_row(&gpu, &cpu));
            note.extend(traffic_note(&gpu, &cpu));
        }
        Err(Error::Failed(cause)) if matches!(cause.downcast_ref(), Some(TraceError::NoAdapter)) => {
            note = "\n\nThere is no GPU adapter to compare with.".into();
        }
        Err(failure) => observer.warn(&format!("the GPU has no result: {failure}")),
    }
    let threads = rayon::current_num_threads();
    Ok(format!("{} links, with {threads} threads on the CPU.\n\n{table}{note}", count(cpu.links)))
}

/// The table row of the CPU's or the GPU's times. The last cell is its speed relative to the baseline.
fn timing_row(timing: &Timing, baseline: &Timing) -> [String; 6] {
    [
        timing.backend_name.clone(),
        count(timing.paths).to_string(),
        format!("{:.2}", timing.discovery_s),
        format!("{:.2}", timing.tracing_s),
        format!("{:.3}", 1e3 * timing.total_s() / timing.links as f64),
        format!("{:.3}×", baseline.total_s() / timing.total_s()),
    ]
}

/// What the GPU's run asked of the device and of the host, which bounds what a faster device can gain.
fn traffic_note(gpu: &Timing, cpu: &Timing) -> Option<String> {
    let traffic = gpu.traffic?;
    let [up_mb, down_mb] = [traffic.bytes_up, traffic.bytes_down].map(|bytes| bytes as f64 / 1e6);
    let host_s = gpu.total_s() - traffic.idle.as_secs_f64();
    Some(format!(
        "\n\nThe GPU had {} dispatches and {} waits, with {up_mb:.2} MB sent and {down_mb:.2} MB read back.\n\
         The host worked for {host_s:.3} s, which is {} of the CPU's time.",
        count(traffic.dispatches as usize),
        count(traffic.waits as usize),
        percent(host_s / cpu.total_s(), 0),
    ))
}
