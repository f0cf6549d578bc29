//! Work that one simulation leaves for the next.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use serde_json::{Value, json};

use super::ranging::Exchanged;
use super::{Options, Setting};
use crate::map::{self, Map, Recipe};
use crate::site::Site;
use crate::tracer::Tracer;
use crate::{Error, Observer};

/// For each of the two radios of a run.
const KEPT_BYTES: usize = 700 << 20;

/// The last few results, each with all that it was made from.
struct Memo<T> {
    results: Mutex<VecDeque<(Value, Arc<T>)>>,
    most: usize,
}

impl<T> Memo<T> {
    fn of(most: usize) -> Self {
        Self { results: Mutex::default(), most }
    }

    fn get(
        &self,
        inputs: impl FnOnce() -> Value,
        make: impl FnOnce() -> Result<T, Error>,
    ) -> Result<Arc<T>, Error> {
        if self.most == 0 {
            return make().map(Arc::new);
        }
        let (inputs, mut results) = (inputs(), self.results.lock().unwrap_or_else(PoisonError::into_inner));
        let known =
            results.iter().position(|result| result.0 == inputs).and_then(|index| results.remove(index));
        results.truncate(self.most - 1);
        let result = known.map_or_else(|| make().map(Arc::new), |known| Ok(known.1))?;
        results.push_front((inputs, Arc::clone(&result)));
        Ok(result)
    }
}

/// For simulations, one after the other, whose options differ only in the seed and the anchors.
pub(crate) struct Shared {
    tracers: Memo<Tracer>,
    maps: Memo<Map>,
    exchanges: Memo<Exchanged>,
}

impl Shared {
    /// For a lone run.
    pub(crate) fn nothing() -> Self {
        Self { tracers: Memo::of(0), maps: Memo::of(0), exchanges: Memo::of(0) }
    }

    pub(crate) fn all() -> Self {
        Self { tracers: Memo::of(2), maps: Memo::of(1), exchanges: Memo::of(1) }
    }

    pub(super) fn tracer(
        &self,
        site: &Site,
        options: &Options,
        observer: &dyn Observer,
    ) -> Result<Arc<Tracer>, Error> {
        let kept_bytes = if self.tracers.most == 0 { 0 } else { KEPT_BYTES };
        self.tracers.get(
            || json!([site.scene.building, site.scene.tracing, site.radio.frequency_ghz()]),
            || Ok(Tracer::new(site, options.overrides, options.backend, observer)?.keeping(kept_bytes)),
        )
    }

    pub(super) fn map(
        &self,
        site: &Site,
        recipe: &Recipe,
        observer: &dyn Observer,
    ) -> Result<Arc<Map>, Error> {
        let scene = site.scene;
        self.maps.get(
            || {
                json!([
                    scene.building,
                    scene.tracing,
                    scene.map,
                    scene.anchors,
                    scene.antennas,
                    site.radio,
                    anchors(site),
                    recipe.height_m
                ])
            },
            || map::make(site, recipe, observer),
        )
    }

    /// Exchanges hold all four inputs, and know nothing of the trackers.
    pub(super) fn exchanges(
        &self,
        (setting, site): (&Setting, &Site),
        make: impl FnOnce() -> Result<Exchanged, Error>,
    ) -> Result<Arc<Exchanged>, Error> {
        let inputs = || {
            let mut scene = json!(setting.scene);
            for without_effect in [
                "/ranging/distance",
                "/ranging/noise",
                "/tracking",
                "/fingerprinting",
                "/map",
                "/inertial",
                "/particle",
            ] {
                scene.pointer_mut(without_effect).map(Value::take);
            }
            json!([scene, anchors(site), setting.options.seed])
        };
        self.exchanges.get(inputs, make)
    }
}

fn anchors(site: &Site) -> Value {
    site.anchors.iter().map(|anchor| json!([*anchor.id, anchor.position])).collect()
}
