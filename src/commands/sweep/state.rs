//! A sweep's checkpoints on disk, from which it is resumed and its shards are merged.
//!
//! `sweep-state/current.json` describes the newest sweep. Each sweep has a subfolder, named by a hash of
//! its inputs. There each process appends one JSON line per run to a separate journal, so no lock is needed.
//! A sweep that another replaces keeps its description in that subfolder, so that it can still be merged.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use wavewalk_planning::{MAX_RUNS, Manifest, RunStatistics, SweepRun};
use wavewalk_records::{FileError, Output};
use wavewalk_scene::Observer;

/// The version of the checkpoint format that this release writes. It refuses to read a newer one.
const VERSION: u64 = 1;
const RELEASE: &str = env!("CARGO_PKG_VERSION");
/// The subfolder of the output folder that holds a sweep's checkpoints.
pub(super) const STATE_FOLDER: &str = "sweep-state";
const CURRENT_FILE: &str = "current.json";
const REPLACED_FILE: &str = "replaced.json";

#[derive(Default)]
pub(super) struct Finished {
    /// The runs, each with the error statistics of its trackers.
    pub(super) runs: BTreeMap<SweepRun, Vec<RunStatistics>>,
    /// The back ends that traced them, as far as that was recorded.
    pub(super) backends: BTreeSet<String>,
}

/// One finished run, as a line of a journal (a process's append-only log of runs).
#[derive(Deserialize, Serialize)]
struct Entry {
    run: SweepRun,
    release: String,
    trackers: Vec<RunStatistics>,
    /// Empty if nothing was traced, or if the release did not record them.
    #[serde(default)]
    backends: BTreeSet<String>,
}

/// The newest sweep of an output folder, as `current.json` stores it.
#[derive(Deserialize, Serialize)]
pub(super) struct State {
    version: u64,
    /// The number of shards into which the sweep is split.
    pub(super) shards: usize,
    pub(super) manifest: Manifest,
    /// The folder of this sweep's journals: each process's log of finished runs.
    #[serde(skip)]
    journals: PathBuf,
}

fn io_error(file: &Path, verb: &str, error: &io::Error) -> FileError {
    FileError::new(file, format!("cannot be {verb}: {}", error.kind()))
}

impl State {
    fn in_folder(self, folder: &Path) -> Self {
        Self { journals: folder.join(STATE_FOLDER).join(self.manifest.digest()), ..self }
    }

    fn write(&self, folder: &Path, name: &str) -> Result<(), FileError> {
        let mut output = Output::new(folder)?;
        output.add(name, format!("{:#}\n", json!(self)).as_bytes())?;
        output.publish()
    }

