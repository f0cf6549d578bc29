//! Tracking filters. Internal to wavewalk.
//!
//! In: one tag's measurements, one at a time and in the order of time. Out: fixes.
//! This crate sees anchors and measurements only, never the simulation's truth.

mod ekf;
mod height;
mod layout;
mod least_squares;
mod levels;
mod motion;
mod one_sided;
mod plain_ekf;
mod rounds;
mod settings;
mod tracker;

pub use ekf::DifferenceEkf;
pub use layout::{Layout, LayoutError};
pub use levels::{LevelSettings, LevelTracker, RadioMap, by_storey};
pub use rounds::TagHeight;
pub use settings::Settings;
pub use tracker::{Tracker, TrackerKind};
