//! The point-mass filter (Bucy and Senne, 1971) that the trackers `grid` and `grid-smoother` share.

mod evidence;
mod filter;
mod masses;

pub(crate) use filter::start;
