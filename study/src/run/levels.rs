//! The narrowband part of a run: each tag sends packets at a steady rate, and every anchor listens.

use wavewalk_noise::{Purpose, Stream};
use wavewalk_radio::Narrowband;
use wavewalk_records::{Level, Output, write};

use super::channels::{Channels, Packet};
use super::{Setting, Traced, traffic};
use crate::site::Site;
use crate::tracer::Tracer;
use crate::{Error, Noise};

/// All that the narrowband radios did.
pub(crate) struct Levelled<'a> {
    pub(crate) site: &'a Site<'a>,
    pub(crate) radio: &'a Narrowband,
    pub(crate) tracer: Tracer,
    pub(crate) traced: Traced,
    pub(crate) packets: usize,
    /// In the order of time.
    pub(crate) levels: Vec<Level>,
}

pub(super) fn simulate<'a>(
    setting: &Setting,
    site: &'a Site,
    radio: &'a Narrowband,
    output: &mut Output,
) -> Result<Levelled<'a>, Error> {
    let Setting { scene, options, ranging, walkers, observer, .. } = setting;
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

    let tracer = Tracer::new(site, options.overrides, options.backend, *observer)?;
    let receive = |Packet { anchor, sending, paths, .. }: Packet| {
        let (time_s, tag, number) = sendings[sending];
        let frequency_ghz = radio.channel_ghz(number);
        let mut noise = (ranging.noise == Noise::On)
            .then(|| Stream::new(options.seed, Purpose::Packet, [sending, anchor]));
        let rssi_dbm = radio.receive(paths, (radio.frequency_ghz, frequency_ghz), noise.as_mut())?;
        Some(Level { time_s, tag: walkers[tag].tag.clone(), anchor, rssi_dbm, frequency_ghz })
    };
    let mut levels = Vec::new();
    let channels = Channels { site, tracer: &tracer, positions: &positions, listens_to: &|_, _| true };
    let traced = channels.receive_all(*observer, receive, |level| {
        levels.extend(level);
        Ok(())
    })?;
    levels.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    output.add("rssi.csv", write::levels(&levels, &site.anchors).bytes())?;
    Ok(Levelled { site, radio, tracer, traced, packets: sendings.len(), levels })
}
