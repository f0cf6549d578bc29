//! Atomic output: a command's files appear whole, and only once all of them are written.

use std::fs;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::{NamedTempFile, TempPath};

use crate::error::FileError;

/// The temporary files and the new folders of this process, oldest first, for [`Output::abandon_all`]. The
/// lock is also held while files are published.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Locks [`UNFINISHED`], and drops what has since been removed or renamed.
fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    let mut paths = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    paths.retain(|path| path.exists());
    paths
}

/// A folder of results. Files are written under hidden temporary names, and [`Output::publish`]
/// renames them. Dropping the `Output` before that removes them.
pub struct Output {
    folder: PathBuf,
    is_new: bool,
    /// Each finished file's temporary path and final path.
    finished: Vec<(TempPath, PathBuf)>,
}

/// A file that is being written.
pub struct OutputFile {
    writer: BufWriter<NamedTempFile>,
    path: PathBuf,
}

fn unwritable(path: &Path, error: &io::Error) -> FileError {
    // Give only the error's kind, as its full text would name the temporary file.
    FileError::new(path, format!("cannot be written: {}", error.kind()))
}

impl Output {
    /// Opens the folder, and creates it if it is missing.
    pub fn new(folder: &Path) -> Result<Self, FileError> {
        if folder.is_file() {
            return Err(FileError::new(folder, "is a file; the results need a folder"));
        }
        let (is_new, mut unfinished) = (!folder.exists(), unfinished());
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
        unfinished.extend(is_new.then(|| folder.to_owned()));
        Ok(Self { folder: folder.to_owned(), is_new, finished: Vec::new() })
    }

    /// Starts a file that is too large to hold in memory. Pass it to [`Output::finish`] when it is written.
    pub fn start(&self, name: &str) -> Result<OutputFile, FileError> {
        let path = self.folder.join(name);
        if path.is_dir() {
            return Err(FileError::new(&path, "cannot be written: it is a folder"));
        }
        let mut unfinished = unfinished();
        // Create the file with the usual permissions. The tempfile crate's default is private to this user.
        let file = tempfile::Builder::new()
            .prefix(&format!(".{name}."))
            .suffix(".partial")
            .make_in(&self.folder, |hidden| fs::File::create_new(hidden))
            .map_err(|error| unwritable(&path, &error))?;
        unfinished.push(file.path().to_owned());
        Ok(OutputFile { writer: BufWriter::with_capacity(1 << 20, file), path })
    }

    /// Closes a file. It keeps its temporary name until [`Output::publish`].
    pub fn finish(&mut self, OutputFile { writer, path }: OutputFile) -> Result<(), FileError> {
        let file = writer.into_inner().map_err(|error| unwritable(&path, error.error()))?;
        self.finished.push((file.into_temp_path(), path));
        Ok(())
    }

    /// Writes a whole file. It keeps a temporary name until [`Output::publish`].
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<(), FileError> {
        let mut file = self.start(name)?;
        file.write(bytes)?;
        self.finish(file)
    }

    /// Whether a file of this name has been finished.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.finished.iter().any(|(_, path)| path.ends_with(name))
    }

    /// As [`Output::publish`], but it fails rather than replace a file.
    pub fn publish_as_new(mut self) -> Result<(), FileError> {
        let _uninterrupted = unfinished();
        self.finished.drain(..).try_for_each(|(hidden, path)| {
            hidden.persist_noclobber(&path).map_err(|failure| match failure.error.kind() {
                io::ErrorKind::AlreadyExists => FileError::new(&path, "exists already; give another name"),
                _ => unwritable(&path, &failure.error),
            })
        })
    }

    /// Renames every finished file to its final name.
    pub fn publish(mut self) -> Result<(), FileError> {
        let _uninterrupted = unfinished();
        for (hidden, path) in self.finished.drain(..) {
            hidden.persist(&path).map_err(|failure| unwritable(&path, &failure.error))?;
        }
        Ok(())
    }

    /// Removes the temporary files of all outputs, and their new folders that are then empty. The process
    /// must exit next, as any further output blocks for ever.
    pub fn abandon_all() {
        let unfinished = unfinished();
        for path in unfinished.iter().rev() {
            drop(if path.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) });
        }
        std::mem::forget(unfinished);
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.finished.clear();
        if self.is_new {
            // Remove the folder that `new` created. `remove_dir` fails unless it is empty, so
            // published files stay.
            let _ = fs::remove_dir(&self.folder);
        }
    }
}

impl OutputFile {
    /// Goes back to the start, to fill in a header.
    pub(crate) fn rewind(&mut self) -> Result<(), FileError> {
        self.writer.rewind().map_err(|error| unwritable(&self.path, &error))
    }

    /// Appends to the file.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), FileError> {
        self.writer.write_all(bytes).map_err(|error| unwritable(&self.path, &error))
    }
}
