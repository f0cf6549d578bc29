//! The channels along the walks. Each is traced at the walk's nearest sample, once for all its exchanges.

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_protocols::Exchange;
use wavewalk_radio::ChannelFigures;
use wavewalk_raytrace::Completeness;

use super::Walkers;
use crate::site::Site;
use crate::tracer::{Tracer, overall_completeness};
use crate::{Error, Observer};

/// A tag, by its number, and a sample of its walk.
type Spot = (usize, usize);

/// What was traced between an anchor and a spot.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    /// Nothing if no path is within the limits.
    pub(crate) figures: Option<ChannelFigures>,
    /// Where the tag's antenna was traced.
    pub(crate) point: DVec3,
}

pub(crate) struct Channels {
    /// For each anchor, its spots in ascending order, and their channels.
    by_anchor: Vec<(Vec<Spot>, Vec<Channel>)>,
    /// Where each anchor was traced.
    pub(crate) antennas: Vec<DVec3>,
    pub(crate) completeness: Completeness,
}

fn spot(walkers: &Walkers, exchange: &Exchange) -> Spot {
    (exchange.tag, walkers.0[exchange.tag].sample_near(exchange.time_s))
}

impl Channels {
    pub(super) fn trace(
        site: &Site,
        tracer: &Tracer,
        walkers: &Walkers,
        exchanges: &[Exchange],
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let mut spots = vec![Vec::new(); site.anchors.len()];
        for exchange in exchanges {
            spots[exchange.anchor].push(spot(walkers, exchange));
        }
        for of_anchor in &mut spots {
            of_anchor.sort_unstable();
            of_anchor.dedup();
        }
        let antennas = site.antennas(observer);
        observer.start_tracing(spots.iter().map(|of_anchor| of_anchor.len() as u64).sum());

        let (mut by_anchor, mut completeness) = (Vec::new(), Vec::new());
        for (spots, &antenna) in spots.into_iter().zip(&antennas) {
            let clear = |&(tag, sample): &Spot| {
                site.scene.building.clear_of_surfaces(walkers.0[tag].samples()[sample]).0
            };
            let points: Vec<_> = spots.par_iter().map(clear).collect();
            let source = tracer.engine.source(antenna)?;
            let channels = source.trace(&points, |index, paths| {
                observer.traced(1);
                Channel { figures: ChannelFigures::of(paths), point: points[index] }
            })?;
            completeness.push(source.completeness());
            by_anchor.push((spots, channels));
        }
        Ok(Self { by_anchor, antennas, completeness: overall_completeness(&completeness, observer) })
    }

    /// The channel of one of the exchanges that were traced.
    pub(crate) fn of(&self, walkers: &Walkers, exchange: &Exchange) -> &Channel {
        let (spots, channels) = &self.by_anchor[exchange.anchor];
        let wanted = spot(walkers, exchange);
        &channels[spots.partition_point(|&other| other < wanted)]
    }
}
