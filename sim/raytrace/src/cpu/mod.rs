//! The CPU back end: geometry in f64, fields in f32, and SIMD chosen at run time.
//!
//! Hot functions are `#[inline(always)]`, which compiles them with their caller's instruction
//! set. None fuses a multiplication with an addition, so every instruction set gives the same bits.

mod bits;
mod candidates;
mod complete;
mod crossings;
mod diffract;
mod discover;
mod evaluate;
mod leaving;
mod marks;
mod plan;
mod refine;
mod retrace;
mod sequences;
mod shadows;
mod windows;

pub(crate) use candidates::Candidates;
pub(crate) use complete::complete;
pub(crate) use diffract::corners_of_diffracted;
pub(crate) use evaluate::{Sink, components};
pub(crate) use leaving::{Exit, Scope};
pub(crate) use plan::{Fields, Found, Launch, MAX_PATHS, Overflow, Part, Request, beams, launch};
pub(crate) use retrace::retrace;
pub(crate) use windows::windows;
