//! From text to a checked scene.

use std::path::Path;

use ron::error::SpannedError;
use ron::extensions::Extensions;
use serde::Deserialize;
use wavewalk_building::{Problem, Severity, unknown_name};
use wavewalk_records::read_text;

use super::file::{SceneFile, VERSION};
use super::{Scene, Source};
use crate::observer::reading;
use crate::{Error, Observer};

const OFFICE: &str = include_str!("../../../scenes/paper_office.ron");
const OFFICE_FILE: &str = "(built-in office)";
/// One slip, such as a renamed construction, can be an error at every wall.
const MOST_MESSAGES: usize = 20;

pub(super) fn ron_options() -> ron::Options {
    ron::Options::default()
        .with_default_extension(Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES)
}

impl Scene {
    /// Reads and checks a scene file.
    pub fn load(file: &Path, observer: &dyn Observer) -> Result<Self, Error> {
        let text = reading(observer, |warnings| read_text(file, warnings))?;
        Self::parse(Source { file: file.to_owned(), text }, observer)
    }

    /// The office that `run` takes by default.
    pub fn office(observer: &dyn Observer) -> Result<Self, Error> {
        Self::parse(Source { file: OFFICE_FILE.into(), text: OFFICE.replace("\r\n", "\n") }, observer)
    }

    /// Whether this is the built-in office, or a copy of it.
    pub fn is_office(&self) -> bool {
        self.source.text.lines().eq(OFFICE.lines())
    }

    fn parse(source: Source, observer: &dyn Observer) -> Result<Self, Error> {
        let parsed = ron_options().from_str::<SceneFile>(&source.text);
        // A newer file's unknown fields are no slips, so its version speaks first.
        let version = parsed.as_ref().map(|file| file.version).ok().or_else(|| stated_version(&source.text));
        if let Some(version) = version.filter(|version| !(1..=VERSION).contains(version)) {
            let place = source.cite(&wavewalk_building::Place::of("version"));
            return Err(Error::Scene(vec![format!(
                "{place}: this wavewalk reads version {VERSION}, not {version}"
            )]));
        }
        let scene =
            parsed.map_err(|error| Error::Scene(vec![syntax_message(&source, &error)]))?.into_scene(source);

        let (errors, warnings): (Vec<_>, Vec<_>) =
            scene.problems().0.into_iter().partition(|problem| problem.severity == Severity::Error);
        messages(&scene.source, &warnings).iter().for_each(|warning| observer.warn(warning));
        if errors.is_empty() { Ok(scene) } else { Err(Error::Scene(messages(&scene.source, &errors))) }
    }
}

fn stated_version(text: &str) -> Option<u32> {
    #[derive(Deserialize)]
    #[serde(rename = "Scene")]
    struct Versioned {
        version: u32,
    }
    ron_options().from_str::<Versioned>(text).ok().map(|file| file.version)
}

fn syntax_message(source: &Source, error: &SpannedError) -> String {
    let cause = match &error.code {
        _ if source.text.trim().is_empty() => "the file is empty".into(),
        ron::Error::NoSuchStructField { expected, found, .. } => {
            unknown_name("field", found, expected.iter().copied())
        }
        ron::Error::NoSuchEnumVariant { expected, found, .. } => {
            unknown_name("value", found, expected.iter().copied())
        }
        other => other.to_string(),
    };
    let is_about_a_name =
        matches!(error.code, ron::Error::NoSuchStructField { .. } | ron::Error::NoSuchEnumVariant { .. });
    let position = if is_about_a_name { error.span.start } else { error.span.end };
    format!("{}:{}:{}: {cause}", source.file.display(), position.line, position.col)
}

fn messages(source: &Source, problems: &[Problem]) -> Vec<String> {
    let shown = problems.iter().take(MOST_MESSAGES);
    let rest = problems.len().checked_sub(MOST_MESSAGES).filter(|&rest| rest > 0);
    shown
        .map(|problem| format!("{}: {}", source.cite(&problem.place), problem.cause))
        .chain(rest.map(|rest| format!("{}: and {rest} more", source.file.display())))
        .collect()
}
