//! Chooses and refuses trackers, by the inputs that each one declares in the registry.

use wavewalk_scene::Error;
use wavewalk_tracking::{Family, Input, Needs, RadioMap, TrackerKind};

/// Which inputs the logs or the simulation provide.
#[derive(Clone, Copy, Debug, Default)]
pub struct Available {
    /// Ranges from two-way ranging (TWR).
    pub ranges: bool,
    /// Time differences of arrival (TDoA).
    pub tdoa: bool,
    /// Narrowband RSSI readings, with a fingerprint database.
    pub rssi: bool,
    /// IMU samples.
    pub imu: bool,
    /// A scene, which has the floor plan.
    pub floor_plan: bool,
}

impl Available {
    /// The available inputs as the `Input` values that trackers declare.
    /// RSSI is assumed to come with a path-loss model until [`Trackers::suiting`] has seen the radio maps.
    fn inputs(self) -> Vec<Input> {
        let inputs = [
            (Input::Ranges, self.ranges),
            (Input::Tdoa, self.tdoa),
            (Input::Rssi, self.rssi),
            (Input::PathLossModel, self.rssi),
            (Input::Steps, self.imu),
            (Input::Rooms, self.floor_plan && (self.rssi || self.ranges)),
            (Input::Lattice, true),
            (Input::FloorPlan, self.floor_plan),
            // Any ranges can be classified: without a trained classifier, a 6 dB power threshold is used.
            (Input::NlosClassifier, self.ranges),
        ];
        inputs.into_iter().filter_map(|(input, is_available)| is_available.then_some(input)).collect()
    }
}

/// The trackers to run.
#[derive(Clone, Debug)]
pub struct Trackers {
    kinds: Vec<TrackerKind>,
    /// Whether the user named them. A named tracker that cannot run is refused, and a default one is dropped.
    are_named: bool,
    inputs: Vec<Input>,
}

impl Trackers {
    /// Selects the named trackers, and refuses one that lacks an input. If none is named, it selects every
    /// default tracker that has its inputs, but those that fuse sensors only if there is an IMU.
    pub fn select(named: &[TrackerKind], available: Available) -> Result<Self, Error> {
        let are_named = !named.is_empty();
        let runs_by_default =
            |kind: &TrackerKind| kind.is_default() && (kind.family() != Family::Fused || available.imu);
        let kinds = match are_named {
            true => named.to_vec(),
            false => TrackerKind::all().filter(runs_by_default).collect(),
        };
        Self { kinds, are_named, inputs: available.inputs() }.with_needs_met()
    }

    /// Drops or refuses the trackers that need a path-loss model, unless every radio map has one.
    pub(crate) fn suiting(&self, maps: &[RadioMap]) -> Result<Self, Error> {
        let mut trackers = self.clone();
        if !maps.iter().all(RadioMap::has_path_loss_model) {
            trackers.inputs.retain(|&input| input != Input::PathLossModel);
        }
        trackers.with_needs_met()
    }

    fn with_needs_met(mut self) -> Result<Self, Error> {
        let can_run = |kind: &TrackerKind| kind.needs().are_met_by(&self.inputs);
        if let Some(&kind) = self.kinds.iter().find(|kind| self.are_named && !can_run(kind)) {
            return Err(refusal(kind, &self.inputs));
        }
        self.kinds.retain(can_run);
        self.kinds.sort();
        self.kinds.dedup();
        Ok(self)
    }

    /// The selected trackers, in the order of [`TrackerKind`]: roughly, the least accurate first.
    pub fn kinds(&self) -> &[TrackerKind] {
        &self.kinds
    }

    /// The selected trackers of one family.
    pub fn of_family(&self, family: Family) -> Self {
        let mut trackers = self.clone();
        trackers.kinds.retain(|kind| kind.family() == family);
        trackers
    }

    /// Whether any selected tracker uses an input, so that it is worth preparing.
    pub fn uses(&self, input: Input) -> bool {
        self.kinds.iter().any(|kind| kind.uses(input))
    }
}

/// Whether any of these trackers cannot run without an IMU.
pub fn need_imu(kinds: &[TrackerKind]) -> bool {
    let all_but_imu =
        Available { ranges: true, tdoa: true, rssi: true, imu: false, floor_plan: true }.inputs();
    kinds.iter().any(|kind| !kind.needs().are_met_by(&all_but_imu))
}

