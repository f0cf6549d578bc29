//! The ranging stream: from a schedule, through channels and exchanges, to a log of ranges or TDoAs.

use std::sync::Arc;

use wavewalk_channel::{Cir, Installation, TagAt, Tracer};
use wavewalk_protocols::Attempt;
use wavewalk_records::write::{as_written_dbm, as_written_m, as_written_s};
use wavewalk_records::{Log, Range, Tdoa};
use wavewalk_scene::{Error, Observer, Site};

use crate::cache::Cache;
use crate::channels::{Channels, Packet};
use crate::exchanges::{Devices, ErrorSources, Exchanges, Outcome};
use crate::range_noise::RangeNoise;
use crate::simulation::Simulation;
use crate::traffic::{self, Traffic};

/// A callback that receives each simulated CIR, with its ranging exchange and its anchor's index.
pub type CirSink<'a> = &'a mut dyn FnMut(&Attempt, usize, Cir) -> Result<(), Error>;

/// All that a ranging radio measured.
pub struct RangingStream {
    /// The radio and its anchors.
    pub site: Site,
    /// The engine that traced the channels.
    pub tracer: Arc<Tracer>,
    /// Every ranging exchange, with what the anchors measured in it.
    pub exchanges: Arc<Exchanges>,
    /// Update rates and air time.
    pub traffic: Traffic,
}

/// Warns of a ranging slot length, an exchange rate or a range-noise file that a simulation would refuse.
pub fn warn_of_ranging_problems(site: &Site, observer: &dyn Observer) {
    if let Some(radio) = site.radio.ranging() {
        let timing = traffic::timing(&site.scene, radio, &site.scene.ranging).err().map(Error::from);
        let noise = RangeNoise::new(site, &site.scene.ranging, observer).err();
        timing.into_iter().chain(noise).for_each(|refusal| observer.warn(&refusal.to_string()));
    }
}

impl Simulation {
    /// Which errors the simulated ranges carry, by the `ranging` settings: the walls' effect, and noise.
    pub fn input(&self) -> ErrorSources {
        ErrorSources { distance: self.ranging.distance, noise: self.ranging.noise }
    }

    /// Refuses a schedule or a noise file that [`Simulation::ranging_stream`] would refuse, without tracing.
    pub fn check_ranging(&self, observer: &dyn Observer) -> Result<(), Error> {
        if let Some((site, radio)) = self.ranging_site() {
            traffic::timing(&self.scene, radio, &self.ranging)?;
            RangeNoise::new(site, &self.ranging, observer)?;
        }
        Ok(())
    }

    /// Simulates every ranging exchange. None without a ranging radio.
    pub fn ranging_stream(
        &self,
        cache: &Cache,
        cirs: Option<CirSink>,
        observer: &dyn Observer,
    ) -> Result<Option<RangingStream>, Error> {
        let Some((site, radio)) = self.ranging_site() else { return Ok(None) };
        site.require_anchors()?;
        let timing = traffic::timing(&self.scene, radio, &self.ranging)?;
        let noise = RangeNoise::new(site, &self.ranging, observer)?;
        let tracer = cache.tracer(site, &self.options, observer)?;
        let exchanges = cache.exchanges(site, self.options.seed, || {
            let attempts = self.attempts(&timing, site.anchors.len())?;
            let devices = Devices::new(site, radio, &timing, noise, &self.walkers, self.options.seed);
            self.exchange_all(&devices, &tracer, attempts, cirs, observer)
        })?;

        // A TDoA takes two anchors, and one blink is a position update. With TWR, an update takes one
        // exchange for each anchor.
        let (min_receivers, per_update) = if self.uses_tdoa() { (2, 1) } else { (1, site.anchors.len()) };
        let is_success = |receivers: &&[Outcome]| {
            receivers.iter().filter_map(|outcome| outcome.length_m(self.input())).count() >= min_receivers
        };
        let by_attempt = exchanges.outcomes.chunk_by(|a, b| a.attempt == b.attempt);
        let succeeded: Vec<_> = by_attempt.filter(is_success).map(|receivers| receivers[0].attempt).collect();
        let traffic = Traffic::new(&self.walkers, &timing, &exchanges.attempts, &succeeded, per_update);
        Ok(Some(RangingStream { site: site.clone(), tracer, exchanges, traffic }))
    }

