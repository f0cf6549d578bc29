//! Hands a sweep to Slurm: an array of shards, and a merge that waits for them.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::Path;
use std::process::Command;

use wavewalk_records::{FileError, Output};

use super::Study;
use super::cases::Cases;
use super::state::{FOLDER, State};
use crate::{Error, Observer};

const DEFAULT_SHARDS: usize = 16;

/// How to submit.
pub struct Slurm {
    /// The program and the arguments that run the sweep without Slurm.
    pub command: Vec<OsString>,
    /// By default 16. Never more than there are runs.
    pub shards: Option<usize>,
    /// For each shard.
    pub cpus: Option<u16>,
    /// Passed to `sbatch` for both jobs.
    pub sbatch_options: Vec<String>,
}

/// What Slurm took.
pub struct Submitted {
    /// The array's size.
    pub shards: usize,
    /// Its job id.
    pub array: String,
    /// That of the merge.
    pub merge: String,
}

/// Checks every case, writes the scripts into the folder, and submits them.
pub fn submit(
    study: &Study,
    slurm: &Slurm,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<Submitted, Error> {
    let manifest = Cases::new(study, observer)?.manifest;
    let shards = slurm.shards.unwrap_or(DEFAULT_SHARDS).min(manifest.runs().len());
    State::begin(folder, manifest, shards, observer)?;

    let scripts = folder.join(FOLDER);
    let here = std::env::current_dir().map_err(|error| FileError::new(".".as_ref(), error.to_string()))?;
    let script = |arguments: &[OsString], rest: &str| {
        Ok::<_, Error>(format!(
            "#!/bin/sh\ncd {} || exit\nexec {}{rest}\n",
            quoted(&[here.clone().into()])?,
            quoted(arguments)?
        ))
    };
    // The shard goes before the user's arguments, as those may end with `--`.
    let after_sweep = slurm.command.iter().position(|word| word == "sweep").map_or(1, |index| index + 1);
    let (start, end) = slurm.command.split_at(after_sweep);
    let mut out = OsString::from("--out=");
    out.push(folder);
    let mut output = Output::new(&scripts)?;
    output.add(
        "shard.sh",
        script(start, &format!(" --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" {}", quoted(end)?))?.as_bytes(),
    )?;
    output.add("merge.sh", script(&[start[0].clone(), "merge".into(), out], "")?.as_bytes())?;
    output.publish()?;

    // Slurm expands patterns such as %a anywhere in a log's path. It cannot take a backslash as it is.
    let logs = Some(here.join(&scripts).display().to_string().replace('%', "%%"))
        .filter(|logs| !logs.contains('\\'));
    let log = |name: &str| {
        logs.as_ref().map_or("--output=/dev/null".into(), |logs| format!("--output={logs}/{name}"))
    };
    let sbatch =
        |script: &str, own: &[String]| sbatch(&scripts, own.iter().chain(&slurm.sbatch_options), script);
    let mut own = vec!["--job-name=wavewalk".into(), format!("--array=1-{shards}"), log("shard-%a.log")];
    own.extend(slurm.cpus.map(|cpus| format!("--cpus-per-task={cpus}")));
    let array = sbatch("shard.sh", &own)?;
    // Even after a failure, so that the merge's log names the missing shards.
    let own =
        ["--job-name=wavewalk-merge".into(), format!("--dependency=afterany:{array}"), log("merge.log")];
    let merge = sbatch("merge.sh", &own).map_err(|error| {
        Error::Problems(vec![
            error.to_string(),
            format!("the shards run as job {array}; when they end, run wavewalk merge"),
        ])
    })?;
    Ok(Submitted { shards, array, merge })
}

fn quoted(words: &[OsString]) -> Result<String, Error> {
    let texts: Option<Vec<_>> = words.iter().map(|word| word.to_str()).collect();
    texts
        .and_then(|texts| shlex::try_join(texts).ok())
        .ok_or_else(|| Error::Call("--slurm needs folders and arguments in UTF-8".into()))
}

/// Gives the job's id.
fn sbatch<'a>(
    folder: &Path,
    options: impl Iterator<Item = &'a String>,
    script: &str,
) -> Result<String, Error> {
    let refuse = |cause: String| Error::Problems(vec![format!("sbatch {cause}")]);
    let finished =
        Command::new("sbatch").current_dir(folder).arg("--parsable").args(options).arg(script).output();
    let finished = finished.map_err(|error| match error.kind() {
        ErrorKind::NotFound => {
            refuse("is not installed here; submit from a login node, or run each --shard K/N yourself".into())
        }
        _ => refuse(format!("cannot be started: {error}")),
    })?;
    // It prints "id" or "id;cluster".
    let answer = String::from_utf8_lossy(&finished.stdout);
    let id = answer
        .lines()
        .last()
        .and_then(|line| line.trim().split(';').next())
        .filter(|id| id.parse::<u64>().is_ok());
    match id.filter(|_| finished.status.success()) {
        Some(id) => Ok(id.into()),
        None => {
            Err(refuse(format!("refused {script}: {}", String::from_utf8_lossy(&finished.stderr).trim())))
        }
    }
}
