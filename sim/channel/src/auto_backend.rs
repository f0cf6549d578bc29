//! `--backend auto`: the CPU for small jobs, and for large ones whichever back end was measured to be faster.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use wavewalk_raytrace::{Adapter, Backend};
use wavewalk_records::{FileError, Output};
use wavewalk_scene::{Error, Observer, Scene, Silent};

use crate::bench::bench;
use crate::tracer::{BackendChoice, Tracer};

/// A job is large from this many links for each thread, which take the CPU some seconds. Loading a driver and
/// compiling the shaders can take as long.
const LINKS_PER_THREAD: usize = 50_000;
/// The receiver points of the job that is measured.
const MEASURED_POINTS: usize = 4_000;
/// The GPU is taken if it was this many times as fast, as the measured job is not the user's.
const MIN_SPEEDUP: f64 = 1.25;
const FILE_NAME: &str = "adapters.json";
const VERSION: u32 = 1;

/// The speed of each adapter over that of the CPU. A file that cannot be read only costs a new measurement.
#[derive(Default, Deserialize, Serialize)]
struct Speeds {
    version: u32,
    speedups: BTreeMap<String, f64>,
}

/// Moves a tracer to a hardware GPU, if the user has left that open and it will be faster on so many links.
pub fn choose_backend(tracer: &Tracer, link_count: usize, observer: &dyn Observer) {
    let threads = rayon::current_num_threads();
    if link_count < LINKS_PER_THREAD * threads || !tracer.begin_choosing() {
        return;
    }
    let Some(adapter) = Adapter::best().ok().filter(|adapter| !adapter.is_software()) else { return };
    let (name, release) = (adapter.name(), env!("CARGO_PKG_VERSION"));
    let key = format!("{name}, {}, against {threads} threads, wavewalk {release}", adapter.driver());
    let folder = dirs::cache_dir().map(|folder| folder.join("wavewalk"));
    let chosen = speedup(folder.as_deref(), key, measure, observer).and_then(|(speedup, file)| {
        let is_faster = speedup >= MIN_SPEEDUP;
        if is_faster {
            tracer.move_to(&Backend::GpuElseCpu(adapter.device().map_err(Error::failed)?))?;
        }
        let kept = file.map_or(String::new(), |file| format!(" (kept in {})", file.display()));
        let taken = if is_faster { "GPU" } else { "CPU" };
        observer.note(&format!(
            "auto takes the {taken}: {name} measured {speedup:.2} times the CPU's speed{kept}"
        ));
        Ok(())
    });
    if let Err(failure) = chosen {
        observer.warn(&format!("{failure}; the CPU has taken over"));
    }
}

/// The GPU's speed over the CPU's, in the built-in office with the default physics.
fn measure() -> Result<f64, Error> {
    let scene = Scene::office(&Silent)?;
    let time_s = |backend| bench(&scene, MEASURED_POINTS, backend, &Silent).map(|timing| timing.total_s());
    Ok(time_s(BackendChoice::Cpu)? / time_s(BackendChoice::Gpu)?)
}

/// The speed-up that a folder has under a key, or else a new measurement. The file is None if it could not
/// be kept.
fn speedup(
    folder: Option<&Path>,
    key: String,
    measure: impl FnOnce() -> Result<f64, Error>,
    observer: &dyn Observer,
) -> Result<(f64, Option<PathBuf>), Error> {
    let Some(folder) = folder else { return Ok((measure()?, None)) };
    let file = folder.join(FILE_NAME);
    let stored = std::fs::read(&file).ok().and_then(|bytes| serde_json::from_slice::<Speeds>(&bytes).ok());
    let mut speedups = stored.filter(|stored| stored.version == VERSION).unwrap_or_default().speedups;
    if let Some(&speedup) = speedups.get(&key) {
        return Ok((speedup, Some(file)));
    }
    let speedup = measure()?;
    speedups.insert(key, speedup);
    let stored = store(folder, &Speeds { version: VERSION, speedups });
    let warn = |error: &FileError| observer.warn(&format!("{error}, so the GPU will be measured again"));
    Ok((speedup, stored.inspect_err(warn).ok().map(|()| file)))
}

fn store(folder: &Path, speeds: &Speeds) -> Result<(), FileError> {
    let mut output = Output::new(folder)?;
    output.add(FILE_NAME, format!("{:#}\n", serde_json::json!(speeds)).as_bytes())?;
    output.publish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_adapter_is_measured_once_and_again_if_its_file_is_damaged() {
        let cache = tempfile::tempdir().unwrap();
        let folder = cache.path().join("wavewalk");
        let ask = |key: &str, now: f64| speedup(Some(&folder), key.into(), || Ok(now), &Silent).unwrap();
        assert_eq!(ask("one", 3.0), (3.0, Some(folder.join(FILE_NAME))));
        assert_eq!([ask("other", 0.5).0, ask("one", 9.0).0, ask("other", 9.0).0], [0.5, 3.0, 0.5]);
        std::fs::write(folder.join(FILE_NAME), "{\"version\": 1, \"speed").unwrap();
        assert_eq!([ask("one", 7.0).0, ask("one", 9.0).0], [7.0, 7.0]);
    }

    #[test]
    fn a_measurement_that_cannot_be_kept_is_still_used() {
        let file = tempfile::NamedTempFile::new().unwrap();
        assert_eq!(speedup(Some(file.path()), "one".into(), || Ok(2.0), &Silent).unwrap(), (2.0, None));
    }

    #[test]
    fn the_released_file_is_read() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/released/adapters_v1");
        let key = "Example GPU, vulkan, against 8 threads, wavewalk 0.1.0".into();
        assert_eq!(speedup(Some(&folder), key, || panic!("it is measured again"), &Silent).unwrap().0, 2.5);
    }
}