    /// Reads and validates the newest sweep of an output folder, or a replaced sweep in its subfolder.
    pub(super) fn open(folder: &Path) -> Result<Self, FileError> {
        let is_replaced = folder.join(REPLACED_FILE).exists();
        let file = if is_replaced {
            folder.join(REPLACED_FILE)
        } else {
            folder.join(STATE_FOLDER).join(CURRENT_FILE)
        };
        let bytes = fs::read(&file).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => {
                FileError::new(folder, "holds no sweep; give the folder that the shards had as --out")
            }
            _ => io_error(&file, "read", &error),
        })?;
        let damaged = |cause: &dyn std::fmt::Display| {
            FileError::new(&file, format!("is damaged ({cause}); delete it, and run the sweep again"))
        };
        let tree: Value = serde_json::from_slice(&bytes).map_err(|error| damaged(&error))?;
        if let Some(version) = tree["version"].as_u64().filter(|&version| version > VERSION) {
            return Err(FileError::new(
                &file,
                format!("this wavewalk reads version {VERSION}, not {version}"),
            ));
        }
        let state = Self::deserialize(tree).map_err(|error| damaged(&error))?;
        let counts =
            state.manifest.varied.iter().map(|varied| varied.values.len()).chain([state.manifest.repeats]);
        let is_possible = |count| (1..=MAX_RUNS).contains(&count);
        if !is_possible(counts.fold(1, usize::saturating_mul)) || !is_possible(state.shards) {
            return Err(damaged(&"its counts are out of range"));
        }
        Ok(if is_replaced { Self { journals: folder.into(), ..state } } else { state.in_folder(folder) })
    }

    /// Records a sweep as the folder's newest. The finished runs of an earlier sweep with other inputs are
    /// kept, but are not used for this one.
    pub(super) fn begin(
        folder: &Path,
        manifest: Manifest,
        shards: usize,
        observer: &dyn Observer,
    ) -> Result<Self, FileError> {
        if folder.join(STATE_FOLDER).join(CURRENT_FILE).exists()
            && let last = Self::open(folder)?
            && let Some(changes) = last.manifest.differences_from(&manifest)
        {
            last.write(&last.journals, REPLACED_FILE)?;
            observer.warn(&format!(
                "{}: the inputs have changed since the last sweep here ({changes}), so its runs are not used; \
                 `wavewalk merge {}` still gives its results",
                folder.display(),
                last.journals.display()
            ));
        }
        let state = Self { version: VERSION, shards, manifest, journals: PathBuf::new() }.in_folder(folder);
        // `Output` refuses a path that is not a writable folder. It must live until that folder has content,
        // because it removes an empty folder that it created.
        let _guard = Output::new(folder)?;
        fs::create_dir_all(&state.journals).map_err(|error| io_error(&state.journals, "written", &error))?;
        state.write(&folder.join(STATE_FOLDER), CURRENT_FILE)?;
        Ok(state)
    }

    /// Reads the finished runs from every process's journal. A line that a crash has truncated is skipped, so
    /// its run is simulated again.
    pub(super) fn finished_runs(&self, observer: &dyn Observer) -> Result<Finished, FileError> {
        let listing =
            fs::read_dir(&self.journals).and_then(|files| files.map(|file| Ok(file?.path())).collect());
        let mut files: Vec<_> = listing.or_else(|error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => Ok(Vec::new()),
            _ => Err(io_error(&self.journals, "read", &error)),
        })?;
        files.sort();
        let mut finished = Finished::default();
        for file in files.iter().filter(|file| file.extension().is_some_and(|extension| extension == "jsonl"))
        {
            let bytes = fs::read(file).map_err(|error| io_error(file, "read", &error))?;
            let entries = bytes
                .split(|&byte| byte == b'\n')
                .filter_map(|line| serde_json::from_slice::<Entry>(line).ok());
            for Entry { run, release, trackers, backends } in entries {
                if release != RELEASE {
                    observer.warn(&format!(
                        "{}: has runs of wavewalk {release}, which are kept",
                        self.journals.display()
                    ));
                }
                if run.case < self.manifest.case_count() && run.repeat < self.manifest.repeats {
                    finished.runs.insert(run, trackers);
                    finished.backends.extend(backends);
                }
            }
        }
        Ok(finished)
    }

    /// A new journal, in which this process logs the runs that it finishes.
    pub(super) fn journal(&self) -> Journal<'_> {
        Journal { folder: &self.journals, file: None }
    }
}

/// One process's log of finished runs. Its file is created when the first run is appended.
pub(super) struct Journal<'a> {
    folder: &'a Path,
    file: Option<File>,
}

impl Journal<'_> {
    pub(super) fn append(
        &mut self,
        run: SweepRun,
        trackers: Vec<RunStatistics>,
        backends: BTreeSet<String>,
    ) -> Result<(), FileError> {
        let line = format!("{}\n", json!(Entry { run, release: RELEASE.into(), trackers, backends }));
        self.write_line(&line).map_err(|error| io_error(self.folder, "written", &error))
    }

    fn write_line(&mut self, line: &str) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => {
                // A random name keeps apart the processes of a cluster that share the folder.
                let (file, _path) = tempfile::Builder::new()
                    .prefix("runs-")
                    .suffix(".jsonl")
                    .make_in(self.folder, |path| File::create_new(path))?
                    .keep()?;
                self.file.insert(file)
            }
        };
        file.write_all(line.as_bytes())
    }
}