/// The error that tells the user which inputs a tracker lacks.
fn refusal(kind: TrackerKind, available: &[Input]) -> Error {
    let mut missing = kind.needs().inputs().to_vec();
    missing.retain(|input| !available.contains(input));
    // The path-loss model is fitted to the radio map, so without RSSI it is no use to ask for one.
    if missing.contains(&Input::Rssi) {
        missing.retain(|&input| input != Input::PathLossModel);
    }
    let conjunction = match kind.needs() {
        Needs::All(_) => " and ",
        Needs::Any(_) => " or ",
    };
    let descriptions: Vec<_> = missing.iter().copied().map(describe).collect();
    let mut message = format!("the tracker {kind} needs {}", descriptions.join(conjunction));
    if missing.contains(&Input::Ranges) && available.contains(&Input::Tdoa) {
        let on_tdoa = TrackerKind::all().filter(|kind| kind.uses(Input::Tdoa));
        let names: Vec<_> = on_tdoa.map(TrackerKind::name).collect();
        message += &format!("; only {} can use TDoA", names.join(", "));
    }
    Error::Call(message)
}

fn describe(input: Input) -> &'static str {
    match input {
        Input::Ranges => "ranges",
        Input::Tdoa => "TDoA",
        Input::Rssi => "RSSI readings",
        Input::PathLossModel => "the positions of three anchors of the map, not on one line",
        Input::Steps => "IMU samples",
        Input::Rooms => "a scene and RSSI, to predict rooms",
        Input::Lattice => "a scene or anchors, to lay its cells on",
        Input::FloorPlan => "a scene, for its floor plan",
        Input::NlosClassifier => "ranges, to classify as LOS or NLOS",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOTHING: Available =
        Available { ranges: false, tdoa: false, rssi: false, imu: false, floor_plan: false };

    fn select(names: &[&str], available: Available) -> Result<Vec<&'static str>, String> {
        let named: Vec<_> = names.iter().map(|name| TrackerKind::named(name).unwrap()).collect();
        let trackers = Trackers::select(&named, available).map_err(|error| error.to_string())?;
        Ok(trackers.kinds().iter().map(|kind| kind.name()).collect())
    }

    #[test]
    fn trackers_that_fuse_sensors_run_by_default_only_with_an_imu() {
        let ranges = Available { ranges: true, floor_plan: true, ..NOTHING };
        let without_imu = select(&[], ranges).unwrap();
        assert!(without_imu.contains(&"ls") && !without_imu.contains(&"particle"));
        let with_imu = select(&[], Available { imu: true, ..ranges }).unwrap();
        assert!(["ls", "pdr", "fusion", "particle"].iter().all(|name| with_imu.contains(name)));
        assert_eq!(select(&["particle"], ranges).unwrap(), ["particle"]);
    }

    #[test]
    fn named_trackers_run_once_each_from_the_least_accurate_to_the_most() {
        let available = Available { ranges: true, rssi: true, ..NOTHING };
        assert_eq!(select(&["ekf", "ls", "nearest", "ekf"], available).unwrap(), ["nearest", "ls", "ekf"]);
    }

    #[test]
    fn a_refusal_names_the_missing_inputs() {
        let tdoa = Available { tdoa: true, ..NOTHING };
        for (name, available, expected) in [
            ("ls", tdoa, "ls needs ranges; only ekf"),
            ("ekf", NOTHING, "ekf needs ranges or TDoA"),
            ("hybrid", tdoa, "hybrid needs RSSI readings"),
            ("fusion", NOTHING, "fusion needs IMU samples and ranges"),
            ("particle", tdoa, "particle needs a scene"),
        ] {
            let message = select(&[name], available).unwrap_err();
            assert!(message.contains(expected), "{message}");
        }
    }

    #[test]
    fn a_tracker_that_only_accepts_steps_needs_no_imu() {
        let needs = |name| need_imu(&[TrackerKind::named(name).unwrap()]);
        assert_eq!(["pdr", "fusion", "particle", "ekf"].map(needs), [true, true, false, false]);
    }
}
