//! How a study tells of its progress.

use wavewalk_records::FileError;

/// Receives progress and warnings. The command line shows them on standard error.
pub trait Observer: Sync {
    /// Something may not be as the user meant, but the work goes on.
    fn warn(&self, message: &str);

    /// So many links are about to be traced.
    fn start_tracing(&self, _links: u64) {}

    /// So many more links are traced.
    fn traced(&self, _links: u64) {}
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
