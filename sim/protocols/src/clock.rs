//! A device's clock: it starts anywhere, runs at its own rate, counts in ticks, and wraps.

use serde::{Deserialize, Serialize};
use wavewalk_noise::Stream;

/// The scene file's `clocks` section. The defaults are a DW1000's.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct ClockSettings {
    /// Each crystal is off by up to this, evenly either way.
    pub drift_ppm: f64,
    /// The step of a timestamp.
    pub tick_ps: f64,
    /// The counter wraps after 2 to this power.
    pub bits: u32,
    /// A delayed send starts on a multiple of so many ticks.
    pub send_step_ticks: u32,
    /// A device's sending and receiving delays together, as far as they are not calibrated.
    pub antenna_delay_ns: f64,
    /// How well a receiver measures the sender's drift from its carrier.
    pub offset_sigma_ppm: f64,
    /// How often anchors get a common pulse, for time differences.
    pub sync_ms: f64,
    /// What an anchor's timestamp of that pulse scatters by.
    pub sync_sigma_ns: f64,
}

impl Default for ClockSettings {
    fn default() -> Self {
        Self {
            drift_ppm: 20.0,
            tick_ps: 1e6 / (128.0 * 499.2),
            bits: 40,
            send_step_ticks: 512,
            antenna_delay_ns: 0.0,
            offset_sigma_ppm: 0.02,
            sync_ms: 100.0,
            sync_sigma_ns: 0.05,
        }
    }
}

impl ClockSettings {
    /// The time from one wrap to the next.
    pub fn wrap_s(&self) -> f64 {
        2_f64.powi(self.bits as i32) * self.tick_ps * 1e-12
    }
}

/// Stamps are ticks in an f64, which holds 40 bits exactly and leaves room for a fraction.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The count at time 0.
    pub start_ticks: f64,
    /// Positive if it runs fast.
    pub drift_ppm: f64,
    /// Half of it delays each frame sent, and half each frame received.
    pub antenna_delay_ns: f64,
    /// Whether stamps are whole ticks. Rounding is noise, and can be switched off with it.
    pub rounds: bool,
    tick_s: f64,
    wrap_ticks: f64,
    send_step_ticks: f64,
}

impl Clock {
    /// A clock with a random start and drift.
    pub fn draw(settings: &ClockSettings, stream: &mut Stream) -> Self {
        let wrap_ticks = 2_f64.powi(settings.bits as i32);
        Self {
            start_ticks: stream.uniform() * wrap_ticks,
            drift_ppm: settings.drift_ppm * (2.0 * stream.uniform() - 1.0),
            antenna_delay_ns: settings.antenna_delay_ns,
            rounds: true,
            tick_s: settings.tick_ps * 1e-12,
            wrap_ticks,
            send_step_ticks: settings.send_step_ticks.max(1).into(),
        }
    }

    pub(crate) fn rate(&self) -> f64 {
        1.0 + self.drift_ppm * 1e-6
    }

    pub(crate) fn one_way_delay_s(&self) -> f64 {
        self.antenna_delay_ns * 0.5e-9
    }

    /// The same clock, with time 0 moved to this time. Late in a run, an f64 of seconds is too
    /// coarse for picoseconds; a time since an exchange's start is not.
    pub(crate) fn since(self, time_s: f64) -> Self {
        Self { start_ticks: self.count_at(time_s).rem_euclid(self.wrap_ticks), ..self }
    }

    fn count_at(&self, time_s: f64) -> f64 {
        self.start_ticks + time_s * self.rate() / self.tick_s
    }

    /// The timestamp of an event.
    pub(crate) fn stamp(&self, time_s: f64) -> f64 {
        let count = self.count_at(time_s);
        if self.rounds { count.round() } else { count }.rem_euclid(self.wrap_ticks)
    }

    /// Sends on the first step that is at least a delay after an event. Gives its true time and its stamp.
    pub(crate) fn send_after(&self, time_s: f64, delay_s: f64) -> (f64, f64) {
        let count = ((self.count_at(time_s) + delay_s / self.tick_s) / self.send_step_ticks).ceil()
            * self.send_step_ticks;
        ((count - self.start_ticks) * self.tick_s / self.rate(), count.rem_euclid(self.wrap_ticks))
    }

    /// The time between two stamps as firmware takes it: modulo the wrap, at the nominal rate.
    pub(crate) fn between_s(&self, earlier: f64, later: f64) -> f64 {
        (later - earlier).rem_euclid(self.wrap_ticks) * self.tick_s
    }
}
