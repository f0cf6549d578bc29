//! Who sends when.

use serde::{Deserialize, Serialize};
use wavewalk_noise::{Purpose, Stream};

/// How tags share the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Schedule {
    /// In slots, by turns.
    #[serde(alias = "RoundRobin")]
    RoundRobin,
    /// Whenever they like.
    #[serde(alias = "Aloha")]
    Aloha,
}

/// An exchange that a tag starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attempt {
    /// When its first frame begins.
    pub time_s: f64,
    /// By its place in the list of tags.
    pub tag: usize,
    /// The anchor that it is for, by its place in their list; 0 for a blink.
    pub partner: usize,
    /// Whether another exchange overlaps it, which spoils both.
    pub has_collided: bool,
}

/// Each tag in turn takes a slot for each of its partners, for as long as it is present. The slots
/// of a tag that has left stay empty.
pub fn round_robin(presences_s: &[f64], partners: usize, slot_s: f64) -> Vec<Attempt> {
    let end_s = presences_s.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let pairs = (0..presences_s.len()).flat_map(move |tag| (0..partners).map(move |partner| (tag, partner)));
    (pairs.cycle().enumerate())
        .map(|(slot, (tag, partner))| Attempt {
            time_s: slot as f64 * slot_s,
            tag,
            partner,
            has_collided: false,
        })
        .take_while(|attempt| attempt.time_s <= end_s)
        .filter(|attempt| attempt.time_s <= presences_s[attempt.tag])
        .collect()
}

/// Each tag starts exchanges of this duration at random, with its partners in turn, and at a mean
/// rate that leaves it time for them. All tags are within earshot of each other.
pub fn aloha(
    presences_s: &[f64],
    partners: usize,
    (rate_hz, duration_s): (f64, f64),
    seed: u64,
) -> Vec<Attempt> {
    let mean_pause_s = (rate_hz.recip() - duration_s).max(0.0);
    let mut attempts = Vec::new();
    for (tag, &presence_s) in presences_s.iter().enumerate() {
        let mut stream = Stream::new(seed, Purpose::Schedule, [tag, 0]);
        let first_s = mean_pause_s * stream.exponential();
        let times_s = std::iter::successors(Some(first_s), |last_s| {
            Some(last_s + duration_s + mean_pause_s * stream.exponential())
        });
        let own = times_s.take_while(|&time_s| time_s <= presence_s).zip((0..partners).cycle());
        attempts.extend(own.map(|(time_s, partner)| Attempt { time_s, tag, partner, has_collided: false }));
    }
    attempts.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    for later in 1..attempts.len() {
        let [before, after] = [attempts[later - 1], attempts[later]];
        if after.time_s - before.time_s < duration_s && after.tag != before.tag {
            (attempts[later - 1].has_collided, attempts[later].has_collided) = (true, true);
        }
    }
    attempts
}
