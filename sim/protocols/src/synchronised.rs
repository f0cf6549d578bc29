//! An anchor's clock, put on the common time by pulses that all anchors get.

use wavewalk_noise::{Purpose, Stream};

use crate::{Clock, ClockSettings};

/// It scales the time since the last pulse by the interval between the last two.
#[derive(Clone, Copy, Debug)]
pub struct SynchronisedClock {
    /// The anchor's own.
    pub clock: Clock,
    /// For the pulses' interval and scatter.
    pub settings: ClockSettings,
    /// The seed and the anchor's number, or nothing for pulses without noise.
    pub noise: Option<(u64, usize)>,
}

impl SynchronisedClock {
    /// How long after a blink was sent it seems to arrive, on the common time.
    pub fn arrival_s(&self, sent_s: f64, flight_s: f64) -> f64 {
        let interval_s = self.settings.sync_ms / 1e3;
        let last_pulse = (sent_s / interval_s).floor();
        let (clock, waited_s) = (self.clock.since(last_pulse * interval_s), sent_s - last_pulse * interval_s);
        // Every blink between two pulses sees the same stamps of them.
        let pulse = |later: usize| {
            let draw = |(seed, anchor)| {
                Stream::new(seed, Purpose::Synchronisation, [last_pulse as usize + later, anchor]).normal()
            };
            clock.stamp(
                (later as f64 - 1.0) * interval_s
                    + self.noise.map_or(0.0, draw) * self.settings.sync_sigma_ns * 1e-9,
            )
        };
        let (earlier, last) = (pulse(0), pulse(1));
        // Measured from the earlier pulse, as noise may put the last one's stamp after the blink's.
        let since_earlier_s =
            clock.between_s(earlier, clock.stamp(waited_s + flight_s + clock.one_way_delay_s()));
        (since_earlier_s / clock.between_s(earlier, last) - 1.0) * interval_s - waited_s
    }
}
