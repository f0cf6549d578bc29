//! The registry of trackers. To add one, write a file here that defines `SPEC`, and add a line to the list.

use std::fmt;

use crate::context::Context;
use crate::spec::{Family, Input, Needs, Spec};
use crate::tracker::Tracker;

/// Declares each tracker's module, and gives it a variant of `TrackerKind`.
macro_rules! trackers {
    ($($module:ident => $variant:ident,)*) => {
        $(mod $module;)*

        /// A tracker by name. Tables and reports use this order: roughly, the least accurate first.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum TrackerKind {
            $(#[doc = concat!("See `trackers/", stringify!($module), ".rs`.")] $variant,)*
        }

        const REGISTRY: &[(TrackerKind, Spec)] = &[$((TrackerKind::$variant, $module::SPEC),)*];
    };
}

// Roughly from the least accurate to the most. A report's headline is for the last one listed that ran.
trackers! {
    hybrid_baseline => HybridBaseline,
    hybrid => Hybrid,
    nearest => Nearest,
    viterbi_current => ViterbiCurrent,
    viterbi => Viterbi,
    analytical => Analytical,
    taylor => Taylor,
    ekf_random_walk => RandomWalkEkf,
    ls => LeastSquares,
    ekf_plain => PlainEkf,
    ekf_gated => GatedEkf,
    grid => Grid,
    grid_smoother => GridSmoother,
    ekf => Ekf,
    pdr => Pdr,
    fusion => Fusion,
    particle => Particle,
}

impl TrackerKind {
    /// Every tracker, family by family, as `--help` lists them.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        [Family::Uwb, Family::Rssi, Family::Fused].into_iter().flat_map(Self::of_family)
    }

    /// The trackers of one family, roughly from the least accurate to the most.
    pub fn of_family(family: Family) -> impl Iterator<Item = Self> + Clone {
        REGISTRY.iter().map(|&(kind, _)| kind).filter(move |kind| kind.family() == family)
    }

    /// The inverse of [`TrackerKind::name`].
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|kind| kind.name() == name)
    }

    fn spec(self) -> &'static Spec {
        let (_, spec) = &REGISTRY[self as usize];
        spec
    }

    /// The tracker's name, as on the command line and in tables.
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    /// A one-line description of the tracker's technique.
    pub fn summary(self) -> &'static str {
        self.spec().summary
    }

    /// The inputs without which the tracker cannot run.
    pub fn needs(self) -> Needs {
        self.spec().needs
    }

    /// Whether the tracker uses this input, as a required or an optional one.
    pub fn uses(self, input: Input) -> bool {
        self.needs().inputs().contains(&input) || self.spec().accepts.contains(&input)
    }

    /// Which sensors the tracker draws on.
    pub fn family(self) -> Family {
        let uses_uwb = self.uses(Input::Ranges) || self.uses(Input::Tdoa);
        match (uses_uwb, self.uses(Input::Rssi), self.uses(Input::Steps) || self.uses(Input::Rooms)) {
            (true, false, false) => Family::Uwb,
            (false, true, false) => Family::Rssi,
            _ => Family::Fused,
        }
    }

    /// Whether the tracker can run on measurements as they arrive.
    /// False if it needs the whole log in advance.
    pub fn is_live(self) -> bool {
        self.spec().is_live
    }

    /// Whether the tracker runs where none is named.
    pub fn is_default(self) -> bool {
        self.spec().is_default
    }

    /// The likely cause if no tag gets a fix, for a tracker that can fail where others do not.
    pub fn no_fix_cause(self) -> Option<&'static str> {
        self.spec().no_fix_cause
    }

    /// A tracker for one tag. None if the context lacks something that it needs.
    pub fn start(self, context: Context<'_>) -> Option<Box<dyn Tracker + '_>> {
        (self.spec().start)(context)
    }
}

impl fmt::Display for TrackerKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tracker_has_a_name_of_its_own_and_is_listed_once() {
        assert_eq!(TrackerKind::all().count(), REGISTRY.len());
        assert!(TrackerKind::all().all(|kind| TrackerKind::named(kind.name()) == Some(kind)));
        assert_eq!(TrackerKind::named("kalman"), None);
    }

    #[test]
    fn no_tracker_starts_without_the_inputs_that_it_needs() {
        assert!(TrackerKind::all().all(|kind| kind.start(Context::default()).is_none()));
    }
}
