//! What all trackers share, and their names.

use std::fmt;

use wavewalk_records::{Fix, Range};

use crate::ekf::Ekf;
use crate::least_squares::LeastSquares;
use crate::plain_ekf::PlainEkf;
use crate::{Layout, Settings};

/// Follows one tag.
pub trait Tracker: Send {
    /// Takes the next range, and gives a fix if there is a new one that the ranges support.
    fn update(&mut self, range: &Range) -> Option<Fix>;

    /// Gives the fix of the ranges still held back when a log ends.
    fn finish(&mut self) -> Option<Fix> {
        None
    }
}

/// A tracker by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TrackerKind {
    /// Linear least squares on each round of ranges.
    LeastSquares,
    /// A textbook extended Kalman filter on each round of ranges.
    PlainEkf,
    /// An extended Kalman filter for real logs.
    Ekf,
}

impl TrackerKind {
    /// All that take ranges.
    pub const ALL: [Self; 3] = [Self::LeastSquares, Self::PlainEkf, Self::Ekf];

    /// As on the command line and in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::LeastSquares => "ls",
            Self::PlainEkf => "ekf-plain",
            Self::Ekf => "ekf",
        }
    }

    /// The tracker of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    /// A tracker for one tag, which is carried at this height.
    pub fn start(self, layout: &Layout, tag_z: f64, settings: Settings) -> Box<dyn Tracker> {
        let rounds = crate::rounds::Rounds::new(layout.clone(), tag_z);
        match self {
            Self::LeastSquares => Box::new(LeastSquares::new(rounds)),
            Self::PlainEkf => Box::new(PlainEkf::new(rounds, settings)),
            Self::Ekf => Box::new(Ekf::new(rounds, settings)),
        }
    }
}

impl fmt::Display for TrackerKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}
