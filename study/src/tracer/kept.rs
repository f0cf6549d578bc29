//! Rays and paths that are kept for later cases. A link's paths depend on its ends alone, so
//! keeping them changes no result.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use glam::DVec3;
use rayon::prelude::*;
use wavewalk_raytrace::{Completeness, Engine, Path, Polarisations, Source, TraceError};

/// Items by the exact place that they are for.
struct ByPlace<T: ?Sized>(Mutex<HashMap<[u64; 3], Arc<T>>>);

impl<T: ?Sized> ByPlace<T> {
    fn items(&self) -> MutexGuard<'_, HashMap<[u64; 3], Arc<T>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn get(&self, place: DVec3) -> Option<Arc<T>> {
        self.items().get(&place.to_array().map(f64::to_bits)).cloned()
    }

    fn insert(&self, place: DVec3, item: Arc<T>) {
        self.items().insert(place.to_array().map(f64::to_bits), item);
    }
}

/// The bytes that may still be kept.
#[derive(Clone)]
struct Room(Arc<AtomicUsize>);

impl Room {
    fn takes(&self, bytes: usize) -> bool {
        self.0.try_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(bytes.max(1))).is_ok()
    }
}

pub(super) struct Kept {
    sources: ByPlace<KeptSource>,
    room: Room,
}

impl Kept {
    pub(super) fn up_to(bytes: usize) -> Self {
        Self { sources: ByPlace(Mutex::default()), room: Room(Arc::new(bytes.into())) }
    }

    pub(super) fn source(
        &self,
        engine: &Engine,
        antenna: DVec3,
        polarisations: Polarisations,
    ) -> Result<Arc<KeptSource>, TraceError> {
        if let Some(known) = self.sources.get(antenna).filter(|known| known.polarisations == polarisations) {
            return Ok(known);
        }
        let source = engine.polarised_source(antenna, polarisations)?;
        let room = self.room.takes(source.bytes()).then(|| self.room.clone());
        let source = Arc::new(KeptSource { source, polarisations, links: ByPlace(Mutex::default()), room });
        if source.room.is_some() {
            self.sources.insert(antenna, Arc::clone(&source));
        }
        Ok(source)
    }
}

/// A [`Source`] that traces a point only once.
pub(crate) struct KeptSource {
    source: Source,
    polarisations: Polarisations,
    links: ByPlace<[Path]>,
    /// None if the source itself is not kept.
    room: Option<Room>,
}

impl KeptSource {
    pub(crate) fn completeness(&self) -> Completeness {
        self.source.completeness()
    }

    /// As [`Source::trace`].
    pub(crate) fn trace<T: Send>(
        &self,
        points: &[DVec3],
        digest: impl Fn(usize, &[Path]) -> T + Sync,
    ) -> Result<Vec<T>, TraceError> {
        let Some(room) = &self.room else { return self.source.trace(points, digest) };
        let known = |(index, &point)| self.links.get(point).map(|paths| digest(index, &paths));
        let mut digests: Vec<_> = points.par_iter().enumerate().map(known).collect();
        let new: Vec<_> = (0..points.len()).filter(|&index| digests[index].is_none()).collect();
        let new_points: Vec<_> = new.iter().map(|&index| points[index]).collect();
        let traced = self.source.trace(&new_points, |index, paths| {
            if room.takes(size_of_val(paths) + size_of::<([u64; 3], Arc<[Path]>)>()) {
                self.links.insert(new_points[index], paths.into());
            }
            digest(new[index], paths)
        })?;
        new.into_iter().zip(traced).for_each(|(index, own)| digests[index] = Some(own));
        Ok(digests.into_iter().flatten().collect())
    }
}
