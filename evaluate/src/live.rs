//! Tracks tags as their measurements arrive, with the same trackers and settings as for whole logs.

use wavewalk_building::{Floor, unknown_name};
use wavewalk_channel::{MapOptions, make_map};
use wavewalk_records::live::PostedMeasurement;
use wavewalk_records::read::{AnchorIndex, MIN_RANGE_M};
use wavewalk_records::{Anchor, Fix, Name, Range, Rssi, Tdoa};
use wavewalk_scene::{Error, Observer, Scene, Site, SiteOptions, tag_z_in};
use wavewalk_tracking::{Context, Family, Input, Measurement, RadioMap, Tracker, TrackerKind};

use crate::lattices::Lattices;
use crate::radio_maps::radio_maps;
use crate::selection::{Available, Trackers};
use crate::uwb_anchors::UwbAnchors;

/// A measurement older than this is taken to have no effect on a filter's estimate. The value is empirical.
const FILTER_MEMORY_S: f64 = 60.0;

/// Clients may post any kind of radio measurement. A live tracker is given no steps, rooms or floor plan.
const LIVE_INPUTS: Available =
    Available { ranges: true, tdoa: true, rssi: true, imu: false, floor_plan: false };

/// How to track tags live.
#[derive(Clone, Debug, Default)]
pub struct LiveOptions {
    /// The tracker. By default it is `ekf`, or `viterbi-current` for a narrowband radio.
    pub tracker: Option<TrackerKind>,
    /// Which radio and which anchors to use.
    pub site: SiteOptions,
    /// The tags' known height. By default it is that of the tag's walk in the scene, or else 1.2 m.
    pub tag_height_m: Option<f64>,
}

impl LiveOptions {
    /// Refuses a tracker that needs the whole log in advance, and so cannot run live.
    pub fn admit(&self) -> Result<(), Error> {
        match self.tracker.filter(|kind| !kind.is_live()) {
            Some(kind) => Err(Error::Call(format!(
                "the tracker {kind} looks ahead in a whole log, and cannot run live; \
                 use it with `wavewalk track`"
            ))),
            None => Ok(()),
        }
    }
}

/// Everything that the live trackers of all tags share.
pub struct LiveTracking {
    /// The kind of tracker that each tag gets.
    pub tracker: TrackerKind,
    scene: Scene,
    tag_height_m: Option<f64>,
    /// The anchors of the radio that is tracked.
    anchors: Vec<Anchor>,
    anchor_index: AnchorIndex,
    /// Also holds the anchors of the scene's other radios, whose records are valid but not used.
    known_anchors: AnchorIndex,
    /// None unless the tracker uses ranges or TDoA.
    uwb: Option<UwbAnchors>,
    lattices: Lattices,
    /// None unless the tracker uses RSSI.
    radio_map: Option<RadioMap>,
    /// The floor plan of each storey, to look up rooms in.
    floors: Vec<Floor>,
}

impl LiveTracking {
    /// Prepares the radio map or height bounds that the chosen tracker needs.
    /// Refuses anchors that cannot fix a position.
    pub fn new(scene: &Scene, options: &LiveOptions, observer: &dyn Observer) -> Result<Self, Error> {
        options.admit()?;
        let mut site = Site::new(scene, &options.site, observer)?;
        let default =
            if site.radio.measures_range() { TrackerKind::Ekf } else { TrackerKind::ViterbiCurrent };
        let tracker = options.tracker.unwrap_or(default);
        let trackers = Trackers::select(&[tracker], LIVE_INPUTS)?;
        if tracker.family() == Family::Rssi {
            site = Site::new(scene, &options.site.preferring_rssi(scene), observer)?;
        }

        let mut radio_map = None;
        // A tracker that can use either kind takes that of the radio.
        if tracker.uses(Input::Rssi) && (tracker.family() == Family::Rssi || !site.radio.measures_range()) {
            let recipe =
                MapOptions { height_m: options.tag_height_m, is_for_tracking: true, ..MapOptions::default() };
            let mut maps =
                radio_maps(&make_map(&site, &recipe, observer)?.fingerprints, &site.anchors, Some(scene));
            trackers.suiting(&maps)?;
            if maps.len() != 1 {
                let message = "live, the trackers on RSSI keep to one storey; choose it with --tag-height";
                return Err(Error::Call(message.into()));
            }
            radio_map = maps.pop();
        }
        let mut uwb = None;
        if radio_map.is_none() {
            let tracks_height = options.tag_height_m.map(|_| false).or(scene.tracking.tracks_height);
            // Three anchors are accepted even under TDoA, since clients may post ranges
            // whatever the protocol.
            uwb = Some(UwbAnchors::in_site(&site, false)?.with_height(
                tracks_height,
                Some(scene),
                site.uses_tdoa(),
                observer,
            ));
        }

        let ids = || site.anchors.iter().map(|anchor| &*anchor.id);
        Ok(Self {
            tracker,
            scene: scene.clone(),
            tag_height_m: options.tag_height_m,
            anchor_index: AnchorIndex::new(ids()),
            known_anchors: AnchorIndex::new(ids().chain(scene.anchors.iter().map(|anchor| &*anchor.id))),
            lattices: Lattices::new(
                Some(&scene.building),
                site.anchors.iter().map(|anchor| anchor.position.truncate()),
                0.0,
            ),
            anchors: site.anchors,
            uwb,
            radio_map,
            floors: scene.building.storeys.iter().map(|storey| Floor::new(&scene.building, storey)).collect(),
        })
    }

