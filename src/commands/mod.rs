//! The commands. Each one calls the computation, writes the files, and returns a summary to print.
//!
//! Files go through [`wavewalk_records::Output`], so they appear whole or not at all. A command that may
//! take long opens its output folder first, so that an unwritable folder is refused at once.

mod accuracy;
mod bench;
mod calibrate;
mod check;
mod cir_files;
mod classify;
mod convert;
mod default_scene;
mod fit_noise;
mod map;
mod new;
mod place;
mod replay;
mod run;
mod serve;
mod summaries;
mod survey_anchors;
mod sweep;
mod text_table;
mod trace;
mod track;
mod track_files;
mod validate;

use anyhow::Result;
use clap::CommandFactory;
use wavewalk_scene::Observer;

use crate::arguments::{Arguments, Command, DEFAULT_SEED};
pub(crate) use crate::commands::place::TargetMissed;

/// Runs the command that the arguments name, and returns the text for standard output.
pub(crate) fn execute(arguments: Arguments, observer: &dyn Observer) -> Result<String> {
    let Arguments { command, out, seed: given_seed, threads, .. } = arguments;
    let seed = given_seed.unwrap_or(DEFAULT_SEED);
    rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build_global()?;
    match command {
        Command::New(arguments) => new::execute(arguments, &out),
        Command::Run(arguments) => run::execute(arguments, seed, &out, observer),
        Command::Check(arguments) => check::execute(&arguments, observer),
        Command::Trace(arguments) => trace::execute(arguments, seed, &out, observer),
        Command::Track(arguments) => track::execute(arguments, seed, &out, observer),
        Command::SurveyAnchors(arguments) => survey_anchors::execute(arguments, &out, observer),
        Command::Validate(arguments) => validate::execute(arguments, seed, &out, observer),
        Command::FitNoise(arguments) => fit_noise::execute(&arguments, &out, observer),
        Command::Map(arguments) => map::execute(arguments, &out, observer),
        Command::Accuracy(arguments) => accuracy::execute(arguments, seed, &out, observer),
        Command::Sweep(arguments) => sweep::execute(arguments, given_seed, threads, &out, observer),
        Command::Merge(arguments) => sweep::merge::execute(arguments, &out, observer),
        Command::Place(arguments) => place::execute(arguments, seed, &out, observer),
        Command::Calibrate(arguments) => calibrate::execute(arguments, &out, observer),
        Command::Classify(arguments) => classify::execute(arguments, seed, &out, observer),
        Command::Import(arguments) => convert::import(arguments, &out, observer),
        Command::Export(arguments) => convert::export(arguments, &out, observer),
        Command::Serve(arguments) => serve::execute(arguments, &out, observer),
        Command::Replay(arguments) => replay::execute(arguments, seed, observer),
        Command::Bench(arguments) => bench::execute(arguments, observer),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), env!("CARGO_BIN_NAME"), &mut script);
            Ok(String::from_utf8(script)?)
        }
    }
}
