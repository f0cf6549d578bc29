//! What a sweep keeps in its folder, so that it can be resumed and its shards joined.
//!
//! `sweep-state/current.json` names the newest sweep. Each sweep has a folder, named by a digest of
//! its inputs, in which each process appends to a journal of its own: a line to a run.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use wavewalk_records::{FileError, Output};

use super::Varied;
use crate::run::Score;
use crate::{Accuracy, Observer};

/// The newest version that this release reads, and the one that it writes.
const VERSION: u64 = 1;
const RELEASE: &str = env!("CARGO_PKG_VERSION");
pub(super) const FOLDER: &str = "sweep-state";
const CURRENT: &str = "current.json";

pub(super) fn digest(text: &str) -> String {
    Sha256::digest(text).iter().take(8).map(|byte| format!("{byte:02x}")).collect()
}

/// All that says which sweep this is.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Manifest {
    /// The scene's.
    pub(crate) name: String,
    pub(crate) varied: Vec<Varied>,
    /// For each key: the higher, the more often it changes from run to run.
    pub(super) depths: Vec<u8>,
    pub(crate) repeats: usize,
    pub(crate) seed: u64,
    /// The scene's settings that flags changed.
    pub(crate) flags: Vec<String>,
    pub(super) inputs: IndexMap<String, String>,
}

/// One repeat of one case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub(super) struct Run {
    pub(super) case: usize,
    pub(super) repeat: usize,
}

impl Manifest {
    pub(super) const DEPTH_OF_REPEATS: u8 = 4;

    pub(crate) fn cases(&self) -> usize {
        self.varied.iter().map(|own| own.values.len()).product()
    }

    /// Which value each key has in a case. The last key changes from one case to the next.
    pub(crate) fn choices(&self, case: usize) -> Vec<usize> {
        let mut later_cases = self.cases();
        let choice = |own: &Varied| {
            later_cases /= own.values.len();
            case / later_cases % own.values.len()
        };
        self.varied.iter().map(choice).collect()
    }

    pub(crate) fn values(&self, case: usize) -> impl Iterator<Item = &str> {
        self.varied.iter().zip(self.choices(case)).map(|(own, choice)| &*own.values[choice])
    }

    /// In the order in which they share most work.
    pub(super) fn runs(&self) -> Vec<Run> {
        let mut runs: Vec<_> = (0..self.cases())
            .flat_map(|case| (0..self.repeats).map(move |repeat| Run { case, repeat }))
            .collect();
        runs.sort_by_cached_key(|run| {
            let mut choices: Vec<_> = self.depths.iter().copied().zip(self.choices(run.case)).collect();
            choices.push((Self::DEPTH_OF_REPEATS, run.repeat));
            choices.sort_by_key(|choice| choice.0);
            choices
        });
        runs
    }

    /// What a run's result depends on. The number of repeats is no part of it, so more can be added.
    fn identity(&self) -> BTreeMap<String, Value> {
        let own = [
            ("the varied values", json!(self.varied)),
            ("the seed", json!(self.seed)),
            ("the flags", json!(self.flags)),
        ];
        let inputs = self.inputs.iter().map(|(name, digest)| (&**name, json!(digest)));
        own.into_iter().chain(inputs).map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// The names of the inputs that differ, if any do.
    pub(super) fn differences_from(&self, other: &Self) -> Option<String> {
        let (own, others) = (self.identity(), other.identity());
        let names = own.keys().chain(others.keys().filter(|name| !own.contains_key(*name)));
        let changed: Vec<_> =
            names.filter(|name| own.get(*name) != others.get(*name)).map(String::as_str).collect();
        (!changed.is_empty()).then(|| changed.join(", "))
    }
}

/// How one tracker did in one run.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub(super) struct Figures {
    pub(super) tracker: String,
    /// Those of `summary.csv`, unless it has no fix.
    pub(super) errors_m: Option<[f64; 6]>,
    pub(super) distance_error_m: Option<f64>,
    pub(super) availability: f64,
    pub(super) update_rate_hz: f64,
}

impl Figures {
    pub(super) fn of(score: &Score) -> Self {
        Self {
            tracker: score.tracker.name().into(),
            errors_m: score.accuracy.as_ref().map(Accuracy::figures_m),
            distance_error_m: score
                .accuracy
                .as_ref()
                .map(|own| own.distance_error_m)
                .filter(|own| own.is_finite()),
            availability: score.accuracy.as_ref().map_or(0.0, |own| own.availability),
            update_rate_hz: score.update_rate_hz,
        }
    }
}

/// A line of a journal.
#[derive(Deserialize, Serialize)]
struct Entry {
    run: Run,
    release: String,
    trackers: Vec<Figures>,
}

