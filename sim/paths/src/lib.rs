//! Walks. Internal to wavewalk.
//!
//! In: points to walk through, a height and a speed. Out: a [`Trajectory`], which says where the
//! tag is at any time. [`Ways`] finds such points for a tour of a floor's rooms.

mod gait;
mod sensor;
mod spline;
mod tour;
mod trajectory;

pub use gait::{Carried, Gait};
pub use sensor::{Grade, Sensor};
pub use tour::Ways;
pub use trajectory::{SAMPLE_SPACING_M, Trajectory};
