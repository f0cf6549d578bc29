//! A site: one radio of a scene and the anchors that carry it, with the command line's overrides applied.

use std::path::PathBuf;
use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;
use serde_json::{Value, json};
use wavewalk_building::{Environment, Location, unknown_name};
use wavewalk_propagation::{LIGHT_M_PER_NS, Polarisations};
use wavewalk_protocols::Protocol;
use wavewalk_radio::{AnchorEnd, Hardware, Overrides, Radio, Receiver, TagEnd};
use wavewalk_records::{Anchor, FileError, read};

use crate::correction::{Correction, Measured};
use crate::devices::SceneAnchor;
use crate::error::Error;
use crate::hardware::LinkHardware;
use crate::invalidation::{Invalidates, Product};
use crate::observer::{Observer, reading};
use crate::scene::Scene;
use crate::settings::PropagationModel;

/// The most anchors that are traced or simulated. A scene may hold more.
const MAX_ANCHORS: usize = 10_000;
/// A survey's correction holds for carrier frequencies within this fraction of its own.
const FREQUENCY_TOLERANCE: f64 = 0.05;

/// Which of a scene's radios and anchors to use.
#[derive(Clone, Debug, Default)]
pub struct SiteOptions {
    /// The radio's name. The default is the first radio that measures ranges, or else the first radio.
    pub radio: Option<String>,
    /// A CSV table of anchors that replace the scene's.
    pub anchors: Option<PathBuf>,
    /// Overrides the radio's carrier frequency.
    pub frequency_ghz: Option<f64>,
    /// Overrides a ranging radio's receiver model.
    pub receiver: Option<Receiver>,
    /// Overrides the scene's environment.
    pub environment: Option<Environment>,
    /// Overrides the scene's choice of ideal or typical hardware.
    pub hardware: Option<Hardware>,
}

impl SiteOptions {
    /// Writes the overrides of the environment and the hardware into a scene.
    pub fn apply_to(&self, scene: &mut Scene) {
        scene.environment = self.environment.unwrap_or(scene.environment);
        scene.hardware = self.hardware.unwrap_or(scene.hardware);
    }

    /// The same options, but with the scene's first RSSI-only radio as the default radio.
    pub fn preferring_rssi(&self, scene: &Scene) -> Self {
        let rssi_radio = scene.radios.iter().find(|(_, radio)| !radio.measures_range());
        Self { radio: self.radio.clone().or(rssi_radio.map(|(name, _)| name.clone())), ..self.clone() }
    }
}

/// One radio of a scene, and the anchors that carry it.
#[derive(Clone)]
pub struct Site {
    /// The whole scene, with all its radios and anchors.
    pub scene: Arc<Scene>,
    /// The radio's name in the scene.
    pub radio_name: String,
    /// The radio, with the overrides of [`SiteOptions`] applied.
    pub radio: Radio,
    /// The anchors that carry the radio. Anchor indices refer to this list.
    pub anchors: Vec<Anchor>,
    /// Where the anchors were given, for messages: a table's file, or a location in the scene file.
    pub anchors_origin: String,
}

impl Site {
    /// Chooses the radio and its anchors. Fails on an unknown radio, or on a bad table of anchors.
    pub fn new(scene: &Scene, options: &SiteOptions, observer: &dyn Observer) -> Result<Self, Error> {
        let (radio_name, radio) = choose_radio(scene, options.radio.as_deref())?;
        let mut radio = radio.clone();
        radio.apply(Overrides {
            frequency_ghz: options.frequency_ghz,
            receiver: options.receiver,
            hardware: Some(options.hardware.unwrap_or(scene.hardware)),
            ..Overrides::default()
        });
        let mut anchors = Vec::new();
        if let Some(file) = &options.anchors {
            for (anchor, line) in reading(observer, |reader| read::anchors(file, reader))? {
                scene
                    .check_anchor_position(&anchor.id, anchor.position)
                    .map_err(|cause| FileError::at_line(file, line, cause))?;
                anchors.push(anchor);
            }
        } else {
            let carriers = scene.anchors.iter().filter(|anchor| anchor.carries(radio_name));
            anchors.extend(carriers.map(SceneAnchor::to_record));
        }
        let anchors_origin = match &options.anchors {
            Some(file) => file.display().to_string(),
            None => scene.source.cite(&Location::of("anchors")),
        };
        let (radio_name, mut scene) = (radio_name.into(), scene.clone());
        options.apply_to(&mut scene);
        Ok(Self { scene: Arc::new(scene), radio_name, radio, anchors, anchors_origin })
    }

