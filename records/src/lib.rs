//! Measurement and track records, and their tables. Internal to wavewalk.
//!
//! In: text files, in any usual encoding and CSV dialect. Out: records, or a [`FileError`] that names
//! the file, the line and the cause. For writing, [`Output`] makes files appear whole or not at all.

mod anchor_index;
mod clock;
mod column;
mod date;
mod dialect;
mod error;
mod fingerprints;
mod header;
pub mod inertial;
mod layouts;
pub mod live;
mod log;
mod npy;
mod number;
mod output;
mod phone;
pub mod read;
mod read_logs;
mod records;
mod rows;
pub mod run_logs;
mod skipped;
mod table;
mod tags;
mod text;
pub mod trajectory;
mod units;
pub mod walls;
pub mod write;

pub use dialect::{Dialect, Renaming};
pub use error::FileError;
pub use fingerprints::Fingerprints;
pub use inertial::ImuSample;
pub use log::Log;
pub use npy::NpyFile;
pub use output::{Output, OutputFile};
pub use records::{
    Anchor, Fix, GRAVITY_M_PER_S2, Name, Range, Rssi, StaticRange, SurveySample, Tdoa, TruePosition,
    Uncertainty, max_interpolated_s,
};
pub use rows::{Rows, TextCell, without_formula_guard};
pub use tags::{match_single_tag, single_tag};
pub use text::{Reader, read_bytes};
pub use units::{LengthUnit, TimeUnit, Units};
