//! How a computation reports its progress and its warnings to the user.

use wavewalk_records::{Dialect, FileError, Reader};

use crate::error::Error;

/// A computation's link to the user interface. It receives progress and warnings, and supplies the user's
/// options for reading CSV tables.
pub trait Observer: Sync {
    /// Reports input that may not be what the user meant. The computation goes on.
    fn warn(&self, message: &str);

    /// Tells of a choice that was made for the user.
    fn note(&self, _message: &str) {}

    /// Reports that links have been traced on the back end of this name.
    fn traced_on(&self, _backend: &str) {}

    /// Reports the start of a task of `steps` steps. The task is a word such as "Tracing", and the noun names
    /// its steps, such as "links".
    fn start(&self, _task: &'static str, _steps: usize, _noun: &'static str) {}

    /// Reports that one more step of the current task is done.
    fn advance(&self) {}

    /// Fails if nobody waits for the result any more. Long computations ask between their steps.
    fn proceed(&self) -> Result<(), Error> {
        Ok(())
    }

    /// The options for reading the user's tables, such as their encoding and column names.
    fn dialect(&self) -> Option<&Dialect> {
        None
    }
}

/// An observer that passes warnings on and drops progress, for a subtask whose caller reports the progress.
pub struct WarningsOnly<'a>(pub &'a dyn Observer);

impl Observer for WarningsOnly<'_> {
    fn warn(&self, message: &str) {
        self.0.warn(message);
    }

    fn note(&self, message: &str) {
        self.0.note(message);
    }

    fn traced_on(&self, backend: &str) {
        self.0.traced_on(backend);
    }

    fn proceed(&self) -> Result<(), Error> {
        self.0.proceed()
    }

    fn dialect(&self) -> Option<&Dialect> {
        self.0.dialect()
    }
}

/// An observer that drops warnings but keeps the `--column` and `--encoding` options, for files whose
/// warnings were shown on an earlier read.
pub struct Quiet(pub Option<Dialect>);

impl Observer for Quiet {
    fn warn(&self, _: &str) {}

    fn dialect(&self) -> Option<&Dialect> {
        self.0.as_ref()
    }
}

/// An observer that drops everything, for internal trials whose warnings do not concern the user.
pub struct Silent;

impl Observer for Silent {
    fn warn(&self, _: &str) {}
}

/// Calls `read` with a table reader that has the observer's column and encoding options, and passes the
/// reader's warnings to the observer.
pub fn reading<T>(
    observer: &dyn Observer,
    read: impl FnOnce(&mut Reader) -> Result<T, FileError>,
) -> Result<T, FileError> {
    let mut reader = Reader::new(observer.dialect());
    let result = read(&mut reader);
    for warning in &reader.warnings {
        observer.warn(warning);
    }
    result
}
