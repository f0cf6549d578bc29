//! One UWB exchange: from a packet's paths, through the receiver and the clocks, to a length.

use wavewalk_noise::{Purpose, Stream};
use wavewalk_protocols::{Attempt, Clock, ClockSettings, Protocol, SynchronisedClock, Timing, TwoWay};
use wavewalk_radio::Uwb;
use wavewalk_radio::uwb::{Receiver, Reception};
use wavewalk_raytrace::{LIGHT_M_PER_NS, Path};

use super::Walker;
use super::channels::Packet;
use super::range_noise::RangeNoise;
use crate::site::Site;
use crate::{Distance, Noise};

/// For straight distances and the ideal receiver, which have no noise of their own: about the mean
/// of the anchors of Bregar et al.
const FALLBACK_SIGMA_M: f64 = 0.02;

/// What an anchor made of one exchange, under each of the four inputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heard {
    pub(crate) attempt: usize,
    pub(crate) anchor: usize,
    pub(crate) straight_m: f64,
    pub(crate) has_line_of_sight: bool,
    /// A range, or a blink's time of flight, by distance and then by noise. NaN if it is lost.
    lengths_m: [[f64; 2]; 2],
    /// The received and the first path's level, by noise.
    levels_dbm: [[f32; 2]; 2],
}

impl Heard {
    pub(crate) fn length_m(&self, (distance, noise): (Distance, Noise)) -> Option<f64> {
        Some(self.lengths_m[distance as usize][noise as usize]).filter(|length_m| length_m.is_finite())
    }

    pub(super) fn levels_dbm(&self, (distance, noise): (Distance, Noise)) -> [Option<f64>; 2] {
        self.levels_dbm[noise as usize]
            .map(|level_dbm| (distance == Distance::Traced).then_some(level_dbm.into()))
    }
}

/// The radios and clocks of a site and its tags.
pub(super) struct Devices<'a> {
    site: &'a Site<'a>,
    uwb: &'a Uwb,
    timing: &'a Timing,
    noise: RangeNoise,
    tag_clocks: Vec<Clock>,
    anchor_clocks: Vec<Clock>,
    seed: u64,
}

impl<'a> Devices<'a> {
    pub(super) fn new(
        (site, uwb): (&'a Site, &'a Uwb),
        timing: &'a Timing,
        noise: RangeNoise,
        walkers: &[Walker],
        seed: u64,
    ) -> Self {
        let clock = |numbers, drift_ppm: Option<f64>, antenna_delay_ns: Option<f64>| {
            let mut clock = Clock::draw(&site.scene.clocks, &mut Stream::new(seed, Purpose::Clock, numbers));
            clock.drift_ppm = drift_ppm.unwrap_or(clock.drift_ppm);
            clock.antenna_delay_ns = antenna_delay_ns.unwrap_or(clock.antenna_delay_ns);
            clock
        };
        let of_tag = |(tag, walker): (usize, &Walker)| {
            clock([0, tag], walker.walk.drift_ppm, walker.walk.antenna_delay_ns)
        };
        let of_anchor = |anchor| {
            let own = site.in_scene(anchor);
            clock([1, anchor], own.and_then(|own| own.drift_ppm), own.and_then(|own| own.antenna_delay_ns))
        };
        let (tag_clocks, anchor_clocks) = (
            walkers.iter().enumerate().map(of_tag).collect(),
            (0..site.anchors.len()).map(of_anchor).collect(),
        );
        Self { site, uwb, timing, noise, tag_clocks, anchor_clocks, seed }
    }

    /// Also gives the last frame's reception, without noise and with it.
    pub(super) fn exchange(&self, attempt: &Attempt, packet: &Packet) -> (Heard, [Option<Reception>; 2]) {
        let &Packet { anchor, sending, position, paths } = packet;
        let has_line_of_sight = paths.iter().any(Path::is_line_of_sight);
        let mut given = Stream::new(self.seed, Purpose::RangeNoise, [sending, anchor]);
        let given_m = self.noise.draw_m(anchor, has_line_of_sight, &mut given);
        let added_m = given_m.unwrap_or_else(|| FALLBACK_SIGMA_M * given.normal());
        let without_noise_m = |flight_ns| self.measure_m(attempt, anchor, [flight_ns; 3], None);

        let straight_m = position.distance(self.site.anchors[anchor].position);
        let on_straight_m = without_noise_m(straight_m / LIGHT_M_PER_NS);
        let clean = self.uwb.receive(paths, None);
        let clean_m = clean.as_ref().map(|reception| without_noise_m(reception.flight_ns));

        let mut own = Stream::new(self.seed, Purpose::Reception, [sending, anchor]);
        let frames: Option<Vec<_>> =
            (0..self.timing.frames()).map(|_| self.uwb.receive(paths, Some(&mut own))).collect();
        let noisy_m = frames.as_ref().map(|frames| {
            let flights_ns = std::array::from_fn(|frame| frames[frame.min(frames.len() - 1)].flight_ns);
            match given_m.is_some() || self.uwb.receiver == Receiver::Ideal {
                // Given noise holds all of a real radio's, so the receiver and the clocks add none.
                true => clean_m.unwrap_or_else(|| without_noise_m(flights_ns[0])) + added_m,
                false => self.measure_m(attempt, anchor, flights_ns, Some(&mut own)),
            }
        });

        let receptions = [clean, frames.and_then(|mut frames| frames.pop())];
        let levels = |reception: &Option<Reception>| {
            reception.as_ref().map_or([f32::NAN; 2], |own| [own.rssi_dbm as f32, own.first_path_dbm as f32])
        };
        let lengths_m = [
            [on_straight_m, on_straight_m + added_m],
            [clean_m, noisy_m].map(|length_m| length_m.unwrap_or(f64::NAN)),
        ];
        let levels_dbm = receptions.each_ref().map(levels);
        (Heard { attempt: sending, anchor, straight_m, has_line_of_sight, lengths_m, levels_dbm }, receptions)
    }

    /// What firmware computes. Without noise, the clocks still drift, but neither round nor misjudge.
    fn measure_m(
        &self,
        attempt: &Attempt,
        anchor: usize,
        flights_ns: [f64; 3],
        noise: Option<&mut Stream>,
    ) -> f64 {
        let settings: ClockSettings = self.site.scene.clocks;
        let (mut tag, mut anchor_clock) = (self.tag_clocks[attempt.tag], self.anchor_clocks[anchor]);
        (tag.rounds, anchor_clock.rounds) = (noise.is_some(), noise.is_some());
        let (time_s, flights_s) = (attempt.time_s, flights_ns.map(|flight_ns| flight_ns / 1e9));
        let flight_s = if self.timing.protocol == Protocol::Tdoa {
            SynchronisedClock { clock: anchor_clock, settings, noise: noise.map(|_| (self.seed, anchor)) }
                .arrival_s(time_s, flights_s[0])
        } else {
            let offset_error_ppm = noise.map_or(0.0, |stream| settings.offset_sigma_ppm * stream.normal());
            self.timing.measure_s(&TwoWay { time_s, tag, anchor: anchor_clock, flights_s, offset_error_ppm })
        };
        flight_s * 1e9 * LIGHT_M_PER_NS
    }
}
