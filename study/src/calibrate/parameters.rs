//! What calibration may change in a scene, and by how much it expects to.

use wavewalk_building::{Material, Place};
use wavewalk_radio::Radio;

use super::links::Link;
use crate::Scene;
use crate::ron_file::{Source, one_line, one_to_a_line};
use crate::scene::SceneAnchor;
use crate::site::Site;

/// The priors' deviations. Those of materials are of the logarithms of ε − 1 and of σ, and span
/// the published figures for one kind of material.
const PERMITTIVITY: f64 = 0.5;
const CONDUCTIVITY: f64 = 0.8;
/// A module that was never calibrated can be off by its whole delay, some 500 ns.
const COMMON_DELAY_NS: f64 = 100.0;
const ANCHOR_DELAY_NS: f64 = 0.3;
const ANCHOR_GAIN_DB: f64 = 1.5;
const UWB_POWER_DB: f64 = 4.0;
const NARROWBAND_POWER_DB: f64 = 20.0;
const SATURATION_DB: f64 = 2.0;
const REPORTING_DB: f64 = 5.0;
/// A better conductor is a mirror, whatever its figures.
const METAL_S_PER_M: f64 = 100.0;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Parameter {
    Permittivity(String),
    Conductivity(String),
    Delay,
    Power,
    Saturation,
    RssiOffset,
    FirstPathOffset,
    /// By the site's number of the anchor.
    AnchorDelay(usize),
    AnchorGain(usize),
}

/// Those that these links could say something about.
pub(super) fn of(site: &Site, links: &[Link]) -> Vec<Parameter> {
    let building = &site.scene.building;
    let is_tunable = |name: &&str| {
        material(site, name).is_some_and(|own| {
            own.conductivity < METAL_S_PER_M && (own.permittivity > 1.0 || own.conductivity > 0.0)
        })
    };
    let materials = building.materials_in_use().into_iter().filter(is_tunable);
    let mut all: Vec<_> = materials
        .flat_map(|name| [Parameter::Permittivity(name.into()), Parameter::Conductivity(name.into())])
        .collect();
    let has = |quantity: usize, anchor: Option<usize>| {
        links
            .iter()
            .any(|link| link.measured[quantity].is_finite() && anchor.is_none_or(|own| own == link.anchor))
    };
    let (is_uwb, has_levels) = (matches!(site.radio, Radio::Uwb(_)), has(1, None) || has(2, None));
    let common = [
        (Parameter::Delay, has(0, None)),
        (Parameter::Power, has_levels),
        (Parameter::Saturation, is_uwb && has_levels),
        (Parameter::RssiOffset, is_uwb && has(1, None)),
        (Parameter::FirstPathOffset, has(2, None)),
    ];
    let own = (0..site.anchors.len()).flat_map(|anchor| {
        [
            (Parameter::AnchorDelay(anchor), has(0, Some(anchor))),
            (Parameter::AnchorGain(anchor), has(1, Some(anchor)) || has(2, Some(anchor))),
        ]
    });
    all.extend(common.into_iter().chain(own).filter(|own| own.1).map(|own| own.0));
    all
}

fn material(site: &Site, name: &str) -> Option<Material> {
    site.scene.building.medium(name).map(|medium| medium.at(site.radio.frequency_ghz()))
}

/// To four digits, which is how it is written.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

