//! `replay`: sends recorded or simulated measurements to a server.

use std::path::PathBuf;

use anyhow::Result;
use wavewalk_planning::RunOptions;
use wavewalk_records::run_logs;
use wavewalk_scene::Observer;
use wavewalk_streams::StreamOptions;
use wavewalk_web::replay;

use crate::arguments::serving::ReplayArgs;
use crate::commands::default_scene::scene_or_office;
use crate::commands::run::run_and_write;
use crate::commands::summaries::count;

pub(super) fn execute(arguments: ReplayArgs, seed: u64, observer: &dyn Observer) -> Result<String> {
    let ReplayArgs { mut sources, to, speed, now, token } = arguments;
    let scratch = tempfile::tempdir()?;
    let is_scene = |source: &PathBuf| source.extension().is_some_and(|extension| extension == "ron");
    if sources.len() <= 1 && sources.iter().all(is_scene) {
        // A scene is simulated into a temporary folder, which is then replayed like that of any run.
        let scene = scene_or_office(sources.pop().as_deref(), observer)?;
        let streams = StreamOptions { seed, ..StreamOptions::default() };
        let options = RunOptions { streams, ..RunOptions::default() };
        run_and_write(&scene, &options, None, scratch.path(), observer)?;
        sources.push(scratch.path().into());
    }
    let logs = sources.into_iter().map(logs_in).collect::<Result<Vec<_>>>()?.concat();
    let server = if to.contains("://") { to } else { format!("http://{to}") };
    let sent = replay::replay(&logs, &replay::Options { server, token, speed, starts_now: now }, observer)?;
    if sent.stored == 0 && !now {
        observer.warn("the server had all of these already; --now sends them as new ones");
    }

    let mut summary =
        format!("Sent {} measurements, of which {} were new.", count(sent.received), count(sent.stored));
    if sent.untracked > 0 {
        summary += &format!(" The server's tracker has no use for {}.", count(sent.untracked));
    }
    Ok(summary)
}

/// The measurement logs in a run's folder, or the source itself if it is not a folder.
fn logs_in(source: PathBuf) -> Result<Vec<PathBuf>> {
    Ok(if source.is_dir() { run_logs::find(&source)? } else { vec![source] })
}
