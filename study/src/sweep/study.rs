//! What a sweep is asked, by flags or by a study file.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use indexmap::IndexMap;
use ron::value::RawValue;
use serde::{Deserialize, Serialize};
use wavewalk_building::{Place, Problems, unique_keys, unknown_name};
use wavewalk_tracking::TrackerKind;

use crate::ron_file::Source;
use crate::{Error, Observer, Scene, run};

/// The newest version that this release reads.
const VERSION: u32 = 1;

/// A key, and the values that it takes, as the user wrote them.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Varied {
    /// A setting's name.
    pub key: String,
    /// At least one.
    pub values: Vec<String>,
    /// What the values are relative to, if they name files.
    #[serde(skip)]
    pub(super) folder: PathBuf,
}

impl FromStr for Varied {
    type Err = &'static str;

    /// From `KEY=V1,V2`. Commas within brackets or quotes part nothing.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (key, values) = text.split_once('=').ok_or("it must be KEY=V1,V2,…")?;
        let (mut depth, mut is_quoted) = (0, false);
        let parts = values.split(|letter| {
            is_quoted ^= letter == '"';
            depth += i32::from(!is_quoted)
                * (i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter)));
            letter == ',' && depth == 0 && !is_quoted
        });
        let values: Vec<_> = parts.map(|value| value.trim().to_owned()).collect();
        if values.iter().any(String::is_empty) {
            return Err("a value is empty");
        }
        Ok(Self { key: key.trim().into(), values, folder: PathBuf::new() })
    }
}

/// A scene, and how to vary it.
pub struct Study {
    pub(super) scene: Scene,
    pub(super) varied: Vec<Varied>,
    pub(super) repeats: usize,
    pub(super) options: run::Options,
}

#[derive(Deserialize)]
#[serde(rename = "Study", deny_unknown_fields)]
struct StudyFile {
    #[serde(rename = "version")]
    _version: u32,
    /// The built-in office if there is none.
    scene: Option<PathBuf>,
    #[serde(deserialize_with = "unique_keys")]
    vary: IndexMap<String, Vec<Box<RawValue>>>,
    repeats: Option<usize>,
    seed: Option<u64>,
    radio: Option<String>,
    #[serde(default)]
    trackers: Vec<String>,
}

impl Study {
    /// The file is a scene or a study; without one, it is the built-in office. The other
    /// arguments take the place of a study file's settings.
    pub fn load(
        file: Option<&Path>,
        varied: Vec<Varied>,
        (repeats, seed): (Option<usize>, Option<u64>),
        options: run::Options,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let mut study = match file.map(|file| Source::read(file, observer)).transpose()? {
            Some(source) if source.has_field("vary") || source.has_field("scene") => {
                Self::parse(&source, options, observer)?
            }
            source => {
                let scene = source
                    .map_or_else(|| Scene::office(observer), |source| Scene::parse(source, observer))?;
                Self { scene, varied: Vec::new(), repeats: 1, options }
            }
        };
        study.varied.retain(|own| !varied.iter().any(|other| other.key == own.key));
        study.varied.extend(varied);
        study.repeats = repeats.unwrap_or(study.repeats);
        study.options.seed = seed.unwrap_or(study.options.seed);
        Ok(study)
    }

    fn parse(source: &Source, mut options: run::Options, observer: &dyn Observer) -> Result<Self, Error> {
        let (file, mut problems) = (source.parse::<StudyFile>(VERSION)?, Problems::default());
        let repeats = file.repeats.unwrap_or(1);
        problems.within(Place::of("repeats"), repeats as f64, (1.0, super::cases::MOST_RUNS as f64), "");
        for (key, _) in file.vary.iter().filter(|(_, values)| values.is_empty()) {
            problems.error(Place::of("vary").key(key), "a key needs at least one value");
        }
        let mut trackers = Vec::new();
        for (index, name) in file.trackers.iter().enumerate() {
            match TrackerKind::all().find(|kind| kind.name() == name) {
                Some(kind) => trackers.push(kind),
                None => problems.error(
                    Place::of("trackers").index(index),
                    unknown_name("tracker", name, TrackerKind::all().map(TrackerKind::name)),
                ),
            }
        }
        source.accept(problems, observer)?;

        let text =
            |value: &RawValue| value.into_rust::<String>().unwrap_or_else(|_| value.trim().get_ron().into());
        let varied = file.vary.into_iter().map(|(key, values)| Varied {
            key,
            values: values.iter().map(|value| text(value)).collect(),
            folder: source.beside("".as_ref()),
        });
        options.trackers = if options.trackers.is_empty() { trackers } else { options.trackers };
        options.site.radio = options.site.radio.or(file.radio);
        options.seed = file.seed.unwrap_or(options.seed);
        let scene = file
            .scene
            .map_or_else(|| Scene::office(observer), |scene| Scene::load(&source.beside(&scene), observer))?;
        Ok(Self { scene, varied: varied.collect(), repeats, options })
    }
}
