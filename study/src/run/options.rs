//! What a caller can set about a run.

use std::path::PathBuf;

use wavewalk_paths::Carried;
use wavewalk_protocols::{Protocol, Schedule};
use wavewalk_tracking::TrackerKind;

use crate::map::{Model, Recipe};
use crate::observer::Silent;
use crate::scene::Ranging;
use crate::site::Site;
use crate::{
    BackendChoice, Distance, Error, Noise, NoiseBy, ResponseFormat, Scene, SiteOptions, TraceOverrides,
};

/// What to simulate.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The radio and the anchors. Without a radio, the first UWB and the first narrowband one both run.
    pub site: SiteOptions,
    /// The limits.
    pub overrides: TraceOverrides,
    /// Where to trace.
    pub backend: BackendChoice,
    /// Of all random draws.
    pub seed: u64,
    /// In place of the scene's settings.
    pub ranging: RangingOverrides,
    /// How the narrowband radio's map is made.
    pub map: Recipe,
    /// What its stream of levels is made from, in place of the scene's setting.
    pub stream_model: Option<Model>,
    /// All that suit, if there are none.
    pub trackers: Vec<TrackerKind>,
    /// Where the tags have an inertial sensor, in place of the scene's setting.
    pub mount: Option<Carried>,
    /// For `fusion`. Without one, it is trained on the scene.
    pub classifier: Option<PathBuf>,
    /// How to write the receiver's impulse responses, if at all.
    pub responses: Option<ResponseFormat>,
}

impl Options {
    /// Moves the settings that a scene can hold into it, so that it alone says what is simulated.
    pub(crate) fn settled_in(&self, scene: &mut Scene) -> Result<Self, Error> {
        let Site { radio_name, radio, .. } = Site::new(scene, &self.site, &Silent)?;
        let radio_name = radio_name.to_owned();
        scene.radios[&radio_name] = radio;
        scene.ranging = self.ranging.clone().over(scene.ranging.clone());
        scene.tracing = self.overrides.over(scene.tracing);
        scene.inertial.mount = self.mount.or(scene.inertial.mount);
        scene.map.model = self.map.model.unwrap_or(scene.map.model);
        scene.map.grid_m = self.map.grid_m.unwrap_or(scene.map.grid_m);
        scene.map.stream_model = self.stream_model.unwrap_or(scene.map.stream_model);
        let radio = self.site.radio.clone().or(self.site.frequency_ghz.map(|_| radio_name));
        Ok(Self {
            site: SiteOptions { radio, anchors: self.site.anchors.clone(), ..SiteOptions::default() },
            backend: self.backend,
            seed: self.seed,
            map: Recipe { backend: self.backend, height_m: self.map.height_m, ..Recipe::default() },
            trackers: self.trackers.clone(),
            classifier: self.classifier.clone(),
            ..Self::default()
        })
    }
}

/// Each takes the place of the field of the scene's `ranging` section that has its name.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "the scene's fields explain them")]
pub struct RangingOverrides {
    pub protocol: Option<Protocol>,
    pub schedule: Option<Schedule>,
    pub slot_ms: Option<f64>,
    pub rate_hz: Option<f64>,
    pub tags: Option<usize>,
    pub duration_s: Option<f64>,
    pub distance: Option<Distance>,
    pub noise: Option<Noise>,
    pub noise_file: Option<PathBuf>,
    pub noise_by: Option<NoiseBy>,
}

impl RangingOverrides {
    pub(super) fn over(self, own: Ranging) -> Ranging {
        Ranging {
            protocol: self.protocol.unwrap_or(own.protocol),
            schedule: self.schedule.unwrap_or(own.schedule),
            slot_ms: self.slot_ms.unwrap_or(own.slot_ms),
            rate_hz: self.rate_hz.unwrap_or(own.rate_hz),
            tags: self.tags.or(own.tags),
            duration_s: self.duration_s.or(own.duration_s),
            distance: self.distance.unwrap_or(own.distance),
            noise: self.noise.unwrap_or(own.noise),
            noise_file: self.noise_file.or(own.noise_file),
            noise_by: self.noise_by.unwrap_or(own.noise_by),
            ..own
        }
    }
}
