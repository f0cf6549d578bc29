//! `sweep`: a run for every combination of values, each repeated under other seeds.

mod cases;
mod results;
mod slurm;
mod state;
mod study;

use std::fmt;
use std::path::{Path, PathBuf};

use wavewalk_records::FileError;

use self::cases::Cases;
pub use self::results::{Line, Results};
pub use self::slurm::{Slurm, Submitted, submit};
use self::state::{Figures, State};

pub use self::study::{Study, Varied};
use crate::observer::WarningsOnly;
use crate::run::{self, Shared};
use crate::{Error, Observer};

/// One of the equal parts of a sweep, counted from 1.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// Which one.
    pub number: usize,
    /// Of how many.
    pub of: usize,
}

impl Shard {
    /// The whole sweep.
    pub const ALL: Self = Self { number: 1, of: 1 };

    /// Neighbours share most of their work, so a shard is one stretch.
    fn share<T>(self, runs: &[T]) -> &[T] {
        &runs[runs.len() * (self.number - 1) / self.of..runs.len() * self.number / self.of]
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.of)
    }
}

/// How many runs a sweep or a shard has.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    /// Now.
    pub simulated: usize,
    /// Found in the folder.
    pub resumed: usize,
}

/// Simulates the runs of a shard that the folder does not have yet. [`merge`] makes the results.
pub fn simulate(study: &Study, shard: Shard, folder: &Path, observer: &dyn Observer) -> Result<Work, Error> {
    let cases = Cases::new(study, observer)?;
    let state = State::begin(folder, cases.manifest.clone(), shard.of, observer)?;
    let (done, runs) = (state.done(observer)?, state.manifest.runs());
    let to_do: Vec<_> = shard.share(&runs).iter().filter(|run| !done.contains_key(run)).collect();

    let (shared, mut journal) = (Shared::all(), state.journal());
    observer.start("Sweeping", to_do.len(), "runs");
    for &&run in &to_do {
        let (scene, options) = cases.of_run(run)?;
        let scores = run::score(&scene, &options, &shared, &WarningsOnly(observer))
            .map_err(|error| cases.refuse(run.case, error))?;
        journal.add(run, scores.iter().map(Figures::of).collect())?;
        observer.advance();
    }
    Ok(Work { simulated: to_do.len(), resumed: shard.share(&runs).len() - to_do.len() })
}

/// Joins the runs in these folders, and writes `results.csv` and the report into `out`.
pub fn merge(folders: &[PathBuf], out: &Path, observer: &dyn Observer) -> Result<Results, Error> {
    let first = State::open(&folders[0])?;
    let mut done = first.done(observer)?;
    for folder in &folders[1..] {
        let other = State::open(folder)?;
        if let Some(changes) = first.manifest.differences_from(&other.manifest) {
            let cause =
                format!("holds another sweep than {}: they differ in {changes}", folders[0].display());
            return Err(FileError::new(folder, cause).into());
        }
        done.extend(other.done(observer)?);
    }
    let runs = first.manifest.runs();
    let shards = (1..=first.shards).map(|number| Shard { number, of: first.shards });
    let missing: Vec<_> = shards
        .filter(|shard| shard.share(&runs).iter().any(|run| !done.contains_key(run)))
        .map(|shard| shard.to_string())
        .collect();
    if !missing.is_empty() {
        let what = match missing.len() {
            _ if first.shards == 1 => "the sweep is not finished; run it again".into(),
            1 => format!("the shard {} is missing or not finished; run it", missing[0]),
            _ => format!("the shards {} are missing or not finished; run them", missing.join(", ")),
        };
        return Err(FileError::new(
            &folders[0],
            format!("{what} ({} of {} runs are done)", done.len(), runs.len()),
        )
        .into());
    }
    let results = Results::new(first.manifest, &done, observer);
    results.write(out)?;
    Ok(results)
}
