//! The parts of the `ekf` tracker, from the bottom up: a noise model that learns its scale, one robust Kalman
//! filter, a contest between a running filter and a restarted one, and a bank of such contests.

mod bank;
mod contest;
mod filter;
pub(crate) mod noise;
mod uncertainty;

pub(crate) use bank::Bank;
