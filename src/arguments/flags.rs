//! Groups of flags that several commands share, and their conversion into the computation's options.

use std::path::PathBuf;

use clap::{Args, value_parser};
use wavewalk_building::Environment;
use wavewalk_channel::{BackendChoice, MapOptions, TraceOverrides};
use wavewalk_paths::ImuMount;
use wavewalk_planning::RunOptions;
use wavewalk_propagation::Limits;
use wavewalk_protocols::{Protocol, Schedule};
use wavewalk_radio::{Hardware, Receiver};
use wavewalk_records::{Dialect, LengthUnit, Renaming, TimeUnit, Units};
use wavewalk_scene::{Distance, Noise, NoiseBy, PropagationModel, SiteOptions};
use wavewalk_streams::{RangingOverrides, StreamOptions};
use wavewalk_tracking::TrackerKind;

use crate::arguments::parsers::{imu_mount, number, one_of, tracker};

/// The flags that say how the user's CSV tables are written.
#[derive(Args)]
pub(crate) struct DialectFlags {
    /// Read a column from another header, as in range_mm=Entfernung; repeat it for several
    #[arg(long, global = true, value_name = "NAME=HEADER", help_heading = "General")]
    column: Vec<Renaming>,
    /// The character encoding of files that are not UTF-8 or UTF-16 [default: detected]
    #[arg(long, global = true, value_name = "NAME", help_heading = "General")]
    #[arg(value_parser = Dialect::with_encoding)]
    encoding: Option<Dialect>,
}

/// The flags that give the units of logs.
#[derive(Args)]
#[command(next_help_heading = "Units of the logs")]
pub(crate) struct UnitFlags {
    /// The unit of the ranges or differences, whatever their header says: m, cm, mm, ft or in
    #[arg(long, value_name = "UNIT")]
    range_unit: Option<LengthUnit>,
    /// The same for the positions in --anchors
    #[arg(long, value_name = "UNIT", requires = "anchors")]
    anchor_unit: Option<LengthUnit>,
    /// The same for the positions in --truth
    #[arg(long, value_name = "UNIT", requires = "truth")]
    truth_unit: Option<LengthUnit>,
    /// The unit of times whose header gives none: s, ms, us or ns
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeUnit>,
    /// The rounds per second of a log that has no times
    #[arg(long, value_name = "HZ", value_parser = number(1e-3..=1e5))]
    rate_hz: Option<f64>,
}

impl UnitFlags {
    pub(crate) fn to_units(&self) -> Units {
        let Self { range_unit: ranges, anchor_unit: anchors, truth_unit: truth, time_unit: times, rate_hz } =
            *self;
        Units { ranges, anchors, truth, times, rate_hz }
    }
}

impl DialectFlags {
    pub(crate) fn to_dialect(&self, units: Units) -> Dialect {
        Dialect { renamings: self.column.clone(), units, ..self.encoding.clone().unwrap_or_default() }
    }
}

/// Every flag that says how a scene is simulated and tracked.
#[derive(Args)]
pub(crate) struct SimulationFlags {
    #[command(flatten)]
    trackers: TrackerFlags,
    #[command(flatten)]
    site: SiteFlags,
    #[command(flatten)]
    tracing: TracingFlags,
    #[command(flatten)]
    ranging: RangingFlags,
    #[command(flatten)]
    map: MapFlags,
    /// The propagation model of the simulated RSSI measurements [default: the scene's, or ray-traced]
    #[arg(long, value_name = "MODEL", value_parser = one_of(PropagationModel::NAMED))]
    stream_model: Option<PropagationModel>,
    /// Give the tags an IMU, carried like this [default: the scene's; foot if a tracker needs one]
    #[arg(long, value_name = "MOUNT", value_parser = imu_mount(), help_heading = "Inertial")]
    imu: Option<ImuMount>,
    /// The NLOS classifier for fusion: a classifier.ron from `wavewalk classify`
    /// [default: one trained on the scene]
    #[arg(long, value_name = "RON", help_heading = "Inertial")]
    classifier: Option<PathBuf>,
}

