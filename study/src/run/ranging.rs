//! The UWB part of a run: schedule, channels, exchanges, log, tracks.

use std::sync::Arc;

use wavewalk_protocols::{Attempt, Protocol, Timing};
use wavewalk_radio::Uwb;
use wavewalk_records::write::{self, as_written_m, as_written_s};
use wavewalk_records::{Difference, Output, Range, Rows, TextCell};
use wavewalk_tracking::TrackerKind;

use super::channels::{Channels, Packet};
use super::exchanges::{Devices, Heard};
use super::range_noise::RangeNoise;
use super::{RangingOutcome, Setting, Traced, Traffic, traffic};
use crate::responses::{Response, ResponseWriter};
use crate::site::Site;
use crate::tracer::Tracer;
use crate::tracks::{self, Log, Track, Trackers};
use crate::{Distance, Error, Noise};

/// All that the UWB radios did.
pub(crate) struct Ranged<'a> {
    pub(crate) site: &'a Site<'a>,
    pub(crate) uwb: &'a Uwb,
    pub(crate) tracer: Arc<Tracer>,
    pub(crate) exchanged: Arc<Exchanged>,
    pub(super) log: Log,
    pub(super) kinds: Vec<TrackerKind>,
    pub(crate) tracks: Vec<Track>,
    pub(crate) outcome: RangingOutcome,
}

/// Every exchange, under all four inputs.
pub(crate) struct Exchanged {
    pub(crate) attempts: Vec<Attempt>,
    /// By attempt, and then by anchor.
    pub(crate) heard: Vec<Heard>,
    traced: Traced,
}

/// All that can refuse a run before any work.
pub(super) fn prepare(
    setting: &Setting,
    site: &Site,
    uwb: &Uwb,
) -> Result<(Trackers, Timing, RangeNoise), Error> {
    let Setting { scene, options, ranging, observer, .. } = setting;
    let is_tdoa = ranging.protocol == Protocol::Tdoa;
    Ok((
        Trackers::new(&options.trackers, is_tdoa, (&site.anchors, &site.anchors_origin), scene.tracking)?
            .in_space(Some(&scene.building), (&site.anchors, is_tdoa), *observer),
        traffic::timing(scene, uwb, ranging)?,
        RangeNoise::new(site, ranging, *observer)?,
    ))
}

/// With an output, it writes impulse responses if they are wanted, and tracks the other three inputs too.
pub(super) fn simulate<'a>(
    setting: &Setting,
    site: &'a Site,
    uwb: &'a Uwb,
    output: Option<&mut Output>,
) -> Result<Ranged<'a>, Error> {
    let Setting { scene, options, ranging, walkers, truth, observer, shared } = setting;
    let (is_tdoa, is_reported) = (ranging.protocol == Protocol::Tdoa, output.is_some());
    let (trackers, timing, noise) = prepare(setting, site, uwb)?;
    let tracer = shared.tracer(site, options, *observer)?;
    let exchanged = shared.exchanges((setting, site), || {
        let attempts =
            traffic::attempts(scene, (ranging, &timing), walkers, site.anchors.len(), options.seed)?;
        let devices = Devices::new((site, uwb), &timing, noise, walkers, options.seed);
        let (heard, traced) = exchange_all(setting, (site, &tracer), &devices, &attempts, output)?;
        Ok(Exchanged { attempts, heard, traced })
    })?;
    let Exchanged { attempts, heard, traced } = &*exchanged;

    let input = (ranging.distance, ranging.noise);
    let log = log_of(setting, attempts, heard, input);
    let tag_z = |tag: &str| {
        walkers.iter().find(|walker| *walker.tag == *tag).map_or(0.0, |walker| walker.walk.height)
    };
    let tracks = trackers.follow(&log, &tag_z);
    if !tracks::warn_of_unplaced(&log, &tracks, *observer) && !trackers.kinds.is_empty() {
        observer.warn(&format!(
            "{}: the walks give no position: a tag {}",
            scene.source.file.display(),
            log.too_few_heard()
        ));
    }
    let accuracies = truth.score(&trackers.kinds, &tracks);
    let score = |other| match other == input {
        true => accuracies.clone(),
        false => {
            truth.score(&trackers.kinds, &trackers.follow(&log_of(setting, attempts, heard, other), &tag_z))
        }
    };
    let with_noises =
        |distance| [Noise::Off, Noise::On].map(|noise| (distance, noise, score((distance, noise))));
    let inputs = if is_reported {
        [Distance::Straight, Distance::Traced].map(with_noises).concat()
    } else {
        Vec::new()
    };

    let (fewest_hearers, per_update) = if is_tdoa { (2, 1) } else { (1, site.anchors.len()) };
    let is_success =
        |hearers: &&[Heard]| hearers.iter().filter_map(|own| own.length_m(input)).count() >= fewest_hearers;
    let succeeded: Vec<_> = heard
        .chunk_by(|a, b| a.attempt == b.attempt)
        .filter(is_success)
        .map(|hearers| hearers[0].attempt)
        .collect();
    let traffic = Traffic::new(walkers, &timing, attempts, &succeeded, per_update);

    let (measurements, noun) = (log.stamps().len(), log.noun());
    let outcome = RangingOutcome { measurements, noun, accuracies, inputs, traffic, traced: traced.clone() };
    Ok(Ranged { site, uwb, tracer, exchanged, log, kinds: trackers.kinds, tracks, outcome })
}

