//! `run`: from a floor plan to measurements along its walks, tracks, errors and a report.

mod channels;
mod exchanges;
mod levels;
mod options;
mod range_noise;
mod ranging;
mod traffic;
mod walkers;

use std::path::Path;

use wavewalk_radio::Radio;
use wavewalk_records::{Anchor, Output, write};

pub use self::channels::Traced;
pub(crate) use self::exchanges::Heard;
pub(crate) use self::levels::{FLATTERS, Levelled};
pub use self::options::{Options, RangingOverrides};
pub(crate) use self::ranging::Ranged;
pub use self::traffic::{TagTraffic, Traffic};
pub(crate) use self::walkers::Walker;
use crate::metrics::{self, Truth};
use crate::scene::Ranging;
use crate::site::Site;
use crate::{Accuracy, Distance, Error, Noise, Observer, Scene, SiteOptions, report, tracks};

/// What was simulated.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// If there is a UWB radio.
    pub ranging: Option<RangingOutcome>,
    /// If there is a narrowband radio: how many levels were heard, and what was traced for them.
    pub levels: Option<(usize, Option<Traced>)>,
    /// Of every tracker that has a fix.
    pub accuracies: Vec<Accuracy>,
}

/// What the UWB radios measured, and how well it was tracked.
#[derive(Clone, Debug)]
pub struct RangingOutcome {
    /// Those that were heard.
    pub measurements: usize,
    /// What one is called.
    pub noun: &'static str,
    /// Of each tracker that has a fix.
    pub accuracies: Vec<Accuracy>,
    /// The same for each of the four inputs, which shows where the error comes from.
    pub inputs: Vec<(Distance, Noise, Vec<Accuracy>)>,
    /// Update rates and air time.
    pub traffic: Traffic,
    /// The channels.
    pub traced: Traced,
}

/// What a run's radios share.
pub(crate) struct Setting<'a> {
    pub(crate) scene: &'a Scene,
    pub(crate) options: &'a Options,
    pub(crate) ranging: Ranging,
    pub(crate) walkers: Vec<Walker<'a>>,
    pub(crate) truth: Truth,
    observer: &'a dyn Observer,
}

/// Simulates, and writes the tables and the report into a folder.
pub fn run(
    scene: &Scene,
    options: &Options,
    folder: &Path,
    observer: &dyn Observer,
) -> Result<Outcome, Error> {
    let scene = &walkers::with_a_walk(scene, options, observer)?;
    let sites = sites(scene, &options.site, observer)?;
    let ranging = options.ranging.clone().over(scene.ranging.clone());
    let walkers = walkers::of_scene(scene, &ranging)?;
    let true_positions = walkers::true_positions(&walkers);
    let mut output = Output::new(folder)?;
    output.add("truth.csv", write::truth(&true_positions).bytes())?;
    let setting = Setting { scene, options, ranging, walkers, truth: Truth::new(&true_positions), observer };
    drop(true_positions);

    let has_uwb = matches!(sites[0].radio, Radio::Uwb(_));
    tracks::admit(&options.trackers, has_uwb, !has_uwb || sites.len() > 1)?;
    if !has_uwb && options.responses.is_some() {
        return Err(Error::Call(format!(
            "--cir needs a UWB radio, and {:?} is narrowband",
            sites[0].radio_name
        )));
    }
    let (mut ranged, mut levelled, mut anchors) = (None, None, Vec::<Anchor>::new());
    for site in &sites {
        match &site.radio {
            Radio::Uwb(uwb) => ranged = Some(ranging::simulate(&setting, site, uwb, &mut output)?),
            Radio::Narrowband(radio) => {
                levelled = Some(levels::simulate(&setting, site, radio, &mut output)?)
            }
        }
        let new: Vec<_> = site.anchors.iter().filter(|anchor| !anchors.contains(anchor)).cloned().collect();
        anchors.extend(new);
    }

    // The trackers on ranges come last, as the last is the one that a report leads with.
    let mut tracks = levelled.as_mut().map(|own| std::mem::take(&mut own.tracks)).unwrap_or_default();
    tracks.extend(ranged.iter_mut().flat_map(|own| own.tracks.drain(..)));
    tracks.sort_by(|a, b| a.tag.cmp(&b.tag));
    let on_levels = levelled.iter().flat_map(|own| &own.accuracies);
    let accuracies: Vec<_> =
        on_levels.chain(ranged.iter().flat_map(|own| &own.outcome.accuracies)).cloned().collect();

    let report =
        report::of_run(&setting, &anchors, (ranged.as_ref(), levelled.as_ref()), (&tracks, &accuracies))?;
    output.add("anchors.csv", write::anchors(&anchors).bytes())?;
    output.add("tracks.csv", tracks::table(&tracks).bytes())?;
    output.add("summary.csv", metrics::table(&accuracies).bytes())?;
    output.add("report.html", report.as_bytes())?;
    output.publish()?;
    let levels = levelled.map(|own| (own.levels.len(), own.traced.map(|traced| traced.1)));
    Ok(Outcome { ranging: ranged.map(|ranged| ranged.outcome), levels, accuracies })
}

/// The chosen radio's site; or the default one's, and with it the first narrowband radio's if an anchor carries that.
fn sites<'a>(
    scene: &'a Scene,
    options: &SiteOptions,
    observer: &dyn Observer,
) -> Result<Vec<Site<'a>>, Error> {
    let mut sites = vec![Site::new(scene, options, observer)?];
    let narrowband = scene.radios.iter().find(|(_, radio)| matches!(radio, Radio::Narrowband(_)));
    if let Some((name, _)) = narrowband.filter(|(name, _)| *name != sites[0].radio_name)
        && options.radio.is_none()
        && options.frequency_ghz.is_none()
    {
        let second =
            Site::new(scene, &SiteOptions { radio: Some(name.clone()), ..options.clone() }, observer)?;
        sites.extend((!second.anchors.is_empty()).then_some(second));
    }
    Ok(sites)
}

/// Warns of a slot, a rate or a noise file that `run` would refuse.
pub(crate) fn review(scene: &Scene, observer: &dyn Observer) -> Result<(), Error> {
    let site = Site::new(scene, &SiteOptions::default(), observer)?;
    if let Radio::Uwb(uwb) = &site.radio {
        let timing = traffic::timing(scene, uwb, &scene.ranging).err().map(Error::from);
        let noise = range_noise::RangeNoise::new(&site, &scene.ranging, observer).err();
        timing.into_iter().chain(noise).for_each(|refusal| observer.warn(&refusal.to_string()));
    }
    Ok(())
}
