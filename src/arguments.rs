//! The command line's grammar.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, value_parser};
use wavewalk_noise::Family;
use wavewalk_protocols::{Protocol, Schedule};
use wavewalk_radio::uwb::Receiver;
use wavewalk_raytrace::Limits;
use wavewalk_study::map::{Model, Recipe};
use wavewalk_study::run::RangingOverrides;
use wavewalk_study::{BackendChoice, Distance, Noise, NoiseBy, ResponseFormat, SiteOptions, TraceOverrides};
use wavewalk_tracking::TrackerKind;

/// Simulates indoor positioning: from a floor plan to radio paths, ranges, tracks and a report.
#[derive(Parser)]
#[command(version, after_help = "Start with `wavewalk run`, which simulates a built-in office.")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// The folder for the results
    #[arg(long, global = true, value_name = "DIR", default_value = "wavewalk-out", help_heading = "General")]
    pub(crate) out: PathBuf,
    /// The seed of all random draws
    #[arg(long, global = true, value_name = "N", default_value_t = 1, help_heading = "General")]
    pub(crate) seed: u64,
    /// How many threads to use; the results are the same [default: one per core]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024), help_heading = "General")]
    pub(crate) threads: Option<u16>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Simulate measurements along a scene's walks, track them, and write a report
    #[command(after_help = "Example: wavewalk run office.ron --slot-ms 28.56 --out slow")]
    Run(Run),
    /// Print a scene's problems and a summary
    #[command(after_help = "Example: wavewalk check office.ron")]
    Check(Check),
    /// Write the paths from every anchor to every point
    #[command(after_help = "Example: wavewalk trace office.ron --points points.csv --max-reflections 3")]
    Trace(Trace),
    /// Run trackers on a log of ranges, time differences or levels
    #[command(
        after_help = "Example: wavewalk track --anchors anchors.csv --ranges ranges.csv --tag-height 1.0"
    )]
    Track(Track),
    /// Fit distributions to the ranges of links that stand still
    #[command(after_help = "Example: wavewalk fit-noise static.csv --out noise")]
    FitNoise(FitNoise),
    /// Predict a fingerprint database from the plan
    #[command(after_help = "Example: wavewalk map flat.ron --grid 0.5 --calibrate four_spots.csv")]
    Map(Map),
}

#[derive(Args)]
pub(crate) struct Run {
    /// The scene file [default: the built-in office]
    pub(crate) scene: Option<PathBuf>,
    /// Also write each exchange's impulse response, with its true labels
    #[arg(long, value_name = "FORMAT", value_parser = response_format())]
    pub(crate) cir: Option<ResponseFormat>,
    #[command(flatten)]
    pub(crate) trackers: Trackers,
    #[command(flatten)]
    pub(crate) site: Site,
    #[command(flatten)]
    pub(crate) tracing: Tracing,
    #[command(flatten)]
    pub(crate) ranging: Ranging,
    #[command(flatten)]
    pub(crate) mapping: Mapping,
    /// What the stream of levels is made from [default: the scene's, or ray-traced]
    #[arg(long, value_name = "MODEL", value_parser = one_of(Model::NAMED))]
    pub(crate) stream_model: Option<Model>,
}

#[derive(Args)]
#[command(next_help_heading = "Radio map")]
pub(crate) struct Mapping {
    /// How the map's levels are predicted [default: the scene's, or dominant-path]
    #[arg(long, value_parser = one_of(Model::NAMED))]
    model: Option<Model>,
    /// From one place to the next, in metres [default: the scene's, or 0.5]
    #[arg(long, value_name = "G", value_parser = number(0.05..=100.0))]
    grid: Option<f64>,
}

#[derive(Args)]
pub(crate) struct Map {
    /// The scene file
    pub(crate) scene: PathBuf,
    /// The tag's z in metres [default: that of the first walk, or 1.2]
    #[arg(long, value_name = "H", value_parser = number(0.0..=1e5))]
    pub(crate) height: Option<f64>,
    /// A table of anchor,x,y,z,rssi_dbm from a few spots, to fit the levels' offset to
    #[arg(long, value_name = "CSV")]
    pub(crate) calibrate: Option<PathBuf>,
    /// A surveyed database, to blend with the prediction
    #[arg(long, value_name = "CSV")]
    pub(crate) survey: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) site: Site,
    #[command(flatten)]
    pub(crate) mapping: Mapping,
    #[command(flatten)]
    pub(crate) tracing: Tracing,
}