    /// This site, moved to a modified copy of its scene. It keeps its anchors, and takes the copy's radio of
    /// the same name, without the overrides of [`SiteOptions`].
    pub fn in_changed_scene(&self, scene: Scene) -> Self {
        let mut radio = scene.radios[&self.radio_name].clone();
        radio.apply(Overrides { hardware: Some(scene.hardware), ..Overrides::default() });
        Self { radio, scene: Arc::new(scene), ..self.clone() }
    }

    /// A copy of the radio that receives signals which are weaker by `margin_db`.
    pub fn radio_with_margin(&self, margin_db: f64) -> Radio {
        let (mut radio, sensitivity_dbm) =
            (self.radio.clone(), Some(self.radio.sensitivity_dbm() - margin_db));
        radio.apply(Overrides { sensitivity_dbm, ..Overrides::default() });
        radio
    }

    /// Whether tags are measured by TDoA. A tag's clock offset is then unknown, so a position fix needs one
    /// more anchor.
    pub fn uses_tdoa(&self) -> bool {
        self.radio.measures_range() && self.scene.ranging.protocol == Protocol::Tdoa
    }

    /// Refuses TDoA on a radio that ranges in bursts.
    pub fn require_known_protocol(&self) -> Result<(), FileError> {
        if self.uses_tdoa() && self.radio.ranging().is_some_and(|radio| radio.burst().is_some()) {
            let origin = self.scene.source.cite(&Location::of("ranging").field("protocol"));
            return Err(FileError::new(origin.as_ref(), "Wi-Fi FTM has no tdoa protocol; use single-sided"));
        }
        Ok(())
    }

    /// Refuses a radio that reports no channel impulse response.
    pub fn require_cir(&self) -> Result<(), Error> {
        match self.radio.ranging() {
            Some(radio) if radio.reports_cir() => Ok(()),
            Some(_) => Err(Error::Call("--cir needs a UWB radio with the real receiver".into())),
            None => Err(Error::Call(format!(
                "--cir needs a UWB radio with the real receiver, and {:?} is narrowband",
                self.radio_name
            ))),
        }
    }

    /// The cache key for a cached result (`product`): every setting and anchor of this site
    /// on which it depends.
    pub fn inputs_of(&self, product: Product) -> Value {
        let mut settings = self.scene.tree();
        // Only this site's radio, with its overrides, belongs in the cache key. Its fields replace the
        // scene's whole `radios` section.
        settings["radios"] =
            json!(self.radio).as_object().and_then(|kind| kind.values().next()).cloned().into();
        for (section, value) in settings.as_object_mut().into_iter().flatten() {
            let matters = |field: &str| self.scene.invalidated_by(section, field).affects(product);
            match value {
                Value::Object(fields) => fields.retain(|field, _| matters(field)),
                _ if !matters("") => *value = Value::Null,
                _ => {}
            }
        }
        let anchors = self.anchors.iter().map(|anchor| json!([*anchor.id, anchor.position]));
        json!([
            self.radio_name,
            settings,
            Invalidates::Links.affects(product).then(|| anchors.collect::<Value>())
        ])
    }

    /// The scene file's entry with the same id as the anchor at this index. An anchor from an `--anchors`
    /// table takes its noise, clock and antenna from that entry.
    pub fn scene_anchor(&self, anchor: usize) -> Option<&SceneAnchor> {
        self.scene.anchors.iter().find(|entry| *entry.id == *self.anchors[anchor].id)
    }

