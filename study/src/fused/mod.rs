//! Runs the trackers that take steps or several streams: `pdr`, `fusion` and `particle`.

mod rooms;
mod steps;

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use wavewalk_building::Floor;
use wavewalk_paths::Sensor;
use wavewalk_records::{Anchor, FileError, Fingerprints, Inertial, Level, Name, Output, Range};
use wavewalk_tracking::inertial::Odometry;
use wavewalk_tracking::learning::{BLOCKED_BEYOND_DB, SightForest};
use wavewalk_tracking::particle::{self, Terrain};
use wavewalk_tracking::{Layout, TrackerKind, fusion};

pub use self::rooms::RoomScore;
use self::rooms::Rooms;
use crate::metrics::Truth;
use crate::site::Site;
use crate::tracks::Track;
use crate::{Error, Observer, Scene};

/// A place, and a way from it.
type Start = (DVec2, DVec2);

/// All that was measured, and all that is known beside it.
pub(crate) struct Streams<'a> {
    pub(crate) scene: Option<&'a Scene>,
    /// The UWB radio's, for predicting its levels.
    pub(crate) uwb: Option<&'a Site<'a>>,
    pub(crate) ranges: Option<(&'a [Range], &'a [Anchor])>,
    pub(crate) levels: Option<(&'a [Level], &'a Fingerprints)>,
    /// With the file that they are from.
    pub(crate) inertial: Option<(&'a [Inertial], &'a std::path::Path)>,
    pub(crate) sensor: Sensor,
    /// Without one, the rule of 6 dB tells.
    pub(crate) forest: Option<&'a SightForest>,
    pub(crate) tag_z: &'a (dyn Fn(&str) -> f64 + Sync),
    /// For `pdr`: where a tag is at the first of two times, and its way to the second.
    pub(crate) start: &'a (dyn Fn(&str, [f64; 2]) -> Option<Start> + Sync),
    pub(crate) seed: u64,
}

/// What those trackers made.
#[derive(Default)]
pub(crate) struct Fused {
    pub(crate) kinds: Vec<TrackerKind>,
    pub(crate) tracks: Vec<Track>,
    odometries: BTreeMap<Name, Odometry>,
    rooms: Option<Rooms>,
}

/// The chosen ones; or by default, with inertial readings, all that have their inputs.
pub(crate) fn kinds(
    chosen: &[TrackerKind],
    [has_scene, has_ranges, has_inertial]: [bool; 3],
) -> Result<Vec<TrackerKind>, Error> {
    let needs = [
        (TrackerKind::Pdr, has_inertial, "inertial readings"),
        (TrackerKind::Fusion, has_inertial && has_ranges, "inertial readings and two-way ranges"),
        (TrackerKind::Particle, has_scene, "a scene, for its floor plan"),
    ];
    if let Some((kind, _, what)) = needs.iter().find(|(kind, has, _)| chosen.contains(kind) && !has) {
        return Err(Error::Call(format!("the tracker {kind} needs {what}")));
    }
    let is_wanted = |kind| chosen.contains(&kind) || (chosen.is_empty() && has_inertial);
    Ok(needs.into_iter().filter(|&(kind, has, _)| has && is_wanted(kind)).map(|own| own.0).collect())
}

fn by_tag<M>(measurements: &[M], tag_of: fn(&M) -> &Name) -> BTreeMap<Name, Vec<&M>> {
    let mut by_tag = BTreeMap::<_, Vec<_>>::new();
    measurements.iter().for_each(|own| by_tag.entry(tag_of(own).clone()).or_default().push(own));
    by_tag
}

