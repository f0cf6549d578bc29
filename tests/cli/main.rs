//! The `wavewalk` command, as a user runs it.

mod antennas;
mod bad_input;
mod calibrate;
mod check;
mod fingerprints;
mod fit_noise;
mod inertial;
mod measured;
mod place;
mod protocols;
mod receivers;
mod reference;
mod run;
mod support;
mod sweep;
mod trace;
