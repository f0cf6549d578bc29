//! The error for a file that cannot be read, understood or written.

use std::fmt::Display;
use std::path::Path;

/// An error in a file. It prints as `file:line: cause`, which editors and terminals turn into a link.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(String);

impl FileError {
    /// An error about a file as a whole.
    pub fn new(file: &Path, cause: impl Display) -> Self {
        Self(format!("{}: {cause}", file.display()))
    }

    /// Adds a remark, after a semicolon.
    pub(crate) fn and(self, remark: impl Display) -> Self {
        Self(format!("{self}; {remark}"))
    }

    /// An error about one line, counted from 1.
    pub fn at_line(file: &Path, line: u64, cause: impl Display) -> Self {
        Self(format!("{}:{line}: {cause}", file.display()))
    }
}
