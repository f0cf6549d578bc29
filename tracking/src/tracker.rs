//! What all trackers share, and their names.

use std::fmt;

use wavewalk_records::{Fix, Range};

use crate::ekf::Ekf;
use crate::least_squares::LeastSquares;
use crate::plain_ekf::PlainEkf;
use crate::solvers::{Solved, Solver, Solving};
use crate::{Layout, Settings, TagHeight};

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
    /// Fingerprints or signal-strength ranging, on each window alone.
    HybridBaseline,
    /// A Kalman filter on fingerprints where there are any, and on signal-strength ranging elsewhere.
    Hybrid,
    /// The fingerprint that matches each window best.
    Nearest,
    /// The end of the cheapest path so far.
    ViterbiCurrent,
    /// The cheapest path, corrected by later windows.
    Viterbi,
    /// Each round's circles, less each other.
    Analytical,
    /// Gauss–Newton on each round.
    Taylor,
    /// An extended Kalman filter on a random walk.
    RandomWalkEkf,
    /// Linear least squares on each round of ranges.
    LeastSquares,
    /// A textbook extended Kalman filter on each round of ranges.
    PlainEkf,
    /// An extended Kalman filter for real logs.
    Ekf,
    /// Steps alone.
    Pdr,
    /// Steps, corrected by the UWB positions of clear links.
    Fusion,
    /// Ranges, rooms, steps and walls, or any of them.
    Particle,
}

impl TrackerKind {
    /// All that take ranges.
    pub const ON_RANGES: [Self; 6] =
        [Self::Analytical, Self::Taylor, Self::RandomWalkEkf, Self::LeastSquares, Self::PlainEkf, Self::Ekf];

    /// All that take levels.
    pub const ON_LEVELS: [Self; 5] =
        [Self::HybridBaseline, Self::Hybrid, Self::Nearest, Self::ViterbiCurrent, Self::Viterbi];

    /// Every tracker.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Self::ON_RANGES.into_iter().chain(Self::ON_LEVELS).chain([Self::Pdr, Self::Fusion, Self::Particle])
    }

    /// Whether it takes ranges alone.
    pub fn takes_ranges(self) -> bool {
        Self::ON_RANGES.contains(&self)
    }

    /// Whether it takes levels alone.
    pub fn takes_levels(self) -> bool {
        Self::ON_LEVELS.contains(&self)
    }

    /// As on the command line and in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::LeastSquares => "ls",
            Self::PlainEkf => "ekf-plain",
            Self::Ekf => "ekf",
            Self::Analytical => "analytical",
            Self::Taylor => "taylor",
            Self::RandomWalkEkf => "ekf-random-walk",
            Self::Pdr => "pdr",
            Self::Fusion => "fusion",
            Self::Particle => "particle",
            Self::HybridBaseline => "hybrid-baseline",
            Self::Hybrid => "hybrid",
            Self::Nearest => "nearest",
            Self::ViterbiCurrent => "viterbi-current",
            Self::Viterbi => "viterbi",
        }
    }

    /// A tracker for one tag, if this kind takes ranges.
    pub fn start(
        self,
        layout: &Layout,
        height: impl Into<TagHeight>,
        settings: Settings,
    ) -> Option<Box<dyn Tracker>> {
        let rounds = crate::rounds::Rounds::new(layout.clone(), height.into(), settings);
        Some(match self {
            Self::LeastSquares => Box::new(LeastSquares::new(rounds)),
            Self::PlainEkf => Box::new(PlainEkf::new(rounds, settings)),
            Self::Ekf => Box::new(Ekf::new(rounds, settings)),
            Self::Analytical => Box::new(Solved(rounds, Solving::new(Solver::Analytical, settings))),
            Self::Taylor => Box::new(Solved(rounds, Solving::new(Solver::Taylor, settings))),
            Self::RandomWalkEkf => Box::new(Solved(rounds, Solving::new(Solver::EkfRandomWalk, settings))),
            _ => return None,
        })
    }
}

impl fmt::Display for TrackerKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}