    /// Refuses a record that names an unknown anchor or that is impossible, and says why.
    pub fn admit(&self, record: &PostedMeasurement) -> Result<(), String> {
        let mut ids = [&record.anchor].into_iter().chain(&record.reference);
        if let Some(id) = ids.find(|id| self.known_anchors.index_of(id).is_none()) {
            return Err(unknown_name("anchor", id, self.anchors.iter().map(|anchor| &*anchor.id)));
        }
        if record.range_m.is_some_and(|range_m| range_m <= MIN_RANGE_M) {
            return Err("range_m is negative".into());
        }
        if record.reference.as_ref() == Some(&record.anchor) {
            return Err("the anchor is its own reference".into());
        }
        Ok(())
    }

    /// The sort key that gives simultaneous records the order that they have in a log file: the index of the
    /// reference anchor, or 0, and then the index of the anchor. None if the tracker has no use for the
    /// record.
    pub fn rank(&self, record: &PostedMeasurement) -> Option<(usize, usize)> {
        let input = match (record.difference_m, record.range_m) {
            (Some(_), _) => Input::Tdoa,
            (None, Some(_)) => Input::Ranges,
            (None, None) => Input::Rssi,
        };
        // Modules report a range of 0 for an anchor that they did not hear.
        let has_map = self.radio_map.is_some();
        if !self.tracker.uses(input)
            || has_map != (input == Input::Rssi)
            || (!has_map && record.range_m == Some(0.0))
        {
            return None;
        }
        let reference = record.reference.as_ref().map_or(Some(0), |id| self.anchor_index.index_of(id))?;
        Some((reference, self.anchor_index.index_of(&record.anchor)?))
    }

    /// For how long a measurement affects the fixes before and after it.
    /// For an RSSI tracker, that includes the longest delay of the fixed-lag smoother.
    pub fn memory_s(&self) -> f64 {
        match self.radio_map {
            Some(_) => FILTER_MEMORY_S + 2.0 * self.scene.fingerprinting.lag_s,
            None => FILTER_MEMORY_S,
        }
    }

    /// The name of the room that a fix is in. None in a doorway, and outside the building.
    pub fn room_of(&self, fix: &Fix) -> Option<&str> {
        let floor = &self.floors[self.scene.building.storey_nearest(fix.position.z)];
        floor.room_at(fix.position.truncate()).map(|room| &*floor.rooms[room].name)
    }

    /// Starts the tracker of a tag that has had no measurement yet.
    pub fn start(&self, tag: &str) -> TagTracker<'_> {
        let tag_z = tag_z_in(Some(&self.scene), self.tag_height_m, tag);
        let lattice = || self.lattices.at(Some(&self.scene.building), tag_z);
        let context = Context {
            anchors: &self.anchors,
            settings: self.scene.tracking,
            particle_settings: self.scene.particle,
            tag_z,
            lattice: self.tracker.uses(Input::Lattice).then(lattice).flatten(),
            radio_map: self.radio_map.as_ref(),
            ..self.uwb.as_ref().map(UwbAnchors::context).unwrap_or_default()
        };
        TagTracker { shared: self, tag: tag.into(), tracker: self.tracker.start(context) }
    }
}

/// The live tracker of one tag.
pub struct TagTracker<'a> {
    shared: &'a LiveTracking,
    tag: Name,
    /// None if the tracker could not start, in which case the tag gets no fixes.
    tracker: Option<Box<dyn Tracker + 'a>>,
}

impl TagTracker<'_> {
    /// Takes the records of one epoch, which all have the same time, and appends the fixes that they give.
    pub fn update(&mut self, epoch: &[PostedMeasurement], fixes: &mut Vec<Fix>) {
        let Some(tracker) = &mut self.tracker else { return };
        let mut ranked: Vec<_> =
            epoch.iter().filter_map(|record| Some((self.shared.rank(record)?, record))).collect();
        ranked.sort_by_key(|&(rank, _)| rank);

        let mut tdoas = Vec::new();
        for ((reference, anchor), record) in ranked {
            let (tag, &PostedMeasurement { time_s, rssi_dbm, first_path_dbm, .. }) =
                (self.tag.clone(), record);
            if let Some(difference_m) = record.difference_m {
                tdoas.push(Tdoa { time_s, tag, anchor, reference, difference_m });
            } else if let Some(range_m) = record.range_m {
                let range = Range { time_s, tag, anchor, range_m, rssi_dbm, first_path_dbm };
                tracker.update(Measurement::Range(&range), fixes);
            } else if let Some(rssi_dbm) = rssi_dbm {
                let reading = Rssi { time_s, tag, anchor, rssi_dbm, frequency_ghz: f64::NAN };
                tracker.update(Measurement::Rssi(&reading), fixes);
            }
        }
        let tdoas: Vec<_> = tdoas.iter().collect();
        for blink in tdoas.chunk_by(|a, b| a.reference == b.reference) {
            tracker.update(Measurement::Tdoa(blink), fixes);
        }
    }

    /// Appends the fixes that the tracker still buffers, as a smoother does.
    /// Called when the tag falls silent.
    pub fn finish(self, fixes: &mut Vec<Fix>) {
        if let Some(mut tracker) = self.tracker {
            tracker.finish(fixes);
        }
    }
}
