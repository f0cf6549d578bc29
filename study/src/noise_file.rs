//! `noise.ron`: the fitted noise of each link.

use std::path::Path;

use serde::{Deserialize, Serialize};
use wavewalk_building::{Place, Problems};
use wavewalk_noise::Distribution;

use crate::ron_file::{Source, ron_options};
use crate::{Error, Observer};

/// The newest version that this release reads, and the one that it writes.
const VERSION: u32 = 1;

#[derive(Deserialize, Serialize)]
#[serde(rename = "Noise", deny_unknown_fields)]
pub(crate) struct NoiseFile {
    version: u32,
    pub(crate) links: Vec<LinkNoise>,
}

#[derive(Deserialize, Serialize)]
#[serde(rename = "Link", deny_unknown_fields)]
pub(crate) struct LinkNoise {
    pub(crate) anchor: String,
    /// Left out where it is unknown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) line_of_sight: Option<bool>,
    pub(crate) distribution: Distribution,
}

impl NoiseFile {
    pub(crate) fn new(links: Vec<LinkNoise>) -> Self {
        Self { version: VERSION, links }
    }

    pub(crate) fn load(file: &Path, observer: &dyn Observer) -> Result<Self, Error> {
        let source = Source::read(file, observer)?;
        let noise: Self = source.parse(VERSION)?;
        let mut problems = Problems::default();
        for (index, link) in noise.links.iter().enumerate() {
            if let Some(flaw) = link.distribution.flaw() {
                problems.error(Place::of("links").index(index).field("distribution"), flaw);
            }
        }
        source.accept(problems, observer).map(|()| noise)
    }

    /// One link to a line.
    pub(crate) fn to_text(&self) -> Result<String, ron::Error> {
        let text = ron_options().to_string_pretty(self, ron::ser::PrettyConfig::new().depth_limit(2))?;
        Ok(format!("// Range noise in metres, about each link's main mode.\n{text}\n"))
    }
}
