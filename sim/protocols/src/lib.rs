//! Ranging protocols. Internal to wavewalk.
//!
//! In: the tags, the anchors and a slot length. Out: who ranges with whom, and when.

mod schedule;

pub use schedule::{Exchange, round_robin};
