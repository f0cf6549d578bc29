//! `sweep`: a full factorial parameter study.
//!
//! A *key* is a setting that is varied. A *case* is one combination of the keys' values. A *run* is one
//! simulation of a case, and the *repeats* of a case are its runs under successive seeds.

mod backends;
pub(crate) mod cases;
pub(crate) mod manifest;
pub(crate) mod results;
pub(crate) mod study;
