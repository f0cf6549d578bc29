//! Builds the scene and the options of each of a sweep's runs, and simulates them.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;
use serde_json::Value;
use wavewalk_scene::{Error, Invalidates, Key, Observer, Quiet, Scene, reading};
use wavewalk_streams::{Cache, with_a_walk};

use crate::sweep::backends::NotingBackends;
use crate::sweep::manifest::{DEPTH_OF_REPEATS, Manifest, RunStatistics, SweepRun, digest};
use crate::sweep::study::{MAX_RUNS, Study, VariedKey};
use crate::trial::{PreparedTrial, RunOptions, require_valid, score_trackers};

/// The generation of the simulation's defaults. Raise it whenever they change results, so that no sweep mixes
/// runs from before and after. Sweeps of the first generation have no such input.
const CHANNEL_MODEL: u32 = 2;
/// The same for the trackers.
const TRACKER_MODEL: u32 = 2;

/// What one of a sweep's keys, the `KEY` of `--vary KEY=V1,V2`, changes.
enum Target {
    /// One setting of the scene.
    Setting(Key),
    /// The key `anchors`, whose values are files with tables of anchors.
    Anchors,
    /// The key `noise`, whose values are `on`, `off` or noise files.
    Noise,
}

/// The cases of a sweep (each combination of the varied values), all checked and ready to be simulated.
pub struct Cases {
    /// What identifies the sweep, and orders its runs.
    pub manifest: Manifest,
    /// The study's scene, with the settings that flags changed.
    scene: Scene,
    /// The scene's settings as a JSON tree, in which a sweep's keys are looked up. If the scene has no walk,
    /// the tree has the random tour of the first repeat.
    tree: Value,
    options: RunOptions,
    /// What each varied key changes, in the order of `manifest.varied`.
    targets: Vec<Target>,
    /// An observer that drops warnings, so that they are not repeated for every case.
    quiet: Quiet,
}

impl Cases {
    /// Checks every case before any is simulated, and refuses the study if one is invalid.
    pub fn new(study: &Study, observer: &dyn Observer) -> Result<Self, Error> {
        let mut scene = study.scene.clone();
        let options = study.options.settled_in(&mut scene)?;
        let flags = study.scene.changes_in(&scene);
        let tree = with_a_walk(&scene, &options.streams, observer)?.tree();
        let targets = targets(&study.varied, &tree).map_err(Error::Call)?;
        let runs =
            study.varied.iter().fold(study.repeats, |runs, varied| runs.saturating_mul(varied.values.len()));
        if runs > MAX_RUNS {
            return Err(Error::Call(format!("the sweep has {runs} runs, and the limit is {MAX_RUNS}")));
        }
        let manifest = Manifest {
            name: scene.name.clone(),
            varied: study.varied.clone(),
            depths: targets.iter().map(|target| loop_depth(&scene, target.setting())).collect(),
            repeats: study.repeats,
            seed: options.streams.seed,
            flags,
            inputs: IndexMap::new(),
        };
        let quiet = Quiet(observer.dialect().cloned());
        let mut cases = Self { manifest, scene, tree, options, targets, quiet };

        // All results are collected before an error is returned, so that it is always the first case's error.
        let checked: Vec<_> = (0..cases.manifest.case_count())
            .into_par_iter()
            .map(|case| cases.check(case, observer))
            .collect();
        let files = checked.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
        cases.manifest.inputs = cases.inputs(&files)?;
        Ok(cases)
    }

    /// Simulates these runs in turn, and passes each one's statistics to `store` as soon as it is finished,
    /// with the back ends that have traced so far. Later runs may reuse their paths.
    pub fn simulate(
        &self,
        runs: &[SweepRun],
        mut store: impl FnMut(SweepRun, Vec<RunStatistics>, BTreeSet<String>) -> Result<(), Error>,
        observer: &dyn Observer,
    ) -> Result<(), Error> {
        let (cache, noting) = (Cache::enabled(), NotingBackends::new(observer));
        observer.start("Sweeping", runs.len(), "runs");
        for &run in runs {
            let (scene, options) = self.scene_and_options(run)?;
            let scores = score_trackers(&scene, &options, &cache, &noting)
                .map_err(|error| self.in_case(run.case, error))?;
            store(run, scores.iter().map(RunStatistics::of).collect(), noting.backends().clone())?;
            observer.advance();
        }
        Ok(())
    }

