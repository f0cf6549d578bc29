//! Why a study stops.

use wavewalk_raytrace::TraceError;
use wavewalk_records::FileError;

/// Each is a message for the user as it stands.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file cannot be read, written or used.
    #[error(transparent)]
    File(#[from] FileError),
    /// A scene or noise file has errors, one to a line.
    #[error("{}", .0.join("\n"))]
    Problems(Vec<String>),
    /// The options do not fit the input.
    #[error("{0}")]
    Call(String),
    /// The ray engine gave up.
    #[error(transparent)]
    Trace(#[from] TraceError),
    /// A page's template is broken.
    #[error("the report cannot be made: {0}")]
    Report(#[from] minijinja::Error),
}
