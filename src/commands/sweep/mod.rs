//! `sweep`: a parameter sweep whose runs are journalled in the output folder, so that it can be resumed,
//! split into shards, and merged.

pub(super) mod merge;
mod slurm;
mod state;

use std::path::Path;

use anyhow::Result;
use wavewalk_planning::{Cases, Shard, Study};
use wavewalk_scene::Observer;

use crate::arguments::DEFAULT_SEED;
use crate::arguments::planning::SweepArgs;
use crate::commands::sweep::merge::merge_folders;
use crate::commands::sweep::slurm::{SlurmOptions, Submitted, submit};
use crate::commands::sweep::state::State;

/// `seed` is None unless the user gave one, since a study file may have a seed too.
pub(super) fn execute(
    arguments: SweepArgs,
    seed: Option<u64>,
    threads: Option<u16>,
    out: &Path,
    observer: &dyn Observer,
) -> Result<String> {
    let SweepArgs { scene, vary, repeats, shard, slurm, shards, sbatch, simulation } = arguments;
    let repeats = repeats.map(|repeats| repeats as usize);
    let options = simulation.into_options(DEFAULT_SEED);
    let study = Study::load(scene.as_deref(), vary, repeats, seed, options, observer)?;
    if slurm {
        let shards = shards.map(|shards| shards as usize);
        let options = SlurmOptions { shards, cpus_per_shard: threads, sbatch_options: sbatch };
        let Submitted { shards, array_job, merge_job } = submit(&study, &options, out, observer)?;
        return Ok(format!(
            "Submitted {shards} shards as job {array_job}, and their merge as job {merge_job}.\n\
             The results will be in {}.",
            out.display()
        ));
    }
    let simulated = simulate(&study, shard.unwrap_or(Shard::ALL), out, observer)?;
    Ok(match shard {
        Some(shard) => {
            format!("Shard {shard}: {simulated}\nWhen all are done: wavewalk merge --out {}", out.display())
        }
        None => format!("{simulated}\n\n{}", merge_folders(&[out.into()], out, observer)?),
    })
}

/// Simulates those runs of a shard (one part of the sweep) that `out` does not hold yet, and logs each there.
/// Returns a line that says how many there were.
fn simulate(study: &Study, shard: Shard, out: &Path, observer: &dyn Observer) -> Result<String> {
    let cases = Cases::new(study, observer)?;
    let state = State::begin(out, cases.manifest.clone(), shard.count, observer)?;
    let finished = state.finished_runs(observer)?;
    let runs = state.manifest.runs();
    let (resumed, pending): (Vec<_>, Vec<_>) =
        shard.slice_of(&runs).iter().partition(|run| finished.runs.contains_key(run));

    let mut journal = state.journal();
    cases.simulate(
        &pending,
        |run, trackers, backends| Ok(journal.append(run, trackers, backends)?),
        observer,
    )?;
    Ok(match resumed.len() {
        0 => format!("{} runs simulated.", pending.len()),
        resumed => format!("{} runs simulated, and {resumed} resumed.", pending.len()),
    })
}
