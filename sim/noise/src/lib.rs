//! Noise. Internal to wavewalk.
//!
//! In: a seed. Out: draws that are the same on every machine and for any number of threads.

mod stream;

pub use stream::Stream;
