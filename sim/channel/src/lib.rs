//! The radio channel of a scene. Internal to wavewalk.
//!
//! In: a site (one radio of a scene, with its anchors) and receiver points. Out: [`Link`]s with their
//! multipath components, channel impulse responses ([`Cir`]), and radio maps ([`PredictedMap`]). Nothing here
//! knows time or walks.
//!
//! [`Tracer`] sets the ray engine up for a site. [`LinkModel`] adds what the plan does not show, and predicts
//! readings with their intervals. An [`Installation`] is one seeded draw of the errors behind those intervals.
//! [`RssiPredictor`] gives RSSI by any of the propagation
//! models.

mod auto_backend;
mod bench;
mod cir;
mod close_up;
mod correction;
mod device_errors;
mod installation;
mod labelled;
mod link_model;
mod links;
mod measured_links;
mod path_cache;
mod predictor;
mod quantities;
mod radio_map;
mod survey;
mod tables;
mod tracer;
mod uncertainty;

pub use auto_backend::choose_backend;
pub use bench::{Timing, bench};
pub use cir::Cir;
pub use close_up::CloseUp;
pub use correction::{BASELINES, CorrectionFit, MIN_CORRECTED_LINKS, PhysicsPredictions, fit_correction};
pub use installation::{Installation, TagAt};
pub use labelled::{LabelledReading, labelled_readings};
pub use link_model::{AnchorLinks, LinkModel, Prediction};
pub use links::{Digest, Link, read_points, trace_links, traceable_points};
pub use measured_links::{MeasuredLink, fold_count, read_links};
pub use path_cache::CachedSource;
pub use predictor::{RssiPredictor, TracedPaths};
pub use quantities::{ALL_QUANTITIES, FIRST_PATH, QUANTITIES, Quantity, RANGE, RSSI, Values};
pub use radio_map::{MapOptions, PredictedMap, make_map};
pub use survey::{CrossValidation, Offset};
pub use tables::{LINKS_HEADER, PATHS_HEADER, link_row, path_rows};
pub use tracer::{BackendChoice, COARSE_REFLECTIONS, TraceOverrides, Tracer, warn_of_extrapolation};
pub use uncertainty::{INTERVAL_SCORE, Interval};
