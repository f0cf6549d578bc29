//! The grammar of the commands that answer a planner's questions.

use std::path::PathBuf;

use clap::{Args, value_parser};
use wavewalk_study::sweep::{Shard, Varied};
use wavewalk_study::{Mount, Objective, Over};

use super::groups::Simulation;
use super::parsers::{number, one_of};

#[derive(Args)]
pub(crate) struct Accuracy {
    /// The scene file [default: the built-in office]
    pub(crate) scene: Option<PathBuf>,
    /// The tag's z in metres [default: as high as the first walk, or 1.2, on each storey]
    #[arg(long, value_name = "H", value_parser = number(0.0..=1e5))]
    pub(crate) height: Option<f64>,
    #[command(flatten)]
    pub(crate) simulation: Simulation,
}

#[derive(Args)]
pub(crate) struct Sweep {
    /// A scene file, or a study file [default: the built-in office]
    pub(crate) scene: Option<PathBuf>,
    /// Any setting of the scene, or slot_ms, speed, tags, protocol, distance, noise, grid, channel, or anchors (files)
    #[arg(long, value_name = "KEY=V1,V2,…")]
    pub(crate) vary: Vec<Varied>,
    /// Runs of each case, under one seed after the other. Two or more give confidence intervals [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    pub(crate) repeats: Option<u32>,
    /// Run only part K of N, from 1, and leave the results to `wavewalk merge`
    #[arg(long, value_name = "K/N", value_parser = shard, help_heading = "Cluster")]
    pub(crate) shard: Option<Shard>,
    /// Submit the shards and their merge through sbatch
    #[arg(long, conflicts_with = "shard", help_heading = "Cluster")]
    pub(crate) slurm: bool,
    /// How many shards to submit [default: 16]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = value_parser!(u32).range(1..=100_000), help_heading = "Cluster")]
    pub(crate) shards: Option<u32>,
    /// An option for sbatch, as in --sbatch=--partition=short; repeat it for several
    #[arg(long, value_name = "OPTION", requires = "slurm", require_equals = true, help_heading = "Cluster")]
    pub(crate) sbatch: Vec<String>,
    #[command(flatten, next_help_heading = None)]
    pub(crate) simulation: Simulation,
}

#[derive(Args)]
pub(crate) struct Merge {
    /// The folders that the shards wrote to [default: that of --out]
    #[arg(value_name = "DIR")]
    pub(crate) folders: Vec<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Place {
    /// The scene file [default: the built-in office]
    pub(crate) scene: Option<PathBuf>,
    /// How many anchors, fixed ones included
    #[arg(long, value_name = "N", required_unless_present = "target_p90", value_parser = value_parser!(u16).range(1..=1000))]
    pub(crate) count: Option<u16>,
    /// Find the fewest anchors whose error is within this for 90% of the time, in metres
    #[arg(long, value_name = "M", conflicts_with = "count", value_parser = number(0.001..=1000.0))]
    pub(crate) target_p90: Option<f64>,
    /// The most anchors to try for a target [default: one to 15 m², from 12 to 100]
    #[arg(long, value_name = "N", conflicts_with = "count", value_parser = value_parser!(u16).range(1..=1000))]
    pub(crate) max_count: Option<u16>,
    /// Where the error counts [default: the walks if there are any, else the floor]
    #[arg(long, value_parser = one_of([("walks", Over::Walks), ("floor", Over::Floor)]))]
    pub(crate) over: Option<Over>,
    /// What anchors are mounted on [default: walls]
    #[arg(long, value_parser = one_of([("walls", Mount::Walls), ("ceiling", Mount::Ceiling), ("both", Mount::Both)]))]
    pub(crate) mount: Option<Mount>,
    /// How far above the floor they are on walls, in metres [default: 2.2]
    #[arg(long, value_name = "H", value_parser = number(0.0..=1e3))]
    pub(crate) mount_height: Option<f64>,
    /// From one candidate to the next, in metres [default: 0.75, and more in large buildings]
    #[arg(long, value_name = "M", value_parser = number(0.1..=100.0))]
    pub(crate) spacing: Option<f64>,
    /// Anchors that stay where they are
    #[arg(long, value_name = "ID,…", value_delimiter = ',')]
    pub(crate) fixed: Vec<String>,
    /// Mount nothing in this rectangle, or in an outline of more corners; repeat it for several
    #[arg(long, value_name = "X0,Y0,X1,Y1", allow_hyphen_values = true, value_parser = outline)]
    pub(crate) forbid: Vec<Outline>,
    /// dilution places by geometry alone, for comparison [default: error]
    #[arg(long, value_parser = one_of([("error", Objective::Error), ("dilution", Objective::Dilution)]))]
    pub(crate) objective: Option<Objective>,
    /// Try every layout, which takes few candidates
    #[arg(long, conflicts_with = "target_p90")]
    pub(crate) exhaustive: bool,
    #[command(flatten)]
    pub(crate) simulation: Simulation,
}

/// An alias, as clap would take a list of lists for groups of values.
type Outline = Vec<[f64; 2]>;

fn shard(text: &str) -> Result<Shard, &'static str> {
    let numbers =
        text.split_once('/').and_then(|(number, of)| Some((number.parse().ok()?, of.parse().ok()?)));
    let numbers = numbers.filter(|(number, of)| (1..=*of).contains(number) && *of <= 100_000);
    numbers
        .map(|(number, of)| Shard { number, of })
        .ok_or("it must be K/N, with K from 1 to N, and N at most 100000")
}

fn outline(text: &str) -> Result<Outline, &'static str> {
    let numbers: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    match numbers.unwrap_or_default().as_chunks() {
        (&[[x0, y0], [x1, y1]], []) => Ok(vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1]]),
        (corners, []) if corners.len() > 2 => Ok(corners.into()),
        _ => Err("it must be the x and y of two opposite corners, or of three or more in turn"),
    }
}
