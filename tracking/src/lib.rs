//! Tracking filters. Internal to wavewalk.
//!
//! In: one tag's measurements, one at a time and in the order of time. Out: fixes.
//! This crate sees anchors and measurements only, never the simulation's truth.

mod ekf;
pub mod fusion;
mod height;
pub mod inertial;
mod layout;
pub mod learning;
mod least_squares;
mod levels;
mod motion;
mod one_sided;
pub mod particle;
mod plain_ekf;
pub mod rooms;
mod rounds;
mod settings;
mod solvers;
mod tracker;

pub use ekf::DifferenceEkf;
pub use layout::{Layout, LayoutError};
pub use levels::{LevelSettings, LevelTracker, RadioMap, by_storey};
pub use rounds::TagHeight;
pub use settings::Settings;
pub use solvers::Solver;
pub use tracker::{Tracker, TrackerKind};