impl Ranged<'_> {
    pub(super) fn write(&self, output: &mut Output) -> Result<(), Error> {
        let anchors = &self.site.anchors;
        match &self.log {
            Log::Levels(_) | Log::Inertial(_) => {}
            Log::Ranges(ranges) => output.add("ranges.csv", write::ranges(ranges, anchors).bytes())?,
            Log::Differences(differences) => {
                output.add("tdoa.csv", write::differences(differences, anchors).bytes())?
            }
        }
        Ok(output.add("rates.csv", self.outcome.traffic.table().bytes())?)
    }
}

/// Carries out each exchange that does not collide, and writes its impulse response if that is wanted.
fn exchange_all(
    setting: &Setting,
    (site, tracer): (&Site, &Tracer),
    devices: &Devices,
    attempts: &[Attempt],
    output: Option<&mut Output>,
) -> Result<(Vec<Heard>, Traced), Error> {
    let Setting { options, ranging, walkers, observer, .. } = setting;
    let positions: Vec<_> =
        attempts.iter().map(|attempt| walkers[attempt.tag].position_at(attempt.time_s)).collect();
    let listens_to = |anchor, sending: usize| {
        !attempts[sending].has_collided
            && (ranging.protocol == Protocol::Tdoa || attempts[sending].partner == anchor)
    };
    let receive = |packet: Packet| {
        let attempt = &attempts[packet.sending];
        let (heard, receptions) = devices.exchange(attempt, &packet);
        let response =
            options.responses.and(receptions[ranging.noise as usize].as_ref()).and_then(|reception| {
                let mut key = Rows::default();
                key.number::<6>(attempt.time_s)
                    .text(&TextCell::new(&walkers[attempt.tag].tag))
                    .text(&TextCell::new(&site.anchors[packet.anchor].id));
                Response::new(key, packet.paths, heard.straight_m, reception)
            });
        (heard, response)
    };

    let start = |output| ResponseWriter::start(output, options.responses, site, "time_s,tag,anchor");
    let mut writer = output.as_deref().map(start).transpose()?.flatten();
    let mut all = Vec::new();
    let tag_of = |sending: usize| walkers[attempts[sending].tag].end_at(site.scene, attempts[sending].time_s);
    let channels = Channels { site, tracer, tag_of: &tag_of, positions: &positions, listens_to: &listens_to };
    let traced = channels.receive_all(*observer, receive, |(heard, response)| {
        all.push(heard);
        Ok(writer.as_mut().zip(response).map_or(Ok(()), |(writer, response)| writer.write(response))?)
    })?;
    writer.zip(output).map(|(writer, output)| writer.finish(output)).transpose()?;
    all.sort_unstable_by_key(|heard| (heard.attempt, heard.anchor));
    Ok((all, traced))
}

fn log_of(setting: &Setting, attempts: &[Attempt], heard: &[Heard], input: (Distance, Noise)) -> Log {
    let stamp = |heard: &Heard| {
        let attempt = attempts[heard.attempt];
        (as_written_s(attempt.time_s), setting.walkers[attempt.tag].tag.clone())
    };
    if setting.ranging.protocol != Protocol::Tdoa {
        let ranges = heard.iter().filter_map(|own| {
            let ((time_s, tag), [rssi_dbm, first_path_dbm]) = (stamp(own), own.levels_dbm(input));
            Some(Range {
                time_s,
                tag,
                anchor: own.anchor,
                range_m: as_written_m(own.length_m(input)?),
                rssi_dbm,
                first_path_dbm,
            })
        });
        return Log::Ranges(ranges.collect());
    }
    let mut differences = Vec::new();
    for blink in heard.chunk_by(|a, b| a.attempt == b.attempt) {
        let mut hearers = blink.iter().filter_map(|own| Some((own.anchor, own.length_m(input)?)));
        let Some((reference, reference_m)) = hearers.next() else { continue };
        let (time_s, tag) = stamp(&blink[0]);
        differences.extend(hearers.map(|(anchor, length_m)| Difference {
            time_s,
            tag: tag.clone(),
            anchor,
            reference,
            difference_m: as_written_m(length_m - reference_m),
        }));
    }
    Log::Differences(differences)
}
