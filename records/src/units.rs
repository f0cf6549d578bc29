//! The units that the user can give for a table whose header gives none, or a wrong one.

use std::str::FromStr;

use crate::column::Quantity;

/// A unit of length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LengthUnit {
    /// Its symbol, such as `mm`.
    pub symbol: &'static str,
    /// How many of it make a metre.
    pub per_metre: f64,
}

impl LengthUnit {
    /// Every unit, the metre first.
    fn all() -> impl Iterator<Item = Self> {
        Quantity::Length
            .units()
            .iter()
            .map(|&(spellings, per_metre)| Self { symbol: spellings[0], per_metre })
    }

    /// Every unit but the metre.
    pub fn others() -> impl Iterator<Item = Self> {
        Self::all().skip(1)
    }
}

impl FromStr for LengthUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let per_metre = Quantity::Length.unit_divisor(text);
        Self::all().find(|unit| Some(unit.per_metre) == per_metre).ok_or("it must be m, cm, mm, ft or in")
    }
}

/// A unit of time, as how many of it make a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeUnit(pub(crate) f64);

impl FromStr for TimeUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Quantity::Time.unit_divisor(text).map(Self).ok_or("it must be s, ms, us or ns")
    }
}

/// The units of the user's logs, as far as they were given.
#[derive(Clone, Copy, Debug, Default)]
pub struct Units {
    /// Of ranges and time differences, whatever their header says.
    pub ranges: Option<LengthUnit>,
    /// Of the positions in a table of anchors.
    pub anchors: Option<LengthUnit>,
    /// Of the positions in a ground truth.
    pub truth: Option<LengthUnit>,
    /// Of the times whose header gives no unit.
    pub times: Option<TimeUnit>,
    /// The rounds per second of a log that has no times.
    pub rate_hz: Option<f64>,
}
