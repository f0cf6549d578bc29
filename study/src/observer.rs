//! How a study tells of its progress.

use wavewalk_records::FileError;

/// Receives progress and warnings. The command line shows them on standard error.
pub trait Observer: Sync {
    /// Something may not be as the user meant, but the work goes on.
    fn warn(&self, message: &str);

    /// A task of so many steps begins, such as "Tracing" of "links".
    fn start(&self, _task: &'static str, _steps: usize, _noun: &'static str) {}

    /// One more step is done.
    fn advance(&self) {}
}

/// For the parts of a task that shows its own progress.
pub(crate) struct WarningsOnly<'a>(pub(crate) &'a dyn Observer);

impl Observer for WarningsOnly<'_> {
    fn warn(&self, message: &str) {
        self.0.warn(message);
    }
}

/// For trials whose flaws are not the user's.
pub(crate) struct Silent;

impl Observer for Silent {
    fn warn(&self, _: &str) {}
}

/// Runs a reader, and passes its warnings on.
pub(crate) fn reading<T>(
    observer: &dyn Observer,
    read: impl FnOnce(&mut Vec<String>) -> Result<T, FileError>,
) -> Result<T, FileError> {
    let mut warnings = Vec::new();
    let result = read(&mut warnings);
    warnings.iter().for_each(|warning| observer.warn(warning));
    result
}
