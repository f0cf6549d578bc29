//! What the trackers on ranges and TDoA share: rounds, position solvers and the height filter.

pub(crate) mod area;
pub(crate) mod epoch;
mod height;
pub(crate) mod layout;
pub(crate) mod least_squares;
pub(crate) mod measurement;
pub(crate) mod one_sided;
mod pairs;
pub(crate) mod rounds;
pub(crate) mod solvers;
