//! The arguments of the commands that make or use measurements: `run`, `track`, `validate`, `fit-noise`,
//! `classify` and `survey-anchors`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use wavewalk_noise::Family;
use wavewalk_paths::ImuMount;

use crate::arguments::flags::{SimulationFlags, SiteFlags, TracingFlags, TrackerFlags, UnitFlags};
use crate::arguments::parsers::{CirFormat, cir_format, imu_mount, number, numbers, one_of};

#[derive(Args)]
pub(crate) struct RunArgs {
    /// The scene file [default: the built-in office]
    pub(crate) scene: Option<PathBuf>,
    /// Also write each exchange's channel impulse response (CIR), with true labels
    #[arg(long, value_name = "FORMAT", value_parser = cir_format())]
    pub(crate) cir: Option<CirFormat>,
    /// Timed routes that replace the scene's walks: a table of time_s,x,y and optionally tag,z,heading_deg,
    /// or a TUM file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["tags", "duration_s"])]
    pub(crate) trajectory: Option<PathBuf>,
    /// The tags' z on those routes, in metres [default: the file's, that of each tag's walk, or 1.2]
    #[arg(long, value_name = "H", requires = "trajectory", value_parser = number(0.0..=1e5))]
    pub(crate) tag_height: Option<f64>,
    #[command(flatten)]
    pub(crate) simulation: SimulationFlags,
}

#[derive(Args)]
pub(crate) struct TrackArgs {
    /// A scene file, for its anchors, its settings and its floor plan
    #[arg(required_unless_present_any = ["anchors", "fingerprints", "imu"])]
    pub(crate) scene: Option<PathBuf>,
    /// A log of two-way ranging (TWR): a table of time_s,tag,anchor,range_m, or a module's serial output
    #[arg(long, value_name = "CSV")]
    #[arg(required_unless_present_any = ["tdoa", "rssi", "imu"], conflicts_with = "tdoa")]
    pub(crate) ranges: Option<PathBuf>,
    /// A log of time differences of arrival: a table of time_s,tag,anchor,reference,difference_m
    #[arg(long, value_name = "CSV")]
    pub(crate) tdoa: Option<PathBuf>,
    /// A log of narrowband RSSI: a table of time_s,tag,anchor,rssi_dbm
    #[arg(long, value_name = "CSV")]
    pub(crate) rssi: Option<PathBuf>,
    /// A log of an accelerometer and a gyroscope: a table of time_s,ax,ay,az,gx,gy,gz, or the folder that
    /// Sensor Logger or phyphox exports
    #[arg(long, value_name = "CSV")]
    pub(crate) imu: Option<PathBuf>,
    /// Where the IMU is carried [default: the scene's, or foot]
    #[arg(long, requires = "imu", value_parser = imu_mount())]
    pub(crate) mount: Option<ImuMount>,
    /// Where dead reckoning starts, and the first step's heading in degrees
    /// [default: from the ground truth or the scene's walk, else the origin]
    #[arg(long, value_name = "X,Y,HEADING", requires = "imu", allow_hyphen_values = true)]
    #[arg(value_parser = numbers::<3>)]
    pub(crate) start: Option<[f64; 3]>,
    /// The NLOS classifier for fusion: a classifier.ron from `wavewalk classify`
    /// [default: a link is NLOS if its first path is over 6 dB below its RSSI]
    #[arg(long, value_name = "RON")]
    pub(crate) classifier: Option<PathBuf>,
    /// The radio map for --rssi, predicted or surveyed [default: predicted from the scene]
    #[arg(long, value_name = "CSV", requires = "rssi")]
    pub(crate) fingerprints: Option<PathBuf>,
    /// The ground truth to score the tracks against: a table of time_s,tag,x,y
    #[arg(long, value_name = "CSV")]
    pub(crate) truth: Option<PathBuf>,
    /// The tags' z in metres [default: that of each tag's walk in the scene, or 1.2]
    #[arg(long, value_name = "H", allow_negative_numbers = true, value_parser = number(-1e5..=1e5))]
    pub(crate) tag_height: Option<f64>,
    /// Estimate the height too [default: in buildings of several storeys]
    #[arg(long = "3d", conflicts_with_all = ["tag_height", "rssi"])]
    pub(crate) tracks_height: bool,
    #[command(flatten)]
    pub(crate) trackers: TrackerFlags,
    #[command(flatten)]
    pub(crate) site: SiteFlags,
    #[command(flatten)]
    pub(crate) units: UnitFlags,
}

#[derive(Args)]
#[command(group = ArgGroup::new("log").required(true))]
pub(crate) struct ValidateArgs {
    /// The scene file
    pub(crate) scene: PathBuf,
    /// A real log of two-way ranging (TWR): a table of time_s,tag,anchor,range_m
    #[arg(long, value_name = "CSV", group = "log")]
    pub(crate) ranges: Option<PathBuf>,
    /// A real log of time differences of arrival: a table of time_s,tag,anchor,reference,difference_m
    #[arg(long, value_name = "CSV", group = "log")]
    pub(crate) tdoa: Option<PathBuf>,
    /// A real log of narrowband RSSI: a table of time_s,tag,anchor,rssi_dbm
    #[arg(long, value_name = "CSV", group = "log")]
    pub(crate) rssi: Option<PathBuf>,
    /// The log's ground truth: a table of time_s,x,y and optionally tag,z,heading_deg, or a TUM file
    #[arg(long, value_name = "FILE")]
    pub(crate) truth: PathBuf,
    /// The tags' z in metres [default: the truth's, that of each tag's walk in the scene, or 1.2]
    #[arg(long, value_name = "H", value_parser = number(0.0..=1e5))]
    pub(crate) tag_height: Option<f64>,
    #[command(flatten)]
    pub(crate) simulation: SimulationFlags,
}

#[derive(Args)]
pub(crate) struct FitNoiseArgs {
    /// A table of anchor,range_m, with x,y,z if the tag stood at several positions
    pub(crate) measurements: PathBuf,
    /// Use this family of distributions [default: chosen by the Bayesian information criterion]
    #[arg(long, value_parser = one_of(Family::ALL.map(|family| (family.name(), family))))]
    pub(crate) family: Option<Family>,
}

#[derive(Args)]
pub(crate) struct ClassifyArgs {
    /// A table of anchor,range_m,rssi_dbm,first_path_dbm,label; or a scene file, to simulate such a table
    pub(crate) source: PathBuf,
    /// Evaluate this classifier.ron instead of training one
    #[arg(long, value_name = "RON")]
    pub(crate) classifier: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) site: SiteFlags,
    #[command(flatten)]
    pub(crate) tracing: TracingFlags,
}

#[derive(Args)]
pub(crate) struct SurveyArgs {
    /// A table of id,z with each anchor's height, and x,y for those whose positions are known
    #[arg(long, value_name = "CSV")]
    pub(crate) anchors: PathBuf,
    /// Ranges between anchors, as a table of tag,anchor,range_m whose tags are anchors; or a walking tag's
    /// log
    #[arg(long, value_name = "CSV")]
    pub(crate) ranges: PathBuf,
    /// Where the walking tag was at a few times: a table of time_s,x,y
    #[arg(long = "truth", id = "truth", value_name = "CSV")]
    pub(crate) points: Option<PathBuf>,
    /// The walking tag's z in metres [default: 1.2]
    #[arg(long, value_name = "H", allow_negative_numbers = true, value_parser = number(-1e5..=1e5))]
    pub(crate) tag_height: Option<f64>,
    #[command(flatten)]
    pub(crate) units: UnitFlags,
}