    fn scene_and_options(&self, run: SweepRun) -> Result<(Scene, RunOptions), Error> {
        let mut options = self.options.clone();
        options.streams.seed = options.streams.seed.wrapping_add(run.repeat as u64);
        // In a scene without walks, each repeat follows another random tour.
        let mut tree = match run.repeat > 0 && self.scene.walks.is_empty() {
            true => with_a_walk(&self.scene, &options.streams, &self.quiet)?.tree(),
            false => self.tree.clone(),
        };
        let refuse = |cause| self.in_case(run.case, Error::Call(cause));
        let keys = self.targets.iter().zip(&self.manifest.varied);
        for ((target, varied), value) in keys.zip(self.manifest.values(run.case)) {
            let file = || varied.folder.join(value.trim_matches('"'));
            let ranging = &mut tree["ranging"];
            match target {
                Target::Anchors => options.streams.site.anchors = Some(file()),
                Target::Noise if ["on", "off"].contains(&value) => ranging["noise"] = value.into(),
                Target::Noise if !file().is_file() => {
                    return Err(refuse("noise must be on, off or a noise file".into()));
                }
                Target::Noise => {
                    ranging["noise"] = "on".into();
                    ranging["noise_file"] = file().to_string_lossy().into();
                }
                Target::Setting(key) if key.full_name == "ranging.noise_file" && value != "none" => {
                    ranging["noise_file"] = file().to_string_lossy().into();
                }
                Target::Setting(key) => key.set(&mut tree, value).map_err(refuse)?,
            }
        }
        Ok((self.scene.with_tree(tree).map_err(refuse)?, options))
    }

    /// Prefixes an error with the varied settings' values in the case that caused it.
    fn in_case(&self, case: usize, error: Error) -> Error {
        let settings = self.manifest.varied.iter().zip(self.manifest.values(case));
        let settings: Vec<_> = settings.map(|(varied, value)| format!("{}={value}", varied.key)).collect();
        let message = format!("with {}: {error}", settings.join(", "));
        match error {
            _ if settings.is_empty() => error,
            Error::Call(_) => Error::Call(message),
            _ => Error::Problems(vec![message]),
        }
    }

    /// Refuses a case that could not be simulated. Returns the files of anchors and of noise that it reads.
    fn check(&self, case: usize, observer: &dyn Observer) -> Result<Vec<PathBuf>, Error> {
        let (scene, options) = self.scene_and_options(SweepRun { case, repeat: 0 })?;
        let observer = if case == 0 { observer } else { &self.quiet };
        require_valid(&scene).map_err(|error| self.in_case(case, error))?;
        PreparedTrial::new(&scene, &options, observer).map_err(|error| self.in_case(case, error))?;
        Ok(options.streams.site.anchors.into_iter().chain(scene.ranging.noise_file).collect())
    }

