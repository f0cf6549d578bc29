//! Walks. Internal to wavewalk.
//!
//! In: points to walk through, a height and a speed. Out: a [`Trajectory`], which says where the
//! tag is at any time.

mod spline;
mod trajectory;

pub use trajectory::{SAMPLE_SPACING_M, Trajectory};