    /// The antennas and antenna delays on the links of the anchor at this index.
    pub fn link_hardware(&self, anchor: usize) -> LinkHardware<'_> {
        let Scene { antennas, walks, clocks, .. } = &*self.scene;
        let entry = self.scene_anchor(anchor);
        let antenna = entry.and_then(|entry| entry.antenna.as_ref()).unwrap_or(&antennas.anchor);
        let mut tag_antennas = walks.iter().filter_map(|walk| walk.antenna.as_ref()).chain([&antennas.tag]);
        let tag_delay_ns = clocks.antenna_delay_ns;
        let anchor_delay_ns = entry.and_then(|entry| entry.antenna_delay_ns).unwrap_or(tag_delay_ns);
        LinkHardware {
            anchor_end: AnchorEnd {
                antenna,
                gain_db: entry.and_then(|entry| entry.gain_db).unwrap_or(0.0),
                frequency_ghz: self.radio.frequency_ghz(),
            },
            default_tag: TagEnd { antenna: &antennas.tag, worn: antennas.worn, heading_rad: 0.0 },
            polarisations: Polarisations {
                anchor: antenna.facing(0.0).axis(),
                needs_cross_polar: tag_antennas.any(|antenna| !antenna.is_vertical()),
            },
            // In TWR, each device's antenna delay enters the round trip once, and the round trip is halved.
            range_bias_m: anchor_delay_ns.midpoint(tag_delay_ns) * LIGHT_M_PER_NS,
            knows_phases: self.scene.is_idealised(),
        }
    }

    /// Refuses a site without anchors.
    pub fn require_anchors(&self) -> Result<(), FileError> {
        let cause = || {
            format!(
                "tracing needs an anchor with the radio {:?}; add one, or give --anchors",
                self.radio_name
            )
        };
        match self.anchors.len() {
            0 => Err(FileError::new(&self.scene.source.file, cause())),
            1..=MAX_ANCHORS => Ok(()),
            count => {
                let cause =
                    format!("there are {count} anchors, and at most {MAX_ANCHORS} are simulated at once");
                Err(FileError::new(self.anchors_origin.as_ref(), cause))
            }
        }
    }

    /// The position from which each anchor is traced. An anchor within a wall or a slab is moved to its face,
    /// with a warning. An anchor outside every storey gets a warning too.
    pub fn antenna_positions(&self, observer: &dyn Observer) -> Vec<DVec3> {
        let position = |anchor: &Anchor| {
            let (moved, obstacle) = self.scene.building.move_off_surfaces(anchor.position);
            let warn = |cause: String| {
                observer.warn(&format!("{}: the anchor {:?} {cause}", self.anchors_origin, anchor.id))
            };
            if let Some(obstacle) = obstacle {
                warn(format!(
                    "is within {obstacle}, and is moved to its face at ({:.3}, {:.3}, {:.3})",
                    moved.x, moved.y, moved.z
                ));
            } else if self.scene.building.storey_at(moved.z).is_none() {
                warn(format!(
                    "is at z = {}, which is not between the floor and the ceiling of any storey",
                    moved.z
                ));
            }
            moved
        };
        self.anchors.iter().map(position).collect()
    }

    /// The correction of a model's predictions of a quantity, if the site's radio has been calibrated. An
    /// idealised scene ignores it.
    pub fn correction(&self, model: PropagationModel, quantity: Measured) -> Option<&Correction> {
        self.scene.calibration.iter().filter(|_| !self.scene.is_idealised()).find(|correction| {
            (&correction.radio, correction.model, correction.quantity) == (&self.radio_name, model, quantity)
                && (self.radio.frequency_ghz() / correction.frequency_ghz - 1.0).abs() < FREQUENCY_TOLERANCE
        })
    }

    /// Whether a survey corrects any prediction for the site's radio.
    pub fn is_calibrated(&self) -> bool {
        self.scene.calibration.iter().any(|given| self.correction(given.model, given.quantity).is_some())
    }
}

impl Scene {
    /// The positions at which antennas at these points are traced. A point within a wall or a slab is moved
    /// to its face.
    pub fn antenna_positions(&self, points: &[DVec3]) -> Vec<DVec3> {
        points
            .par_iter()
            .copied()
            .map(self.building.indexed_move_off_surfaces())
            .map(|(point, _)| point)
            .collect()
    }

    /// A copy of the scene. If the site's anchors came from an `--anchors` table, they
    /// replace the copy's anchors.
    pub fn with_anchors_of(&self, site: &Site, options: &SiteOptions) -> Self {
        if options.anchors.is_none() {
            return self.clone();
        }
        let anchors = site.anchors.iter().enumerate().map(|(index, anchor)| SceneAnchor {
            id: anchor.id.to_string(),
            position: anchor.position,
            radios: Vec::new(),
            ..site.scene_anchor(index).cloned().unwrap_or_default()
        });
        Self { anchors: anchors.collect(), ..self.clone() }
    }
}

/// The radio of this name. Without a name, it is the first that measures ranges, or else the first of all.
fn choose_radio<'a>(scene: &'a Scene, name: Option<&str>) -> Result<(&'a str, &'a Radio), Error> {
    let radios = || scene.radios.iter().map(|(name, radio)| (name.as_str(), radio));
    let chosen = match name {
        Some(name) => radios().find(|(known, _)| *known == name),
        None => radios().min_by_key(|(_, radio)| !radio.measures_range()),
    };
    chosen.ok_or_else(|| {
        let cause = unknown_name("radio", name.unwrap_or_default(), radios().map(|(name, _)| name));
        Error::Call(format!("{}: {cause}", scene.source.file.display()))
    })
}