    /// The other inputs on which the results depend, for [`Manifest::inputs`]. A file is identified by its
    /// name and a hash of its contents, so that a sweep can be moved to another folder or machine.
    fn inputs(&self, files: &[PathBuf]) -> Result<IndexMap<String, String>, Error> {
        let RunOptions { streams, trackers, classifier } = &self.options;
        let mut trackers: Vec<_> = trackers.iter().map(|kind| kind.name()).collect();
        trackers.sort_unstable();
        let tour_height_m = streams.map.height_m.map(|height_m| height_m.to_string());
        let mut inputs = IndexMap::from([
            ("the scene".into(), digest(&self.scene.source.text)),
            ("wavewalk's channel model".into(), CHANNEL_MODEL.to_string()),
            ("wavewalk's trackers".into(), TRACKER_MODEL.to_string()),
            ("the radio".into(), streams.site.radio.clone().unwrap_or_default()),
            ("the back end".into(), format!("{:?}", streams.backend)),
            ("the trackers".into(), trackers.join(",")),
            ("the tour's height".into(), tour_height_m.unwrap_or_default()),
        ]);
        for renaming in self.quiet.dialect().iter().flat_map(|dialect| &dialect.renamings) {
            inputs.insert(format!("--column {}", renaming.name), renaming.header.clone());
        }
        let files: IndexSet<&Path> = files.iter().chain(classifier).map(PathBuf::as_path).collect();
        for file in files {
            let name = format!("the file {}", file.file_name().unwrap_or_default().display());
            *inputs.entry(name).or_default() += &digest(&reading(&self.quiet, |reader| reader.text(file))?);
        }
        Ok(inputs)
    }
}

/// Finds what each varied key changes. Refuses an unknown key, and a key or a value that is given twice.
fn targets(varied: &[VariedKey], tree: &Value) -> Result<Vec<Target>, String> {
    let mut targets = Vec::new();
    for (index, VariedKey { key, values, .. }) in varied.iter().enumerate() {
        if varied[..index].iter().any(|earlier| earlier.key == *key) {
            return Err(format!("the key {key:?} is varied twice"));
        }
        let mut seen = HashSet::new();
        if let Some(value) = values.iter().find(|&value| !seen.insert(value)) {
            return Err(format!("the key {key:?} has the value {value} twice"));
        }
        targets.push(match key.as_str() {
            "anchors" => Target::Anchors,
            "noise" => Target::Noise,
            _ => Target::Setting(Key::find(tree, key)?),
        });
    }
    Ok(targets)
}

impl Target {
    /// The full name of the scene's setting that the key changes.
    fn setting(&self) -> &str {
        match self {
            Self::Setting(key) => &key.full_name,
            Self::Anchors => "anchors",
            Self::Noise => "ranging.noise",
        }
    }
}

/// The nesting depth of the loop over a setting's values. A setting that invalidates costly work gets an
/// outer loop, so that it changes seldom.
///
/// The depths decide the order of the runs, and so their split into shards for separate processes. They are
/// therefore part of the format of a sweep's checkpoints on disk.
fn loop_depth(scene: &Scene, setting: &str) -> u8 {
    let mut parts = setting.split('.');
    let (section, field) = (parts.next().unwrap_or_default(), parts.next_back().unwrap_or_default());
    match scene.invalidated_by(section, field) {
        // Version 1 of the checkpoint format has these sections in the outermost loop, although changing them
        // does not invalidate the traced paths.
        _ if ["antennas", "placement"].contains(&section) => 0,
        Invalidates::Paths => 0,
        Invalidates::Receptions => 1,
        Invalidates::Links | Invalidates::RadioMap => 2,
        Invalidates::Exchanges => 3,
        Invalidates::Tracks => DEPTH_OF_REPEATS + 1,
    }
}

#[cfg(test)]
mod tests {
    use wavewalk_scene::Silent;

    use super::*;

    #[test]
    fn loop_depths_are_those_of_version_1_of_the_state() {
        let scene = Scene::office(&Silent).unwrap();
        let settings_by_depth: [&[&str]; 6] = [
            &["tracing.max_reflections", "radios.channel", "antennas.worn", "placement.mount", "name"],
            &["radios.power_dbm"],
            &["anchors", "map.grid_m"],
            &["ranging.slot_ms", "clocks.drift_ppm", "walks.speed"],
            &[],
            &["ranging.noise", "ranging.distance", "tracking.gate_sigmas", "inertial.mount"],
        ];
        for (depth, settings) in (0..).zip(settings_by_depth) {
            for setting in settings {
                assert_eq!(loop_depth(&scene, setting), depth, "{setting}");
            }
        }
    }
}
