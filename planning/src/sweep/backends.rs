//! Notes which back ends trace a sweep's runs.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use wavewalk_records::Dialect;
use wavewalk_scene::{Error, Observer};

/// An observer that passes on all but the progress of each run.
pub(super) struct NotingBackends<'a> {
    observer: &'a dyn Observer,
    backends: Mutex<BTreeSet<String>>,
}

impl<'a> NotingBackends<'a> {
    pub(super) fn new(observer: &'a dyn Observer) -> Self {
        Self { observer, backends: Mutex::default() }
    }

    pub(super) fn backends(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.backends.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for NotingBackends<'_> {
    fn warn(&self, message: &str) {
        self.observer.warn(message);
    }

    fn note(&self, message: &str) {
        self.observer.note(message);
    }

    fn traced_on(&self, backend: &str) {
        self.backends().insert(backend.into());
    }

    fn proceed(&self) -> Result<(), Error> {
        self.observer.proceed()
    }

    fn dialect(&self) -> Option<&Dialect> {
        self.observer.dialect()
    }
}
