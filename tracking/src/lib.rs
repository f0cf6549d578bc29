//! The trackers. Internal to wavewalk.
//!
//! In: one tag's measurements, one at a time and in time order. Out: position fixes.
//! This crate sees anchors and measurements only, never the simulation's truth.
//!
//! [`TrackerKind`] lists the trackers, each of which is one file in `trackers/`.
//! [`TrackerKind::start`] makes a [`Tracker`] for one tag from a [`Context`].

mod adaptive;
mod constant_velocity;
mod context;
pub mod diagnosis;
mod grid;
pub mod inertial;
mod kalman;
mod lattice;
pub mod learning;
pub mod particle;
mod per_round;
mod per_window;
mod ranging;
pub mod rooms;
mod rssi;
mod settings;
mod spec;
pub mod survey;
mod tracker;
mod trackers;

pub use context::{Context, Start};
pub use lattice::Lattice;
pub use ranging::area::Area;
pub use ranging::layout::{Layout, LayoutError};
pub use rssi::radio_map::RadioMap;
pub use rssi::settings::RssiSettings;
pub use rssi::storeys::{Stay, split_by_storey};
pub use settings::{Settings, Solver};
pub use spec::{Family, Input, Needs};
pub use tracker::{Measurement, Tracker};
pub use trackers::TrackerKind;
