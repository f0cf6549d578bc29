//! Path-loss models. Internal to wavewalk.
//!
//! In: a storey cut at one height into [`Partition`]s, anchors and points. Out: each link's loss, by
//! the [`DominantPaths`] of the WHIPP model or in [`free_space_db`].

mod corners;
mod dominant;
mod partitions;
mod view;

pub use corners::{Corner, corners};
pub use dominant::DominantPaths;
pub use partitions::{Partition, loss_db, partitions};

/// The loss over a distance: 40 dB at 1 m and 2.4 GHz, and 20 dB more for each decade of either.
pub fn free_space_db(distance_m: f64, frequency_ghz: f64) -> f64 {
    (40.0 + 20.0 * (distance_m * frequency_ghz / 2.4).log10()).max(0.0)
}