/// The newest sweep of a folder.
#[derive(Deserialize, Serialize)]
pub(super) struct State {
    version: u64,
    pub(super) shards: usize,
    pub(super) manifest: Manifest,
    #[serde(skip)]
    journals: PathBuf,
}

fn failed(file: &Path, what: &str, error: &io::Error) -> FileError {
    FileError::new(file, format!("cannot be {what}: {}", error.kind()))
}

impl State {
    fn in_folder(self, folder: &Path) -> Self {
        Self {
            journals: folder.join(FOLDER).join(digest(&json!(self.manifest.identity()).to_string())),
            ..self
        }
    }

    pub(super) fn open(folder: &Path) -> Result<Self, FileError> {
        let file = folder.join(FOLDER).join(CURRENT);
        let bytes = fs::read(&file).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => {
                FileError::new(folder, "holds no sweep; give the folder that the shards had as --out")
            }
            _ => failed(&file, "read", &error),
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
        let counts = state.manifest.varied.iter().map(|own| own.values.len()).chain([state.manifest.repeats]);
        let is_possible = |count| (1..=super::cases::MOST_RUNS).contains(&count);
        if !is_possible(counts.fold(1, usize::saturating_mul)) || !is_possible(state.shards) {
            return Err(damaged(&"its counts are out of range"));
        }
        Ok(state.in_folder(folder))
    }

    /// Makes this the folder's newest sweep. The runs of an earlier one stay, but count only for that.
    pub(super) fn begin(
        folder: &Path,
        manifest: Manifest,
        shards: usize,
        observer: &dyn Observer,
    ) -> Result<Self, FileError> {
        if folder.join(FOLDER).join(CURRENT).exists()
            && let Some(changes) = Self::open(folder)?.manifest.differences_from(&manifest)
        {
            observer.warn(&format!(
                "{}: the inputs have changed since the last sweep here ({changes}), so its runs are not used",
                folder.display()
            ));
        }
        let state = Self { version: VERSION, shards, manifest, journals: PathBuf::new() }.in_folder(folder);
        let _keeps_the_folder = Output::new(folder)?;
        fs::create_dir_all(&state.journals).map_err(|error| failed(&state.journals, "written", &error))?;
        let mut output = Output::new(&folder.join(FOLDER))?;
        output.add(CURRENT, format!("{:#}\n", json!(state)).as_bytes())?;
        output.publish()?;
        Ok(state)
    }

    /// The runs of all journals. A line that a crash has cut short is as good as not written.
    pub(super) fn done(&self, observer: &dyn Observer) -> Result<BTreeMap<Run, Vec<Figures>>, FileError> {
        let listing =
            fs::read_dir(&self.journals).and_then(|files| files.map(|file| Ok(file?.path())).collect());
        let mut files: Vec<_> = listing.or_else(|error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => Ok(Vec::new()),
            _ => Err(failed(&self.journals, "read", &error)),
        })?;
        files.sort();
        let mut done = BTreeMap::new();
        for file in files.iter().filter(|file| file.extension().is_some_and(|end| end == "jsonl")) {
            let bytes = fs::read(file).map_err(|error| failed(file, "read", &error))?;
            let entries = bytes
                .split(|&byte| byte == b'\n')
                .filter_map(|line| serde_json::from_slice::<Entry>(line).ok());
            for Entry { run, release, trackers } in entries {
                if release != RELEASE {
                    observer.warn(&format!(
                        "{}: has runs of wavewalk {release}, which are kept",
                        self.journals.display()
                    ));
                }
                if run.case < self.manifest.cases() && run.repeat < self.manifest.repeats {
                    done.insert(run, trackers);
                }
            }
        }
        Ok(done)
    }

    pub(super) fn journal(&self) -> Journal<'_> {
        Journal { folder: &self.journals, file: None }
    }
}

/// Its file is made with the first run.
pub(super) struct Journal<'a> {
    folder: &'a Path,
    file: Option<File>,
}

impl Journal<'_> {
    pub(super) fn add(&mut self, run: Run, trackers: Vec<Figures>) -> Result<(), FileError> {
        let line = format!("{}\n", json!(Entry { run, release: RELEASE.into(), trackers }));
        let mut append = || {
            let file = match &mut self.file {
                Some(file) => file,
                none => {
                    let mut name = tempfile::Builder::new();
                    none.insert(
                        name.prefix("runs-")
                            .suffix(".jsonl")
                            .make_in(self.folder, |path| File::create_new(path))?
                            .keep()?
                            .0,
                    )
                }
            };
            file.write_all(line.as_bytes())
        };
        append().map_err(|error| failed(self.folder, "written", &error))
    }
}
