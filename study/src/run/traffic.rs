//! Who sends when, and how much of it gets through.

use wavewalk_building::Place;
use wavewalk_protocols::{Attempt, Protocol, Schedule, Timing, aloha, round_robin};
use wavewalk_radio::Uwb;
use wavewalk_records::{FileError, Name, Rows, TextCell};

use super::Walker;
use crate::Scene;
use crate::scene::Ranging;

/// Pairs of a sending and an anchor that listens. They take some hundred bytes each.
pub(super) const MOST_PACKETS: f64 = 1e7;

/// The protocol's timing, unless it does not fit the schedule or the clocks.
pub(super) fn timing(scene: &Scene, uwb: &Uwb, ranging: &Ranging) -> Result<Timing, FileError> {
    let timing = Timing::new(ranging.protocol, uwb, ranging.extra_bytes, ranging.turnaround_us / 1e6);
    let refuse = |section, field, cause: String| {
        Err(FileError::new(scene.source.cite(&Place::of(section).field(field)).as_ref(), cause))
    };
    let shortest_ms = (timing.duration_s() * 1e5).ceil() / 1e2;
    let exchange = format!(
        "a {} exchange at {} kb/s with a preamble of {}",
        ranging.protocol.name(),
        uwb.data_rate_kbps,
        uwb.preamble
    );
    let longest_count_s = if ranging.protocol == Protocol::Tdoa {
        2.0 * scene.clocks.sync_ms / 1e3
    } else {
        timing.duration_s()
    };
    match ranging.schedule {
        Schedule::RoundRobin if ranging.slot_ms < timing.duration_s() * 1e3 => refuse(
            "ranging",
            "slot_ms",
            format!(
                "a slot of {} ms is too short for {exchange}; the shortest that fits is {shortest_ms} ms",
                ranging.slot_ms
            ),
        ),
        Schedule::Aloha if ranging.rate_hz * timing.duration_s() > 1.0 => refuse(
            "ranging",
            "rate_hz",
            format!("a tag cannot keep up {} Hz, as {exchange} takes {shortest_ms} ms", ranging.rate_hz),
        ),
        _ if scene.clocks.wrap_s() < 1.05 * longest_count_s => refuse(
            "clocks",
            "bits",
            format!(
                "the counter wraps after {:.4} s, and must count {longest_count_s:.4} s",
                scene.clocks.wrap_s()
            ),
        ),
        _ => Ok(timing),
    }
}

/// Every exchange that the tags start, in the order of time.
pub(super) fn attempts(
    scene: &Scene,
    (ranging, timing): (&Ranging, &Timing),
    walkers: &[Walker],
    anchors: usize,
    seed: u64,
) -> Result<Vec<Attempt>, FileError> {
    let presences_s: Vec<_> = walkers.iter().map(|walker| walker.duration_s).collect();
    let partners = if ranging.protocol == Protocol::Tdoa { 1 } else { anchors };
    let exchanges = match ranging.schedule {
        Schedule::RoundRobin => presences_s.iter().copied().fold(0.0, f64::max) / ranging.slot_ms * 1e3,
        Schedule::Aloha => presences_s.iter().sum::<f64>() * ranging.rate_hz,
    };
    admit(scene, exchanges * (anchors / partners) as f64)?;
    Ok(match ranging.schedule {
        Schedule::RoundRobin => round_robin(&presences_s, partners, ranging.slot_ms / 1e3),
        Schedule::Aloha => aloha(&presences_s, partners, (ranging.rate_hz, timing.duration_s()), seed),
    })
}

/// Refuses a run that memory would not hold.
pub(super) fn admit(scene: &Scene, packets: f64) -> Result<(), FileError> {
    let cause = || {
        format!(
            "the run has {packets:.0} measurements, and the limit is {MOST_PACKETS}; take fewer tags or less time"
        )
    };
    if packets > MOST_PACKETS { Err(FileError::new(&scene.source.file, cause())) } else { Ok(()) }
}

/// What became of one tag's exchanges.
#[derive(Clone, Debug)]
pub struct TagTraffic {
    /// Whose they are.
    pub tag: Name,
    /// Those that it started.
    pub attempts: usize,
    /// Those that met another.
    pub collisions: usize,
    /// Those that gave a measurement.
    pub successes: usize,
    /// How often it gets as many ranges as there are anchors, or a blink through.
    pub update_rate_hz: f64,
    /// The share of the run for which its exchanges' frames are on the air.
    pub air_share: f64,
}

/// What became of all exchanges.
#[derive(Clone, Debug)]
pub struct Traffic {
    /// In the order of the walks.
    pub tags: Vec<TagTraffic>,
    /// For how long one exchange holds the channel.
    pub exchange_s: f64,
    /// The exchanges started in that time, on average: ALOHA's G.
    pub load: f64,
}

impl Traffic {
    /// `succeeded` has the attempts that gave a measurement, and an update takes so many.
    pub(super) fn new(
        walkers: &[Walker],
        timing: &Timing,
        attempts: &[Attempt],
        succeeded: &[usize],
        per_update: usize,
    ) -> Self {
        let run_s = walkers.iter().map(|walker| walker.duration_s).fold(timing.duration_s(), f64::max);
        let mut counts = vec![[0; 3]; walkers.len()];
        for attempt in attempts {
            counts[attempt.tag][0] += 1;
            counts[attempt.tag][1] += usize::from(attempt.has_collided);
        }
        succeeded.iter().for_each(|&attempt| counts[attempts[attempt].tag][2] += 1);
        let tags = walkers.iter().zip(counts).map(|(walker, [attempts, collisions, successes])| TagTraffic {
            tag: walker.tag.clone(),
            attempts,
            collisions,
            successes,
            update_rate_hz: successes as f64 / per_update as f64 / walker.duration_s,
            air_share: attempts as f64 * timing.air_time_s() / run_s,
        });
        Self {
            tags: tags.collect(),
            exchange_s: timing.duration_s(),
            load: attempts.len() as f64 * timing.duration_s() / run_s,
        }
    }

    /// Over all tags.
    pub fn total(&self, figure: impl Fn(&TagTraffic) -> f64) -> f64 {
        self.tags.iter().map(figure).sum()
    }

    /// The share of all attempts that these are.
    pub fn share(&self, count: fn(&TagTraffic) -> usize) -> f64 {
        self.total(|tag| count(tag) as f64) / self.total(|tag| tag.attempts as f64).max(1.0)
    }

    /// The mean over the tags.
    pub fn update_rate_hz(&self) -> f64 {
        self.total(|tag| tag.update_rate_hz) / self.tags.len() as f64
    }

    /// `rates.csv`.
    pub(super) fn table(&self) -> Rows {
        let mut rows = Rows::under("tag,attempts,collisions,successes,update_rate_hz,air_time_share");
        for own in &self.tags {
            rows.text(&TextCell::new(&own.tag))
                .count(own.attempts)
                .count(own.collisions)
                .count(own.successes);
            rows.number::<4>(own.update_rate_hz).number::<6>(own.air_share).end();
        }
        rows
    }
}
