//! The scene file, and what users ask of it. Internal to wavewalk.
//!
//! In: a scene, tables and options. Out: a folder of tables and a report. Each question has a
//! module: [`check`], [`trace`], [`run`] and [`track`].

pub mod check;
mod error;
mod metrics;
mod observer;
mod report;
pub mod run;
mod scene;
mod site;
pub mod trace;
mod tracer;
pub mod track;
mod tracks;

pub use error::Error;
pub use metrics::Accuracy;
pub use observer::Observer;
pub use scene::{Distance, Noise, Scene};
pub use site::SiteOptions;
pub use tracer::{BackendChoice, TraceOverrides};
