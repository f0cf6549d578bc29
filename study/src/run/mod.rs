//! `run`: from a floor plan to ranges along its walks, tracks, errors and a report.

mod channels;
mod measure;
mod walkers;

use std::path::Path;

use wavewalk_radio::Radio;
use wavewalk_raytrace::Completeness;
use wavewalk_records::{FileError, Output, write};
use wavewalk_tracking::{Layout, TrackerKind};

pub(crate) use self::channels::Channels;
pub(crate) use self::measure::{Log, Survey};
pub(crate) use self::walkers::Walkers;
use crate::metrics::{self, Truth};
use crate::scene::Ranging;
use crate::site::Site;
use crate::tracer::Tracer;
use crate::tracks::{self, TOO_FEW_HEARD, Track, Trackers};
use crate::{
    Accuracy, BackendChoice, Distance, Error, Noise, Observer, Scene, SiteOptions, TraceOverrides, report,
};

/// What to simulate. Settings that are left out are the scene's.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The radio and the anchors.
    pub site: SiteOptions,
    /// The frequency and the limits.
    pub overrides: TraceOverrides,
    /// Where to trace.
    pub backend: BackendChoice,
    /// Of all random draws.
    pub seed: u64,
    /// The time from one range to the next.
    pub slot_ms: Option<f64>,
    /// What a range measures.
    pub distance: Option<Distance>,
    /// Whether ranges scatter.
    pub noise: Option<Noise>,
    /// All, if there are none.
    pub trackers: Vec<TrackerKind>,
}

/// What was simulated.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Those that were heard.
    pub ranges: usize,
    /// Of each tracker.
    pub accuracies: Vec<Accuracy>,
    /// The same for each of the four inputs, which shows where the error comes from.
    pub inputs: Vec<(Distance, Noise, Vec<Accuracy>)>,
    /// The rays of all anchors, and the lowest of their shares.
    pub completeness: Completeness,
}

/// Everything that a run made, for the report.
pub(crate) struct Simulation<'a> {
    pub(crate) survey: &'a Survey<'a>,
    pub(crate) tracer: &'a Tracer,
    pub(crate) ranging: Ranging,
    pub(crate) log: &'a Log,
    pub(crate) truth: &'a Truth,
    pub(crate) tracks: &'a [Track],
    pub(crate) outcome: &'a Outcome,
}

/// Simulates, and writes the tables and the report into a folder.
pub fn run(
    scene: &Scene,
    options: &Options,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<Outcome, Error> {
    let site = Site::new(scene, &options.site, observer)?;
    let layout = admit(&site)?;
    let ranging = options.ranging(scene);
    let walkers = Walkers::new(scene)?;
    let exchanges = walkers.schedule(&site, ranging.slot_ms)?;
    let mut output = Output::new(folder)?;

    let tracer = Tracer::new(&site, options.overrides, options.backend, observer)?;
    let channels = Channels::trace(&site, &tracer, &walkers, &exchanges, observer)?;
    let survey = Survey {
        site: &site,
        walkers: &walkers,
        exchanges: &exchanges,
        channels: &channels,
        seed: options.seed,
    };
    let log = survey.measure(ranging);

    let tag_z = |tag: &str| walkers.height_of(tag);
    let trackers = Trackers::new(&options.trackers, layout, scene.tracking, &tag_z);
    let tracks = trackers.follow(&log.ranges);
    if !tracks::warn_of_unplaced(&tracks, observer) {
        return Err(FileError::new(
            &scene.source.file,
            format!("the walks give no position: a tag {TOO_FEW_HEARD}"),
        )
        .into());
    }

    let true_positions = walkers.true_positions();
    let truth = Truth::new(&true_positions);
    let inputs = [Distance::Straight, Distance::Traced].map(|distance| {
        [Noise::Off, Noise::On].map(|noise| {
            let ranges = survey.measure(Ranging { distance, noise, ..ranging }).ranges;
            (distance, noise, truth.score(&trackers.kinds, &trackers.follow(&ranges)))
        })
    });
    let outcome = Outcome {
        ranges: log.ranges.len(),
        accuracies: truth.score(&trackers.kinds, &tracks),
        inputs: inputs.concat(),
        completeness: channels.completeness,
    };

    let simulation = Simulation {
        survey: &survey,
        tracer: &tracer,
        ranging,
        log: &log,
        truth: &truth,
        tracks: &tracks,
        outcome: &outcome,
    };
    output.add("anchors.csv", write::anchors(&site.anchors).bytes())?;
    output.add("truth.csv", write::truth(&true_positions).bytes())?;
    output.add("ranges.csv", write::ranges(&log.ranges, &site.anchors).bytes())?;
    output.add("tracks.csv", tracks::table(&tracks).bytes())?;
    output.add("summary.csv", metrics::table(&outcome.accuracies).bytes())?;
    output.add("report.html", report::of_run(&simulation)?.as_bytes())?;
    output.publish()?;
    Ok(outcome)
}

impl Options {
    fn ranging(&self, scene: &Scene) -> Ranging {
        Ranging {
            slot_ms: self.slot_ms.unwrap_or(scene.ranging.slot_ms),
            distance: self.distance.unwrap_or(scene.ranging.distance),
            noise: self.noise.unwrap_or(scene.ranging.noise),
            ..scene.ranging
        }
    }
}

/// Refuses, before any tracing, a site whose ranges could not be tracked.
fn admit(site: &Site) -> Result<Layout, FileError> {
    if !matches!(site.radio, Radio::Uwb(_)) {
        let cause = format!("the radio {:?} is narrowband, and only UWB measures ranges", site.radio_name);
        return Err(FileError::new(&site.scene.source.file, cause));
    }
    Layout::new(&site.anchors).map_err(|cause| FileError::new(site.anchors_origin.as_ref(), cause))
}
