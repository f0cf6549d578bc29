//! The command line's grammar. The doc comments of commands and flags are the text of `--help`.

pub(crate) mod channel;
pub(crate) mod files;
pub(crate) mod flags;
pub(crate) mod parsers;
pub(crate) mod planning;
pub(crate) mod serving;
pub(crate) mod tracking;

use std::path::PathBuf;

use clap::{Arg, Parser, Subcommand, value_parser};
use wavewalk_records::Units;

use crate::arguments::channel::{BenchArgs, MapArgs, TraceArgs};
use crate::arguments::files::{CheckArgs, ExportArgs, ImportArgs, NewArgs};
use crate::arguments::flags::DialectFlags;
use crate::arguments::planning::{AccuracyArgs, CalibrateArgs, MergeArgs, PlaceArgs, SweepArgs};
use crate::arguments::serving::{ReplayArgs, ServeArgs};
use crate::arguments::tracking::{ClassifyArgs, FitNoiseArgs, RunArgs, SurveyArgs, TrackArgs, ValidateArgs};

pub(crate) const DEFAULT_SEED: u64 = 1;
pub(crate) const DEFAULT_OUT: &str = "wavewalk-out";

/// Simulates indoor positioning: from a floor plan to multipath, ranges, RSSI, tracks and a report.
#[derive(Parser)]
#[command(
    version,
    after_help = "Start with `wavewalk run`, which simulates a built-in office, or with `wavewalk new`."
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// The folder for the results
    #[arg(long, global = true, value_name = "DIR", default_value = DEFAULT_OUT, help_heading = "General")]
    pub(crate) out: PathBuf,
    /// The seed of all random draws [default: 1]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    pub(crate) seed: Option<u64>,
    /// The number of threads, which does not affect the results [default: one per core]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    #[arg(value_parser = value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Report progress as JSON lines on standard error, for the jobs that the server starts
    #[arg(long, global = true, hide = true)]
    pub(crate) progress: bool,
    #[command(flatten)]
    pub(crate) dialect: DialectFlags,
}

/// Keeps the simulation flags that `validate` has no use for out of its help.
fn hide_without_use_in_validate(flag: Arg) -> Arg {
    let has_no_use = ["tags", "duration_s", "imu", "classifier"].contains(&flag.get_id().as_str());
    flag.hide(has_no_use)
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Write an example scene to start from
    #[command(after_help = "Example: wavewalk new building.ron")]
    New(NewArgs),
    /// Simulate measurements along a scene's walks, track them, and write a report
    #[command(after_help = "Example: wavewalk run office.ron --slot-ms 28.56 --out slow")]
    Run(RunArgs),
    /// Validate a scene, and print its problems and a summary
    #[command(after_help = "Example: wavewalk check office.ron")]
    Check(CheckArgs),
    /// Ray-trace the multipath from every anchor to every point
    #[command(after_help = "Example: wavewalk trace office.ron --points points.csv --max-reflections 3")]
    Trace(TraceArgs),
    /// Run trackers on logs of ranges, TDoA, RSSI or IMU samples
    #[command(
        after_help = "Example: wavewalk track --anchors anchors.csv --ranges ranges.csv --tag-height 1.0"
    )]
    Track(TrackArgs),
    /// Find the anchors' positions and delays from ranges between them, or from a tag's walk
    #[command(after_help = "Example: wavewalk survey-anchors --anchors heights.csv --ranges between.csv")]
    SurveyAnchors(SurveyArgs),
    /// Compare a simulation with a real log that has a ground truth
    #[command(after_help = "Example: wavewalk validate hall.ron --ranges ranges.csv --truth truth.csv")]
    #[command(mut_args(hide_without_use_in_validate))]
    Validate(ValidateArgs),
    /// Fit noise distributions to the ranges of static links
    #[command(after_help = "Example: wavewalk fit-noise static.csv --out noise")]
    FitNoise(FitNoiseArgs),
    /// Predict a radio map (an RSSI fingerprint database) from the floor plan
    #[command(after_help = "Example: wavewalk map flat.ron --grid 0.5 --calibrate samples.csv")]
    Map(MapArgs),
    /// Predict an anchor layout's position error over the floor
    #[command(after_help = "Example: wavewalk accuracy office.ron --anchors layout.csv")]
    Accuracy(AccuracyArgs),
    /// Run a parameter sweep: every combination of some settings' values
    #[command(
        after_help = "Example: wavewalk sweep office.ron --vary slot_ms=15,30,60 --vary tags=1,4 --repeats 5"
    )]
    Sweep(SweepArgs),
    /// Merge the shards of a sweep into its results
    #[command(after_help = "Example: wavewalk merge --out study")]
    Merge(MergeArgs),
    /// Find the anchor positions that minimise the position error
    #[command(after_help = "Example: wavewalk place office.ron --target-p90 0.3 --fixed A0")]
    Place(PlaceArgs),
    /// Fit a scene's materials and offsets to measurements at known positions
    #[command(after_help = "Example: wavewalk calibrate flat.ron measured.csv --out calibrated")]
    Calibrate(CalibrateArgs),
    /// Train and evaluate a random forest that classifies links as LOS or NLOS
    #[command(after_help = "Example: wavewalk classify labelled.csv --out forest")]
    Classify(ClassifyArgs),
    /// Make a scene from a DXF drawing, an OBJ mesh or a table of walls
    #[command(after_help = "Example: wavewalk import plan.dxf --layer 'A-WALL-EXT=brick' --out building")]
    Import(ImportArgs),
    /// Write a scene for Sionna RT, for CAD programs and as a mesh
    #[command(after_help = "Example: wavewalk export office.ron --format dxf")]
    Export(ExportArgs),
    /// Plan in the browser, and track live measurements
    #[command(after_help = "Example: wavewalk serve office.ron --port 8080 --database history.sqlite")]
    Serve(ServeArgs),
    /// Send a simulated or recorded run to a server, as its devices would
    #[command(after_help = "Example: wavewalk replay wavewalk-out --speed 10")]
    Replay(ReplayArgs),
    /// Time the ray tracer on the CPU and on the GPU, side by side
    #[command(after_help = "Example: wavewalk bench office.ron --points 5000")]
    Bench(BenchArgs),
    /// Print a shell completion script
    #[command(after_help = "Example: wavewalk completions bash \
        > ~/.local/share/bash-completion/completions/wavewalk")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// The units that the command was given for its logs.
    pub(crate) fn units(&self) -> Units {
        match self {
            Self::Track(TrackArgs { units, .. }) | Self::SurveyAnchors(SurveyArgs { units, .. }) => {
                units.to_units()
            }
            _ => Units::default(),
        }
    }
}
