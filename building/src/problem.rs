//! What is wrong with a scene, and where.

use std::fmt;

/// One step from a scene's root toward a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Into a struct.
    Field(&'static str),
    /// Into a list.
    Index(usize),
    /// Into a map.
    Key(String),
}

/// The way to a value, shown as `storeys[0].walls[3]`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place(pub Vec<Step>);

impl Place {
    /// A field at the scene's root.
    pub fn of(field: &'static str) -> Self {
        Self(vec![Step::Field(field)])
    }

    /// A field of the struct here.
    pub fn field(&self, name: &'static str) -> Self {
        self.then(Step::Field(name))
    }

    /// An item of the list here.
    pub fn index(&self, index: usize) -> Self {
        self.then(Step::Index(index))
    }

    /// An entry of the map here.
    pub fn key(&self, key: &str) -> Self {
        self.then(Step::Key(key.to_owned()))
    }

    fn then(&self, step: Step) -> Self {
        Self(self.0.iter().cloned().chain([step]).collect())
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(depth, step)| match step {
            Step::Field(name) if depth == 0 => write!(f, "{name}"),
            Step::Field(name) => write!(f, ".{name}"),
            Step::Index(index) => write!(f, "[{index}]"),
            Step::Key(key) => write!(f, "[{key:?}]"),
        })
    }
}

/// Whether a problem stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The scene cannot be used.
    Error,
    /// The scene can be used, but may not be what its author meant.
    Warning,
}

/// One thing that is wrong.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    /// Whether it stops the work.
    pub severity: Severity,
    /// The value at fault.
    pub place: Place,
    /// What is wrong with it, as a sentence without a full stop.
    pub cause: String,
}

/// Collects problems, so that one reading reports them all.
#[derive(Clone, Debug, Default)]
pub struct Problems(pub Vec<Problem>);

/// Beyond any map grid's coordinates, and small enough to keep a hundredth of a micrometre.
const LARGEST_COORDINATE_M: f64 = 1e8;

impl Problems {
    /// Adds an error.
    pub fn error(&mut self, place: Place, cause: impl Into<String>) {
        self.0.push(Problem { severity: Severity::Error, place, cause: cause.into() });
    }

    /// Adds a warning.
    pub fn warn(&mut self, place: Place, cause: impl Into<String>) {
        self.0.push(Problem { severity: Severity::Warning, place, cause: cause.into() });
    }

    /// Whether any problem is an error.
    pub fn has_errors(&self) -> bool {
        self.0.iter().any(|problem| problem.severity == Severity::Error)
    }

    /// Adds an error unless the value is within the bounds, and says whether it is.
    pub fn within(&mut self, place: Place, value: f64, (low, high): (f64, f64), unit: &str) -> bool {
        let is_within = (low..=high).contains(&value);
        if value.is_nan() {
            self.error(place, "NaN is not a number");
        } else if !is_within {
            let range = format!("{low} to {high} {unit}");
            self.error(place, format!("{value} is out of range; it must be {}", range.trim_end()));
        }
        is_within
    }

    /// Adds an error unless all coordinates are usable, and says whether they are.
    pub fn coordinates(&mut self, place: Place, coordinates: &[f64]) -> bool {
        let bounds = (-LARGEST_COORDINATE_M, LARGEST_COORDINATE_M);
        coordinates.iter().all(|&value| self.within(place.clone(), value, bounds, "m"))
    }
}

/// Says that a name is unknown, and gives the nearest known one and the rest.
pub fn unknown_name<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let lower_case = name.to_lowercase();
    let distance = |other: &&&str| strsim::damerau_levenshtein(&lower_case, &other.to_lowercase());
    match known.iter().min_by_key(distance) {
        None => format!("unknown {kind} {name:?}; there are none"),
        Some(only) if known.len() == 1 => format!("unknown {kind} {name:?}; the only one is {only:?}"),
        Some(nearest) => {
            format!("unknown {kind} {name:?}; the nearest is {nearest:?} (known: {})", known.join(", "))
        }
    }
}