#[derive(Args)]
#[command(next_help_heading = "Ranging (each in place of the scene's setting)")]
pub(crate) struct Ranging {
    /// How a tag is measured [default: single-sided]
    #[arg(long, value_parser = one_of(Protocol::ALL.map(|protocol| (protocol.name(), protocol))))]
    protocol: Option<Protocol>,
    /// How tags share the channel [default: round-robin]
    #[arg(long, value_parser = one_of([("round-robin", Schedule::RoundRobin), ("aloha", Schedule::Aloha)]))]
    schedule: Option<Schedule>,
    /// The time from one exchange to the next, in round robin [default: 14.28]
    #[arg(long, value_name = "MS", value_parser = number(0.001..=1e6))]
    slot_ms: Option<f64>,
    /// Each tag's exchanges per second, in ALOHA [default: 10]
    #[arg(long, value_name = "HZ", value_parser = number(0.001..=1e4))]
    rate_hz: Option<f64>,
    /// How many tags share the walks [default: one to a walk]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=10_000))]
    tags: Option<u16>,
    /// Have the tags go back and forth for this long [default: once along]
    #[arg(long, value_name = "S", value_parser = number(0.001..=1e6))]
    duration_s: Option<f64>,
    /// What a range measures [default: traced]
    #[arg(long, value_parser = one_of([("straight", Distance::Straight), ("traced", Distance::Traced)]))]
    distance: Option<Distance>,
    /// Whether measurements scatter [default: on]
    #[arg(long, value_parser = one_of([("on", Noise::On), ("off", Noise::Off)]))]
    noise: Option<Noise>,
    /// A noise.ron of fit-noise, in place of the receiver's own noise
    #[arg(long, value_name = "RON")]
    noise_file: Option<PathBuf>,
    /// Take that file's links by anchor, or by whether they are clear or blocked [default: anchor]
    #[arg(long, value_parser = one_of([("anchor", NoiseBy::Anchor), ("sight", NoiseBy::Sight)]))]
    noise_by: Option<NoiseBy>,
}

#[derive(Args)]
pub(crate) struct FitNoise {
    /// A table of anchor,range_m, with x,y,z if the tag stood in several places
    pub(crate) measurements: PathBuf,
    /// Take this family, whatever the criterion says
    #[arg(long, value_parser = one_of(Family::ALL.map(|family| (family.name(), family))))]
    pub(crate) family: Option<Family>,
}

