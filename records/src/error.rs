//! What is wrong with a file.

use std::fmt::Display;
use std::path::Path;

/// Shown as `file:line: cause`, which editors and terminals can follow.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(String);

impl FileError {
    /// About a file as a whole.
    pub fn new(file: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", file.display()))
    }

    /// About one line, counted from 1.
    pub fn at_line(file: &Path, line: u64, cause: impl Display) -> Self {
        Self(format!("{}:{line}: {cause}", file.display()))
    }
}