pub(crate) fn follow(
    streams: &Streams,
    chosen: &[TrackerKind],
    observer: &dyn Observer,
) -> Result<Fused, Error> {
    let kinds =
        kinds(chosen, [streams.scene.is_some(), streams.ranges.is_some(), streams.inertial.is_some()])?;
    if kinds.is_empty() {
        return Ok(Fused::default());
    }
    let (all_ranges, anchors) = streams.ranges.unwrap_or_default();
    let (ranges, odometries) = (by_tag(all_ranges, |own| &own.tag), steps::odometries(streams, observer)?);
    let mut tags: Vec<_> = ranges
        .keys()
        .chain(odometries.keys())
        .chain(streams.levels.iter().flat_map(|own| own.0).map(|own| &own.tag))
        .collect();
    tags.sort();
    tags.dedup();

    let scene = streams.scene.filter(|_| kinds.contains(&TrackerKind::Particle) && !tags.is_empty());
    let floor = scene.map(|scene| {
        Floor::new(
            &scene.building,
            &scene.building.storeys[scene.building.storey_nearest((streams.tag_z)(tags[0]))],
        )
    });
    let on_floor = scene.zip(floor.as_ref());
    let terrain = on_floor
        .map(|(scene, floor)| {
            Terrain::new(floor)
                .ok_or_else(|| FileError::new(&scene.source.file, "has no place where one can stand"))
        })
        .transpose()?;
    let rooms = on_floor
        .map(|(scene, floor)| Rooms::predict(streams, (scene, floor, (streams.tag_z)(tags[0]))))
        .transpose()?
        .flatten();

    let (layout, settings) =
        (Layout::new(anchors).ok(), streams.scene.map(|scene| scene.tracking).unwrap_or_default());
    let is_clear = |range: &Range| match range.rssi_dbm.zip(range.first_path_dbm) {
        Some(levels_dbm) => {
            streams.forest.map_or(levels_dbm.0 - levels_dbm.1 <= BLOCKED_BEYOND_DB, |forest| {
                forest.is_clear(levels_dbm.into())
            })
        }
        None => true,
    };
    let track = |(tag, tracker): (&Name, TrackerKind)| {
        let (ranges, odometry, tag_z) =
            (ranges.get(tag).map_or(&[][..], Vec::as_slice), odometries.get(tag), (streams.tag_z)(tag));
        let start = odometry.and_then(|own| {
            (streams.start)(tag, [own.span_s.0, own.steps.first().map_or(own.span_s.1, |step| step.end_s)])
        });
        let fixes = match tracker {
            TrackerKind::Pdr => odometry.map(|own| {
                own.track(
                    start.map_or(DVec3::ZERO, |own| own.0.extend(0.0)).with_z(tag_z),
                    start.map(|own| own.1),
                )
            }),
            TrackerKind::Fusion => layout.as_ref().zip(odometry).map(|(layout, odometry)| {
                fusion::follow((layout, tag_z.into(), settings), ranges, &is_clear, odometry)
            }),
            _ => scene.zip(terrain.as_ref()).map(|(scene, terrain)| {
                let rooms = rooms.as_ref().map_or(&[][..], |own| own.of(tag));
                // With steps alone, it starts where `pdr` does.
                let has_more = (scene.particle.ranges && !ranges.is_empty())
                    || (scene.particle.rooms && !rooms.is_empty());
                let inputs = particle::Inputs {
                    anchors,
                    ranges,
                    rooms,
                    odometry,
                    tag_z,
                    start: start.filter(|_| !has_more).map(|own| own.0),
                };
                particle::follow(terrain, inputs, (scene.particle, settings.range_sigma_m), streams.seed)
            }),
        };
        Track { tag: tag.clone(), tracker, fixes: fixes.unwrap_or_default() }
    };
    let jobs: Vec<_> = tags.iter().flat_map(|&tag| kinds.iter().map(move |&kind| (tag, kind))).collect();
    let tracks: Vec<_> = jobs.into_par_iter().map(track).collect();
    if kinds.contains(&TrackerKind::Fusion)
        && tracks.iter().all(|own| own.tracker != TrackerKind::Fusion || own.fixes.is_empty())
    {
        observer.warn("fusion has no position: no tag with inertial readings has a round of ranges with two clear links");
    }
    Ok(Fused { kinds, tracks, odometries, rooms })
}

impl Fused {
    /// `steps.csv` and `rooms.csv`, as far as there are any.
    pub(crate) fn write(&self, output: &mut Output) -> Result<(), FileError> {
        if !self.odometries.is_empty() {
            output.add("steps.csv", steps::table(&self.odometries).bytes())?;
        }
        self.rooms.iter().try_for_each(|rooms| output.add("rooms.csv", rooms.table().bytes()))
    }

    pub(crate) fn room_score(&self, truth: &Truth) -> Option<RoomScore> {
        self.rooms.as_ref()?.score(truth)
    }
}
