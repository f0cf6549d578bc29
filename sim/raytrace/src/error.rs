//! Why a trace can fail.

/// A trace either finishes or gives one of these. It never drops paths to make room.
#[derive(Clone, Debug, thiserror::Error)]
pub enum TraceError {
    /// The limits on interactions and path loss allow more paths than memory holds.
    #[error(
        "the building has too many paths within these limits; \
         allow fewer interactions, fewer reflections or less loss"
    )]
    TooManyPaths,
    /// The building is beyond a limit that keeps its preparation within about 2 GB.
    #[error(
        "the building has over {limit} {what}, which is the limit for ray tracing; simplify it, or trace it in parts"
    )]
    TooLarge {
        /// What there is too much of.
        what: &'static str,
        /// The most that is allowed.
        limit: usize,
    },
    /// No GPU adapter can run the shaders.
    #[error("no GPU adapter was found; install a Vulkan, Metal or Direct3D 12 driver, or use the CPU")]
    NoAdapter,
    /// The GPU device reported an error, or was lost.
    #[error("the GPU failed: {0}")]
    Gpu(String),
}

pub(crate) fn at_most(limit: usize, what: &'static str, count: usize) -> Result<(), TraceError> {
    if count > limit { Err(TraceError::TooLarge { what, limit }) } else { Ok(()) }
}
