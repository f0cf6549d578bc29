//! The narrowband part of a run: each tag sends packets at a steady rate, and every anchor listens.

use std::sync::Arc;

use wavewalk_noise::{Purpose, Stream};
use wavewalk_radio::Narrowband;
use wavewalk_records::{Level, Output, write};
use wavewalk_tracking::TrackerKind;

use super::channels::{Channels, Packet};
use super::{Setting, Traced, traffic};
use crate::map::{Map, Model, Predictor, Recipe};
use crate::site::Site;
use crate::tracer::Tracer;
use crate::tracks::{Track, follow_levels};
use crate::{Accuracy, Error, Noise};

/// All that the narrowband radios did.
pub(crate) struct Levelled<'a> {
    pub(crate) site: &'a Site<'a>,
    pub(crate) radio: &'a Narrowband,
    /// If the stream is ray-traced.
    pub(crate) traced: Option<(Arc<Tracer>, Traced)>,
    pub(crate) stream_model: Model,
    pub(crate) map: Arc<Map>,
    pub(crate) tracks: Vec<Track>,
    pub(crate) accuracies: Vec<Accuracy>,
    pub(crate) packets: usize,
    /// In the order of time.
    pub(crate) levels: Vec<Level>,
    pub(super) kinds: Vec<TrackerKind>,
}

pub(super) fn simulate<'a>(
    setting: &Setting,
    site: &'a Site,
    radio: &'a Narrowband,
) -> Result<Levelled<'a>, Error> {
    let Setting { scene, options, ranging, walkers, observer, shared, .. } = setting;
    site.require_anchors()?;
    let tag_time_s: f64 = walkers.iter().map(|walker| walker.duration_s).sum();
    traffic::admit(scene, tag_time_s * radio.packet_rate_hz * site.anchors.len() as f64)?;
    // Each sending's time, tag and number. The tags are spread evenly over the interval.
    let of_all = walkers.iter().enumerate().flat_map(|(tag, walker)| {
        let numbered = (0..).map(move |number| {
            ((number as f64 + tag as f64 / walkers.len() as f64) / radio.packet_rate_hz, tag, number)
        });
        numbered.take_while(|sending| sending.0 <= walker.duration_s)
    });
    let sendings: Vec<(f64, usize, usize)> = of_all.collect();
    let positions: Vec<_> =
        sendings.iter().map(|&(time_s, tag, _)| walkers[tag].position_at(time_s)).collect();

    let recipe = Recipe {
        height_m: (scene.building.storeys.len() == 1).then_some(walkers[0].walk.height),
        ..options.map.clone()
    };
    let map = shared.map(site, &recipe, *observer)?;
    let noise = |sending, anchor| {
        (ranging.noise == Noise::On).then(|| Stream::new(options.seed, Purpose::Packet, [sending, anchor]))
    };
    let level = |sending: usize, anchor, rssi_dbm| {
        let (time_s, tag, number) = sendings[sending];
        Level {
            time_s: write::as_written_s(time_s),
            tag: walkers[tag].tag.clone(),
            anchor,
            rssi_dbm,
            frequency_ghz: radio.channel_ghz(number),
        }
    };
    let (stream_model, mut levels, mut traced) =
        (options.stream_model.unwrap_or(scene.map.stream_model), Vec::new(), None);
    if stream_model == Model::RayTraced {
        let tracer = shared.tracer(site, options, *observer)?;
        let receive = |Packet { anchor, sending, paths, .. }: Packet| {
            let frequencies_ghz = (radio.frequency_ghz, radio.channel_ghz(sendings[sending].2));
            Some(level(
                sending,
                anchor,
                radio.receive(paths, frequencies_ghz, noise(sending, anchor).as_mut())?,
            ))
        };
        let tag_of = |sending: usize| walkers[sendings[sending].1].end_at(scene, sendings[sending].0);
        let channels = Channels {
            site,
            tracer: &tracer,
            tag_of: &tag_of,
            positions: &positions,
            listens_to: &|_, _| true,
        };
        let links = channels.receive_all(*observer, receive, |level| {
            levels.extend(level);
            Ok(())
        })?;
        traced = Some((tracer, links));
    } else {
        let predictor = Predictor::new(site, stream_model, &recipe, *observer)?;
        for (anchor, levels_dbm) in predictor.levels_dbm(&positions)?.into_iter().enumerate() {
            let read = |(sending, level_dbm): (usize, f32)| {
                Some(level(
                    sending,
                    anchor,
                    radio.read_dbm(level_dbm.into(), noise(sending, anchor).as_mut())?,
                ))
            };
            levels.extend(levels_dbm.into_iter().enumerate().filter_map(read));
        }
    }
    levels.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    if stream_model == map.model {
        observer.warn(FLATTERS);
    }

    let (kinds, tracks) =
        follow_levels(&levels, (&map.fingerprints, &site.anchors), Some(scene), &options.trackers)?;

    let accuracies = setting.truth.score(&kinds, &tracks);
    Ok(Levelled {
        site,
        radio,
        traced,
        stream_model,
        map,
        packets: sendings.len(),
        levels,
        kinds,
        tracks,
        accuracies,
    })
}

impl Levelled<'_> {
    pub(super) fn write(&self, output: &mut Output) -> Result<(), Error> {
        output.add("rssi.csv", write::levels(&self.levels, &self.site.anchors).bytes())?;
        Ok(output.add("fingerprints.csv", self.map.fingerprints.table().bytes())?)
    }
}

pub(crate) const FLATTERS: &str = "The stream and the map come from one model, so the result flatters: no real building is that close to its map.";