#[derive(Args)]
pub(crate) struct Check {
    /// The scene file
    pub(crate) scene: PathBuf,
    /// Print the summary as JSON
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
pub(crate) struct Trace {
    /// The scene file
    pub(crate) scene: PathBuf,
    /// A table of x,y,z
    #[arg(long, value_name = "CSV")]
    pub(crate) points: PathBuf,
    /// Also write each link's impulse response as the receiver sees it, with its true labels
    #[arg(long, value_name = "FORMAT", value_parser = response_format())]
    pub(crate) cir: Option<ResponseFormat>,
    #[command(flatten)]
    pub(crate) site: Site,
    #[command(flatten)]
    pub(crate) tracing: Tracing,
}

#[derive(Args)]
pub(crate) struct Track {
    /// A scene file, for its anchors, its settings and its plan
    #[arg(required_unless_present_any = ["anchors", "fingerprints"])]
    pub(crate) scene: Option<PathBuf>,
    /// A table of time_s,tag,anchor,range_m
    #[arg(long, value_name = "CSV", required_unless_present_any = ["tdoa", "rssi"], conflicts_with_all = ["tdoa", "rssi"])]
    pub(crate) ranges: Option<PathBuf>,
    /// A table of time_s,tag,anchor,reference,difference_m
    #[arg(long, value_name = "CSV")]
    pub(crate) tdoa: Option<PathBuf>,
    /// A table of time_s,tag,anchor,rssi_dbm
    #[arg(long, value_name = "CSV", conflicts_with = "tdoa")]
    pub(crate) rssi: Option<PathBuf>,
    /// The database for --rssi, predicted or surveyed [default: the scene's map]
    #[arg(long, value_name = "CSV", requires = "rssi")]
    pub(crate) fingerprints: Option<PathBuf>,
    /// A table of time_s,tag,x,y to score the tracks against
    #[arg(long, value_name = "CSV")]
    pub(crate) truth: Option<PathBuf>,
    /// The tags' z in metres [default: that of each tag's walk in the scene, or 1.2]
    #[arg(long, value_name = "H", allow_negative_numbers = true, value_parser = number(-1e5..=1e5))]
    pub(crate) tag_height: Option<f64>,
    #[command(flatten)]
    pub(crate) trackers: Trackers,
    #[command(flatten)]
    pub(crate) site: Site,
}

#[derive(Args)]
pub(crate) struct Trackers {
    /// A tracker to run; repeat it for several [default: all that suit]
    #[arg(long = "tracker", value_name = "NAME", value_delimiter = ',')]
    #[arg(value_parser = one_of(TrackerKind::ON_RANGES.into_iter().chain(TrackerKind::ON_LEVELS).map(|kind| (kind.name(), kind))))]
    pub(crate) kinds: Vec<TrackerKind>,
}

#[derive(Args)]
pub(crate) struct Site {
    /// One of the scene's radios [default: its first UWB radio, or its first]
    #[arg(long, value_name = "NAME")]
    radio: Option<String>,
    /// A table of id,x,y,z, in place of the scene's anchors
    #[arg(long, value_name = "CSV")]
    anchors: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Tracing")]
pub(crate) struct Tracing {
    /// auto takes a hardware GPU if there is one; gpu takes a software adapter too
    #[arg(long, default_value = "auto")]
    #[arg(value_parser = one_of([("auto", BackendChoice::Auto), ("cpu", BackendChoice::Cpu), ("gpu", BackendChoice::Gpu)]))]
    pub(crate) backend: BackendChoice,
    /// The frequency to trace [default: the radio's]
    #[arg(long, value_name = "F", value_parser = number(0.001..=1000.0))]
    frequency_ghz: Option<f64>,
    /// real finds a leading edge in noise; ideal times the first path however weak [default: the radio's, or real]
    #[arg(long, value_parser = one_of([("real", Receiver::Real), ("ideal", Receiver::Ideal)]))]
    receiver: Option<Receiver>,
    /// The most reflections and passages of a path together [default: the scene's, or 11]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(0..=i64::from(Limits::MOST_INTERACTIONS)))]
    max_interactions: Option<u32>,
    /// The most reflections of a path [default: the scene's, or as many as interactions]
    #[arg(long, value_name = "N")]
    max_reflections: Option<u32>,
    /// Diffraction is not modelled, so this can only be 0
    #[arg(long, value_name = "N", value_parser = ["0"], hide_possible_values = true)]
    max_diffractions: Option<String>,
    /// The most loss of a path [default: the scene's, or 120]
    #[arg(long, value_name = "D", value_parser = number(1.0..=300.0))]
    max_loss_db: Option<f64>,
}

impl From<Site> for SiteOptions {
    fn from(Site { radio, anchors }: Site) -> Self {
        Self { radio, anchors, ..Self::default() }
    }
}

impl Tracing {
    pub(crate) fn site(&self, site: Site) -> SiteOptions {
        SiteOptions { frequency_ghz: self.frequency_ghz, receiver: self.receiver, ..site.into() }
    }

    pub(crate) fn recipe(&self, mapping: &Mapping) -> Recipe {
        Recipe {
            model: mapping.model,
            grid_m: mapping.grid,
            overrides: self.overrides(),
            backend: self.backend,
            ..Recipe::default()
        }
    }

    pub(crate) fn overrides(&self) -> TraceOverrides {
        let &Self { max_interactions, max_reflections, max_loss_db, .. } = self;
        TraceOverrides { max_interactions, max_reflections, max_loss_db }
    }
}

impl From<Ranging> for RangingOverrides {
    fn from(flags: Ranging) -> Self {
        let Ranging {
            protocol,
            schedule,
            slot_ms,
            rate_hz,
            tags,
            duration_s,
            distance,
            noise,
            noise_file,
            noise_by,
        } = flags;
        Self {
            protocol,
            schedule,
            slot_ms,
            rate_hz,
            tags: tags.map(usize::from),
            duration_s,
            distance,
            noise,
            noise_file,
            noise_by,
        }
    }
}

fn response_format() -> impl TypedValueParser<Value = ResponseFormat> {
    one_of([("csv", ResponseFormat::Csv), ("npy", ResponseFormat::Npy)])
}

fn number(range: RangeInclusive<f64>) -> impl TypedValueParser<Value = f64> {
    move |text: &str| {
        let within = text.parse().ok().filter(|number| range.contains(number));
        within.ok_or_else(|| format!("it must be a number from {} to {}", range.start(), range.end()))
    }
}

fn one_of<T: Copy + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let choices: Vec<_> = choices.into_iter().collect();
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0).collect::<Vec<_>>()).try_map(
        move |given| {
            choices.iter().find(|(name, _)| *name == given).map(|choice| choice.1).ok_or("it is unknown")
        },
    )
}