    /// Simulates each ranging exchange that does not collide with another on the air.
    fn exchange_all(
        &self,
        devices: &Devices,
        tracer: &Tracer,
        attempts: Vec<Attempt>,
        mut cirs: Option<CirSink>,
        observer: &dyn Observer,
    ) -> Result<Exchanges, Error> {
        let installation = &Installation::new(devices.site, self.walkers.len(), self.options.seed);
        let positions: Vec<_> =
            attempts.iter().map(|attempt| self.walkers[attempt.tag].position_at(attempt.time_s)).collect();
        let channels = Channels {
            site: devices.site,
            tracer,
            positions: &positions,
            installation,
            tag_of: &|transmission| {
                let Attempt { tag, time_s, .. } = attempts[transmission];
                TagAt {
                    index: tag,
                    position: positions[transmission],
                    end: self.walkers[tag].end_at(&self.scene, time_s),
                }
            },
            listens_to: &|anchor, transmission| {
                !attempts[transmission].has_collided
                    && (self.uses_tdoa() || attempts[transmission].partner == anchor)
            },
        };
        let wants_cirs = cirs.is_some();
        let receive = |packet: Packet| {
            let (outcome, receptions) = devices.exchange(&attempts[packet.transmission], &packet);
            let reception = receptions[self.ranging.noise as usize].as_ref().filter(|_| wants_cirs);
            (outcome, reception.and_then(|reception| Cir::new(packet.paths, outcome.straight_m, reception)))
        };
        let mut outcomes = Vec::new();
        let traced = channels.receive_all(observer, receive, |(outcome, cir)| {
            outcomes.push(outcome);
            cirs.as_mut()
                .zip(cir)
                .map_or(Ok(()), |(sink, cir)| sink(&attempts[outcome.attempt], outcome.anchor, cir))
        })?;
        outcomes.sort_unstable_by_key(|outcome| (outcome.attempt, outcome.anchor));
        Ok(Exchanges { attempts, outcomes, traced })
    }

    /// The ranges or TDoAs of a stream with the error sources that `input` selects, rounded as in
    /// `ranges.csv` and `tdoa.csv`.
    pub fn ranging_log(&self, stream: &RangingStream, input: ErrorSources) -> Log {
        let Exchanges { attempts, outcomes, .. } = &*stream.exchanges;
        let time_and_tag = |outcome: &Outcome| {
            let attempt = attempts[outcome.attempt];
            (as_written_s(attempt.time_s), self.walkers[attempt.tag].tag.clone())
        };
        if !self.uses_tdoa() {
            let ranges = outcomes.iter().filter_map(|outcome| {
                let ((time_s, tag), [rssi_dbm, first_path_dbm]) = (
                    time_and_tag(outcome),
                    outcome.powers_dbm(input).map(|power_dbm| power_dbm.map(as_written_dbm)),
                );
                Some(Range {
                    time_s,
                    tag,
                    anchor: outcome.anchor,
                    range_m: as_written_m(outcome.length_m(input)?),
                    rssi_dbm,
                    first_path_dbm,
                })
            });
            return Log::Ranges(ranges.collect());
        }
        let mut tdoas = Vec::new();
        // The TDoAs' reference anchor is the one with the lowest index among those that receive the blink.
        for blink in outcomes.chunk_by(|a, b| a.attempt == b.attempt) {
            let mut receivers =
                blink.iter().filter_map(|outcome| Some((outcome.anchor, outcome.length_m(input)?)));
            let Some((reference, reference_m)) = receivers.next() else { continue };
            let (time_s, tag) = time_and_tag(&blink[0]);
            tdoas.extend(receivers.map(|(anchor, length_m)| Tdoa {
                time_s,
                tag: tag.clone(),
                anchor,
                reference,
                difference_m: as_written_m(length_m - reference_m),
            }));
        }
        Log::Tdoa(tdoas)
    }
}
