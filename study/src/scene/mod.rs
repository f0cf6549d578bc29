//! The scene: a building, its radios and anchors, the walks through it, and the settings.

mod file;
mod load;
mod locate;
mod settings;
mod validate;

use std::path::PathBuf;

use indexmap::IndexMap;
use wavewalk_building::{Building, Place};
use wavewalk_radio::Radio;

pub(crate) use file::{SceneAnchor, Walk};
pub use settings::{Distance, Noise};
pub(crate) use settings::{Ranging, Tracing};

/// A scene without errors.
#[derive(Clone, Debug)]
pub struct Scene {
    pub(crate) name: String,
    pub(crate) building: Building,
    /// At least one.
    pub(crate) radios: IndexMap<String, Radio>,
    pub(crate) anchors: Vec<SceneAnchor>,
    pub(crate) walks: Vec<Walk>,
    pub(crate) tracing: Tracing,
    pub(crate) ranging: Ranging,
    pub(crate) tracking: wavewalk_tracking::Settings,
    pub(crate) source: Source,
}

/// The text that a scene came from, kept so that messages can point into it.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub(crate) file: PathBuf,
    text: String,
}

impl Source {
    /// `file:line:column: place`, to stand before a cause.
    pub(crate) fn cite(&self, place: &Place) -> String {
        let (line, column) = locate::line_and_column(&self.text, place);
        format!("{}:{line}:{column}: {place}", self.file.display())
    }
}