impl SimulationFlags {
    pub(crate) fn into_options(self, seed: u64) -> RunOptions {
        let Self { trackers, site, tracing, ranging, map, stream_model, imu, classifier } = self;
        let streams = StreamOptions {
            site: tracing.site_options(site),
            overrides: tracing.overrides(),
            backend: tracing.backend,
            seed,
            ranging: ranging.into(),
            map: tracing.map_options(&map),
            stream_model,
            mount: imu,
            trajectory: None,
        };
        RunOptions { streams, trackers: trackers.kinds, classifier }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Radio map")]
pub(crate) struct MapFlags {
    /// The propagation model that predicts the map's RSSI [default: the scene's, or dominant-path]
    #[arg(long, value_parser = one_of(PropagationModel::NAMED))]
    model: Option<PropagationModel>,
    /// The grid spacing in metres [default: the scene's, or 0.5]
    #[arg(long, value_name = "G", value_parser = number(0.05..=100.0))]
    grid: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Ranging (each overrides the scene's setting)")]
struct RangingFlags {
    /// A variant of two-way ranging (TWR), or TDoA [default: single-sided]
    #[arg(long, value_parser = one_of(Protocol::ALL.map(|protocol| (protocol.name(), protocol))))]
    protocol: Option<Protocol>,
    /// The medium access: how tags share the channel [default: round-robin]
    #[arg(long, value_parser = one_of([("round-robin", Schedule::RoundRobin), ("aloha", Schedule::Aloha)]))]
    schedule: Option<Schedule>,
    /// The round-robin slot: the time from one exchange to the next [default: 14.28]
    #[arg(long, value_name = "MS", value_parser = number(0.001..=1e6))]
    slot_ms: Option<f64>,
    /// Each tag's exchanges per second under ALOHA [default: 10]
    #[arg(long, value_name = "HZ", value_parser = number(0.001..=1e4))]
    rate_hz: Option<f64>,
    /// The number of tags, which share the walks [default: one per walk]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=10_000))]
    tags: Option<u16>,
    /// Have the tags walk back and forth for this long [default: one way, once]
    #[arg(long, value_name = "S", value_parser = number(0.001..=1e6))]
    duration_s: Option<f64>,
    /// Whether ranges follow the straight-line distance or the ray-traced channel [default: traced]
    #[arg(long, value_parser = one_of([("straight", Distance::Straight), ("traced", Distance::Traced)]))]
    distance: Option<Distance>,
    /// Whether measurement noise is added [default: on]
    #[arg(long, value_parser = one_of([("on", Noise::On), ("off", Noise::Off)]))]
    noise: Option<Noise>,
    /// Draw range noise from a noise.ron of `wavewalk fit-noise`, instead of the receiver model
    #[arg(long, value_name = "RON")]
    noise_file: Option<PathBuf>,
    /// Match the noise file's links by anchor, or by LOS and NLOS (sight) [default: anchor]
    #[arg(long, value_parser = one_of([("anchor", NoiseBy::Anchor), ("sight", NoiseBy::Sight)]))]
    noise_by: Option<NoiseBy>,
}

impl From<RangingFlags> for RangingOverrides {
    fn from(flags: RangingFlags) -> Self {
        Self {
            protocol: flags.protocol,
            schedule: flags.schedule,
            slot_ms: flags.slot_ms,
            rate_hz: flags.rate_hz,
            tags: flags.tags.map(usize::from),
            duration_s: flags.duration_s,
            distance: flags.distance,
            noise: flags.noise,
            noise_file: flags.noise_file,
            noise_by: flags.noise_by,
        }
    }
}

#[derive(Args)]
pub(crate) struct TrackerFlags {
    /// A tracker to run; repeat it for several [default: all that suit the measurements]
    #[arg(long = "tracker", value_name = "NAME", value_delimiter = ',', value_parser = tracker())]
    pub(crate) kinds: Vec<TrackerKind>,
}

#[derive(Args)]
pub(crate) struct SiteFlags {
    /// One of the scene's radios [default: its first ranging radio, or its first]
    #[arg(long, value_name = "NAME")]
    radio: Option<String>,
    /// A table of id,x,y,z that replaces the scene's anchors
    #[arg(long, value_name = "CSV")]
    anchors: Option<PathBuf>,
}

impl From<SiteFlags> for SiteOptions {
    fn from(flags: SiteFlags) -> Self {
        Self { radio: flags.radio, anchors: flags.anchors, ..Self::default() }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Tracing")]
pub(crate) struct TracingFlags {
    /// Where to trace: auto takes a hardware GPU for large jobs, if it measures faster; gpu accepts a
    /// software adapter too
    #[arg(long, default_value = "auto")]
    #[arg(value_parser = one_of([
        ("auto", BackendChoice::Auto),
        ("cpu", BackendChoice::Cpu),
        ("gpu", BackendChoice::Gpu),
    ]))]
    pub(crate) backend: BackendChoice,
    /// The carrier frequency to trace at [default: the radio's]
    #[arg(long, value_name = "F", value_parser = number(0.001..=1000.0))]
    frequency_ghz: Option<f64>,
    /// The ranging receiver: real detects the leading edge in noise; ideal times the first path, however weak
    /// [default: the radio's, or real]
    #[arg(long, value_parser = one_of([("real", Receiver::Real), ("ideal", Receiver::Ideal)]))]
    receiver: Option<Receiver>,
    /// What the floor plan does not show: clutter, rough surfaces and people [default: the scene's, or
    /// office]
    #[arg(long, value_parser = one_of(Environment::NAMED))]
    environment: Option<Environment>,
    /// Whether the devices and their installation have lasting errors [default: the scene's, or typical]
    #[arg(long, value_parser = one_of([("ideal", Hardware::Ideal), ("typical", Hardware::Typical)]))]
    hardware: Option<Hardware>,
    /// The maximum number of interactions per path, of all kinds together [default: the scene's, or 11]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(0..=i64::from(Limits::MAX_INTERACTIONS)))]
    max_interactions: Option<u32>,
    /// The maximum number of specular reflections per path [default: the scene's, or until the diffuse tail
    /// stands for them]
    #[arg(long, value_name = "N")]
    max_reflections: Option<u32>,
    /// 2 gives soft shadows, 1 tries every single edge (UTD), 0 gives hard shadows [default: the scene's, or
    /// 2]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(0..=2))]
    max_diffractions: Option<u32>,
    /// Drop paths whose path loss is higher than this [default: the scene's, or 120]
    #[arg(long, value_name = "D", value_parser = number(1.0..=300.0))]
    max_loss_db: Option<f64>,
}

impl TracingFlags {
    /// The choice of radio and anchors, with what these flags set of the radio and its surroundings.
    pub(crate) fn site_options(&self, site: SiteFlags) -> SiteOptions {
        let &Self { frequency_ghz, receiver, environment, hardware, .. } = self;
        SiteOptions { frequency_ghz, receiver, environment, hardware, ..site.into() }
    }

    /// The radio map's model and grid, with the limits and the back end that these flags set.
    pub(crate) fn map_options(&self, map: &MapFlags) -> MapOptions {
        MapOptions {
            model: map.model,
            grid_m: map.grid,
            overrides: self.overrides(),
            backend: self.backend,
            ..MapOptions::default()
        }
    }

    /// The limits on paths that replace the scene's.
    pub(crate) fn overrides(&self) -> TraceOverrides {
        let &Self { max_interactions, max_reflections, max_diffractions, max_loss_db, .. } = self;
        TraceOverrides { max_interactions, max_reflections, max_diffractions, max_loss_db, ray_factor: None }
    }
}

#[derive(Args)]
pub(crate) struct RayFlags {
    /// Check convergence: launch this many times the rays, and follow beams to strict bounds [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=16), help_heading = "Tracing")]
    pub(crate) ray_factor: Option<u32>,
}
