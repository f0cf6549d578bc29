//! Turns exchanges into ranges.

use std::collections::HashMap;

use wavewalk_noise::Stream;
use wavewalk_protocols::Exchange;
use wavewalk_radio::Reading;
use wavewalk_records::{Range, write};

use super::{Channels, Walkers};
use crate::scene::Ranging;
use crate::site::Site;
use crate::{Distance, Noise};

/// All that is fixed about a run's measurements, whatever the kind of distance and noise.
pub(crate) struct Survey<'a> {
    pub(crate) site: &'a Site<'a>,
    pub(crate) walkers: &'a Walkers,
    pub(crate) exchanges: &'a [Exchange],
    pub(crate) channels: &'a Channels,
    pub(crate) seed: u64,
}

/// The ranges that were heard.
pub(crate) struct Log {
    pub(crate) ranges: Vec<Range>,
    /// For each, how much longer it is than the straight line.
    pub(crate) errors_m: Vec<f64>,
}

impl Survey<'_> {
    pub(super) fn measure(&self, ranging: Ranging) -> Log {
        let sigmas_m: Vec<_> =
            (0..self.site.anchors.len()).map(|anchor| self.sigma_m(anchor, ranging)).collect();
        let mut streams = HashMap::new();
        let mut log = Log { ranges: Vec::new(), errors_m: Vec::new() };
        for exchange in self.exchanges {
            let &Exchange { time_s, tag, anchor } = exchange;
            let Some((tag_name, trajectory)) = self.walkers.0.get_index(tag) else { continue };
            // Drawn whether or not the range is heard, so that all inputs share their noise.
            let stream = streams
                .entry((tag, anchor))
                .or_insert_with(|| Stream::new(self.seed, [0, tag as u64, anchor as u64]));
            let noise_m = stream.normal() * sigmas_m[anchor];

            let position = trajectory.position_at(time_s);
            let straight_m = position.distance(self.site.anchors[anchor].position);
            let reading = match ranging.distance {
                Distance::Straight => Reading { range_m: Some(straight_m), ..Reading::default() },
                Distance::Traced => self.traced_reading(exchange),
            };
            if let Some(range_m) = reading.range_m.map(|range_m| range_m + noise_m) {
                let Reading { rssi_dbm, first_path_dbm, .. } = reading;
                let range =
                    Range { time_s, tag: tag_name.clone(), anchor, range_m, rssi_dbm, first_path_dbm };
                log.ranges.push(write::as_written(range));
                log.errors_m.push(range_m - straight_m);
            }
        }
        log
    }

    /// The noise of an anchor. One from a table takes that of the scene's anchor of the same id.
    pub(crate) fn sigma_m(&self, anchor: usize, ranging: Ranging) -> f64 {
        let in_scene =
            self.site.scene.anchors.iter().find(|other| *other.id == *self.site.anchors[anchor].id);
        match ranging.noise {
            Noise::On => in_scene.and_then(|anchor| anchor.sigma_m).unwrap_or(ranging.sigma_m),
            Noise::Off => 0.0,
        }
    }

    fn traced_reading(&self, exchange: &Exchange) -> Reading {
        let channel = self.channels.of(self.walkers, exchange);
        let reading = channel.figures.map(|figures| self.site.radio.read(&figures)).unwrap_or_default();
        // The channel is that of a sample up to 5 mm away; the straight line makes up the difference.
        let antenna = self.channels.antennas[exchange.anchor];
        let position = self.walkers.0[exchange.tag].position_at(exchange.time_s);
        let moved_m = antenna.distance(position) - antenna.distance(channel.point);
        Reading { range_m: reading.range_m.map(|range_m| range_m + moved_m), ..reading }
    }
}