fn thousandths(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

impl Parameter {
    pub(super) fn is_of_a_material(&self) -> bool {
        matches!(self, Self::Permittivity(_) | Self::Conductivity(_))
    }

    /// The one anchor whose links it changes, if it is not common to all.
    pub(super) fn anchor(&self) -> Option<usize> {
        match *self {
            Self::AnchorDelay(anchor) | Self::AnchorGain(anchor) => Some(anchor),
            _ => None,
        }
    }

    /// A step that the readings follow linearly, in deviations.
    pub(super) fn small_step(&self) -> f64 {
        if self.is_of_a_material() { 0.1 } else { 0.05 }
    }

    /// Its setting's name in the scene.
    pub(super) fn name(&self, site: &Site) -> String {
        let radio = |field| format!("radios.{}.{field}", site.radio_name);
        match self {
            Self::Permittivity(name) => format!("materials.{name}.permittivity"),
            Self::Conductivity(name) => format!("materials.{name}.conductivity"),
            Self::Delay => "clocks.antenna_delay_ns".into(),
            Self::Power => radio("power_dbm"),
            Self::Saturation => radio("saturation_dbm"),
            Self::RssiOffset => radio("rssi_offset_db"),
            Self::FirstPathOffset => radio("first_path_offset_db"),
            Self::AnchorDelay(anchor) => format!("anchors.{}.antenna_delay_ns", site.anchors[*anchor].id),
            Self::AnchorGain(anchor) => format!("anchors.{}.gain_db", site.anchors[*anchor].id),
        }
    }

    /// Moves its setting by so many deviations in a copy of the site's scene, and gives the new value.
    pub(super) fn shift(&self, site: &Site, scene: &mut Scene, sigmas: f64) -> f64 {
        let add = |value: &mut f64, sigma: f64| {
            *value = thousandths(*value + sigmas * sigma);
            *value
        };
        let common_ns = scene.clocks.antenna_delay_ns;
        match (self, &mut scene.radios[site.radio_name]) {
            (Self::Permittivity(name) | Self::Conductivity(name), _) => {
                let Some(prior) = material(site, name) else { return f64::NAN };
                let own = scene.building.materials.entry(name.clone()).or_insert(prior);
                let sigmas = sigmas.clamp(-6.0, 6.0);
                if matches!(self, Self::Permittivity(_)) {
                    own.permittivity =
                        rounded(1.0 + (own.permittivity - 1.0) * (sigmas * PERMITTIVITY).exp());
                    return own.permittivity;
                }
                own.conductivity = rounded(own.conductivity * (sigmas * CONDUCTIVITY).exp());
                own.conductivity
            }
            (Self::Delay, _) => {
                // Anchors that give their own delay move with the rest.
                scene
                    .anchors
                    .iter_mut()
                    .filter_map(|own| own.antenna_delay_ns.as_mut())
                    .for_each(|own| _ = add(own, COMMON_DELAY_NS));
                add(&mut scene.clocks.antenna_delay_ns, COMMON_DELAY_NS)
            }
            (Self::Power, Radio::Narrowband(radio)) => add(&mut radio.power_dbm, NARROWBAND_POWER_DB),
            (Self::Power, Radio::Uwb(uwb)) => add(&mut uwb.power_dbm, UWB_POWER_DB),
            (Self::Saturation, Radio::Uwb(uwb)) => add(&mut uwb.saturation_dbm, SATURATION_DB),
            (Self::RssiOffset, Radio::Uwb(uwb)) => add(&mut uwb.rssi_offset_db, REPORTING_DB),
            (Self::FirstPathOffset, Radio::Uwb(uwb)) => add(&mut uwb.first_path_offset_db, REPORTING_DB),
            (&Self::AnchorDelay(anchor), _) => {
                add(in_scene(site, scene, anchor).antenna_delay_ns.get_or_insert(common_ns), ANCHOR_DELAY_NS)
            }
            (&Self::AnchorGain(anchor), _) => {
                add(in_scene(site, scene, anchor).gain_db.get_or_insert(0.0), ANCHOR_GAIN_DB)
            }
            (_, Radio::Narrowband(_)) => f64::NAN,
        }
    }

    /// Writes a common parameter's value. Materials and anchors are written whole.
    pub(super) fn write(&self, site: &Site, source: &mut Source, value: f64) {
        let field = match self {
            Self::Delay => return source.set(&Place::of("clocks"), "antenna_delay_ns", &one_line(&value)),
            Self::Power => "power_dbm",
            Self::Saturation => "saturation_dbm",
            Self::RssiOffset => "rssi_offset_db",
            Self::FirstPathOffset => "first_path_offset_db",
            _ => return,
        };
        source.set(&Place::of("radios").key(site.radio_name), field, &one_line(&value));
    }
}

fn in_scene<'a>(site: &Site, scene: &'a mut Scene, anchor: usize) -> &'a mut SceneAnchor {
    let index = scene.anchors.iter().position(|own| *own.id == *site.anchors[anchor].id);
    &mut scene.anchors[index.unwrap_or(anchor)]
}

/// A map of the scene's top level, with an entry to a line.
pub(super) fn map_text<'a, T: serde::Serialize + 'a>(
    entries: impl IntoIterator<Item = (&'a String, &'a T)>,
) -> String {
    one_to_a_line(
        ['{', '}'],
        entries.into_iter().map(|(name, own)| format!("{}: {}", one_line(name), one_line(own))),
    )
}
