//! Counts of the work that passes between the host and a device.

use std::time::Duration;

/// What the host has asked of a device. Unlike its speed, these counts hardly depend on the adapter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// The number of kernels launched.
    pub dispatches: u64,
    /// The number of times that the host has waited for a result.
    pub waits: u64,
    /// The bytes sent to the device.
    pub bytes_up: u64,
    /// The bytes read back.
    pub bytes_down: u64,
    /// The time that the host has spent on those waits, and on compiling kernels.
    pub idle: Duration,
}
