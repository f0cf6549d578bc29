//! A tracker's entry in the registry: its name, its inputs and its constructor.

use crate::context::Context;
use crate::tracker::Tracker;

/// Something that a tracker can use, and that a log or a scene may lack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// Ranges from two-way ranging.
    Ranges,
    /// Time differences of arrival.
    Tdoa,
    /// Narrowband RSSI, with the fingerprints in [`Context::radio_map`].
    Rssi,
    /// The radio map's log-distance model, which needs the positions of three of its anchors.
    PathLossModel,
    /// Walking steps detected from IMU readings, in [`Context::odometry`].
    Steps,
    /// Rooms predicted from RSSI, in [`Context::room_guesses`].
    Rooms,
    /// The walls and rooms of the tag's storey, in [`Context::terrain`].
    FloorPlan,
    /// A classifier of ranges as LOS or NLOS, in [`Context::nlos_classifier`].
    NlosClassifier,
    /// The cells that the tag can be in, in [`Context::lattice`]. Without a floor plan, they cover an open
    /// area.
    Lattice,
}

/// The inputs without which a tracker cannot run.
#[derive(Clone, Copy, Debug)]
pub enum Needs {
    /// The tracker needs every one of these inputs.
    All(&'static [Input]),
    /// The tracker needs at least one of these inputs.
    Any(&'static [Input]),
}

impl Needs {
    /// The listed inputs, whether all of them are needed or any one.
    pub fn inputs(self) -> &'static [Input] {
        let (Self::All(inputs) | Self::Any(inputs)) = self;
        inputs
    }

    /// Whether the available inputs are enough.
    pub fn are_met_by(self, available: &[Input]) -> bool {
        match self {
            Self::All(inputs) => inputs.iter().all(|input| available.contains(input)),
            Self::Any(inputs) => inputs.iter().any(|input| available.contains(input)),
        }
    }
}

/// Which sensors a tracker draws on. It follows from the tracker's inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Trackers that use ranges or TDoA alone.
    Uwb,
    /// Trackers that use narrowband RSSI alone.
    Rssi,
    /// Trackers that use an IMU (dead reckoning), or that fuse several kinds of sensor.
    Fused,
}

/// Makes the tracker of one tag. None if the context lacks something that the tracker needs.
pub(crate) type Constructor = for<'a> fn(Context<'a>) -> Option<Box<dyn Tracker + 'a>>;

/// A tracker's entry in the registry. Each file in `trackers/` defines one, as `SPEC`.
pub(crate) struct Spec {
    /// The tracker's name, as on the command line and in tables.
    pub(crate) name: &'static str,
    /// A one-line description of the tracker's technique.
    pub(crate) summary: &'static str,
    pub(crate) needs: Needs,
    /// Optional inputs, which the tracker uses if they are available.
    pub(crate) accepts: &'static [Input],
    /// Whether the tracker can run on measurements as they arrive.
    /// False if it needs the whole log in advance.
    pub(crate) is_live: bool,
    /// Whether the tracker runs where none is named.
    pub(crate) is_default: bool,
    /// The likely cause if no tag gets a fix, for a tracker that can fail where others do not.
    pub(crate) no_fix_cause: Option<&'static str>,
    pub(crate) start: Constructor,
}

impl Spec {
    /// The entry of a tracker that needs only ranges, and can run as they arrive.
    pub(crate) const fn on_ranges(name: &'static str, summary: &'static str, start: Constructor) -> Self {
        let needs = Needs::All(&[Input::Ranges]);
        Self {
            name,
            summary,
            needs,
            accepts: &[],
            is_live: true,
            is_default: true,
            no_fix_cause: None,
            start,
        }
    }

    /// The entry of a tracker that needs only RSSI readings, and can run as they arrive.
    pub(crate) const fn on_rssi(name: &'static str, summary: &'static str, start: Constructor) -> Self {
        Self { needs: Needs::All(&[Input::Rssi]), ..Self::on_ranges(name, summary, start) }
    }
}
