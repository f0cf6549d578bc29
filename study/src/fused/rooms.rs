//! Trains the room predictor on a database and the plan, and runs it on each tag's levels.

use std::collections::BTreeMap;

use wavewalk_building::{Floor, Room};
use wavewalk_noise::mean;
use wavewalk_radio::Radio;
use wavewalk_records::{Name, Rows, TextCell};
use wavewalk_tracking::rooms::{Column, Guess, Member, RoomPredictor};

use super::Streams;
use crate::forecast::{FloorGrid, MOST_REFLECTIONS};
use crate::map::{Model, Predictor, Recipe};
use crate::metrics::Truth;
use crate::observer::Silent;
use crate::{Error, Scene, TraceOverrides};

const PLACES: usize = 1_500;
/// A UWB receiver's level hardly fades.
const UWB_SIGMA_DB: f32 = 2.0;
/// Of the scatter that fingerprinting expects, this share differs from anchor to anchor.
const OWN_SHARE: f64 = 0.7;

pub(super) struct Rooms {
    rooms: Vec<Room>,
    guesses: BTreeMap<Name, Vec<Guess>>,
}

/// How often the room is right, by each of [`Member::NAMES`].
#[derive(Clone, Copy, Debug)]
pub struct RoomScore(pub [f64; 4]);

impl Rooms {
    /// None without levels, or with one room. The UWB levels are predicted at the database's places.
    pub(super) fn predict(
        streams: &Streams,
        (scene, floor, z): (&Scene, &Floor, f64),
    ) -> Result<Option<Self>, Error> {
        let ranges = streams.ranges.map_or(&[][..], |own| own.0);
        let uwb = streams.uwb.filter(|_| ranges.iter().any(|own| own.rssi_dbm.is_some()));
        if floor.rooms.len() < 2 || !scene.particle.rooms || (uwb.is_none() && streams.levels.is_none()) {
            return Ok(None);
        }
        let is_here =
            |place: glam::DVec3| scene.building.storey_nearest(place.z) == scene.building.storey_nearest(z);
        let database = streams.levels.map(|own| own.1.only(is_here));
        let places = database.as_ref().map_or_else(
            || FloorGrid::new(scene, &[z], 0.5, PLACES).map(|grid| grid.places),
            |own| Ok(own.places.clone()),
        )?;

        let (mut columns, mut levels_dbm, mut logs) =
            (Vec::new(), Vec::new(), BTreeMap::<Name, Vec<_>>::new());
        if let Some((database, (levels, _))) = database.zip(streams.levels) {
            let floor_dbm = database.levels_dbm.iter().flatten().copied().fold(0.0, f32::min) - 3.0;
            columns.resize(
                database.anchors.len(),
                Column { radio: 0, floor_dbm, sigma_db: (OWN_SHARE * scene.fingerprinting.sigma_db) as f32 },
            );
            levels_dbm = database.levels_dbm;
            levels.iter().for_each(|own| {
                logs.entry(own.tag.clone()).or_default().push((own.time_s, own.anchor, own.rssi_dbm as f32))
            });
        }
        if let Some((site, Radio::Uwb(radio))) = uwb.map(|site| (site, &site.radio)) {
            let overrides = TraceOverrides {
                max_reflections: Some(scene.tracing.max_reflections.min(MOST_REFLECTIONS)),
                ..TraceOverrides::default()
            };
            let true_dbm =
                Predictor::new(site, Model::RayTraced, &Recipe { overrides, ..Recipe::default() }, &Silent)?
                    .levels_dbm(&places)?;
            let reported =
                |level_dbm: f32| (radio.compressed_dbm(level_dbm.into()) + radio.rssi_offset_db) as f32;
            levels_dbm
                .extend(true_dbm.into_iter().map(|own| own.into_iter().map(reported).collect::<Vec<_>>()));
            for (range, rssi_dbm) in ranges.iter().filter_map(|own| Some((own, own.rssi_dbm?))) {
                logs.entry(range.tag.clone()).or_default().push((
                    range.time_s,
                    columns.len() + range.anchor,
                    rssi_dbm as f32,
                ));
            }
            columns.resize(
                levels_dbm.len(),
                Column { radio: 1, floor_dbm: radio.sensitivity_dbm() as f32, sigma_db: UWB_SIGMA_DB },
            );
        }

        let fingerprint = |place: usize| {
            Some((
                levels_dbm.iter().map(|own| own[place]).collect(),
                floor.room_at(places[place].truncate())?,
            ))
        };
        let fingerprints: Vec<_> = (0..places.len()).filter_map(fingerprint).collect();
        if fingerprints.is_empty() {
            return Ok(None);
        }
        let predictor = RoomPredictor::train(columns, &fingerprints, floor.neighbours(), streams.seed);
        let guesses = logs.into_iter().map(|(tag, mut log)| {
            log.sort_by(|a, b| a.0.total_cmp(&b.0));
            (tag, predictor.follow(&log, scene.fingerprinting.window_s))
        });
        Ok(Some(Self { rooms: floor.rooms.clone(), guesses: guesses.collect() }))
    }

    pub(super) fn of(&self, tag: &Name) -> &[Guess] {
        self.guesses.get(tag).map_or(&[], Vec::as_slice)
    }

    fn all(&self) -> impl Iterator<Item = (&Name, &Guess)> {
        self.guesses.iter().flat_map(|(tag, own)| own.iter().map(move |guess| (tag, guess)))
    }

    /// Over the windows in whose middle the tag is in a room.
    pub(super) fn score(&self, truth: &Truth) -> Option<RoomScore> {
        let judged = self.all().filter_map(|(tag, guess)| {
            let place = truth.0.get(tag)?.at(guess.time_s)?.truncate();
            let room = self.rooms.iter().position(|room| room.holds(place))?;
            Some(guess.rooms.map(|told| told == room))
        });
        let judged: Vec<_> = judged.collect();
        (!judged.is_empty()).then(|| {
            RoomScore(std::array::from_fn(|member| mean(judged.iter().map(|own| own[member].into()))))
        })
    }

    /// `rooms.csv`.
    pub(super) fn table(&self) -> Rows {
        let mut rows = Rows::under(&format!("time_s,tag,room,belief,{}", Member::NAMES[..3].join(",")));
        let name = |room: usize| TextCell::new(&self.rooms[room].name);
        for (tag, Guess { time_s, rooms: [members @ .., room], beliefs }) in self.all() {
            rows.number::<6>(*time_s)
                .text(&TextCell::new(tag))
                .text(&name(*room))
                .number::<3>(beliefs[*room].into());
            members.iter().fold(&mut rows, |rows, &room| rows.text(&name(room))).end();
        }
        rows
    }
}
