//! Trackers on signal strength. They take a tag's levels averaged over windows of time.

mod hybrid;
mod moves;
mod ranging_model;
mod storeys;
mod viterbi;

use glam::DVec2;
use serde::{Deserialize, Serialize};
use wavewalk_building::Floor;
use wavewalk_records::{Fingerprints, Fix, Level};

use self::hybrid::{Baseline, Hybrid};
use self::moves::Moves;
use self::ranging_model::RangingModel;
pub use self::storeys::by_storey;
use self::viterbi::Viterbi;
use crate::TrackerKind;

/// Beyond this many deviations, an error costs in proportion and no longer by its square (Huber).
const ROBUST_SIGMAS: f32 = 2.0;

/// A map's errors repeat from window to window, so they weigh more than their scatter says.
const SIGMA_PER_MISFIT: f64 = 1.5;
const MISFIT_WINDOWS: f64 = 10.0;
const LEAST_SIGMA_DB: f64 = 2.0;

/// The scene file's `fingerprinting` section.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct LevelSettings {
    /// Levels are averaged over windows this long.
    pub window_s: f64,
    /// Of each window, only so many anchors count.
    pub strongest: usize,
    /// How far an average is expected to be from the map.
    pub sigma_db: f64,
    /// Whether to expect less than that while the best matches are closer.
    pub adapts: bool,
    /// Whether large errors count less than their square.
    pub robust: bool,
    /// No step is faster.
    pub max_speed_m_per_s: f64,
    /// A step at this speed costs as much as an error of one deviation. 0 makes speed free.
    pub usual_speed_m_per_s: f64,
    /// Whether steps must keep off walls.
    pub walls: bool,
    /// How many paths are kept.
    pub paths: usize,
    /// Start on so many circles of eight round the best match; with 0, anywhere.
    pub start_circles: u32,
    /// From one of those circles to the next.
    pub circle_step_m: f64,
    /// `viterbi` settles a position once it is between one and two times this old.
    pub lag_s: f64,
}

impl Default for LevelSettings {
    fn default() -> Self {
        Self {
            window_s: 1.0,
            strongest: 10,
            // The usual shadowing indoors.
            sigma_db: 6.0,
            adapts: true,
            robust: true,
            max_speed_m_per_s: 2.0,
            // People indoors stand for much of the time, and walk at about 1 m/s.
            usual_speed_m_per_s: 0.7,
            walls: true,
            paths: 1000,
            start_circles: 0,
            circle_step_m: 1.0,
            lag_s: 30.0,
        }
    }
}

/// One window's mean levels: the strongest anchors, by their numbers.
pub(crate) struct Window {
    pub(crate) number: i64,
    pub(crate) time_s: f64,
    pub(crate) levels_dbm: Vec<(usize, f32)>,
    /// How far they are expected to be from the map.
    pub(crate) sigma_db: f64,
    /// Each place's negative log-likelihood, less a constant.
    pub(crate) costs: Vec<f32>,
}

/// A fingerprint database with all that trackers derive from it. Any number of tags share one.
pub struct RadioMap {
    places: Vec<DVec2>,
    z: f64,
    /// For each anchor, its level at each place. Where it is not heard, that is just under the weakest.
    levels_dbm: Vec<Vec<f32>>,
    /// The places before this are the database's; those after it link rooms through doors.
    surveyed: usize,
    spacing_m: f64,
    /// Where one can stand and there are no fingerprints, if the floor is known.
    unsurveyed: Option<Vec<DVec2>>,
    moves: Moves,
    ranging: Option<RangingModel>,
    settings: LevelSettings,
}

impl RadioMap {
    /// For a database with at least one row. `anchors` has the places of its columns, where they are known.
    pub fn new(
        fingerprints: &Fingerprints,
        anchors: &[Option<glam::DVec3>],
        floor: Option<&Floor>,
        settings: LevelSettings,
    ) -> Self {
        let unheard_dbm = fingerprints.levels_dbm.iter().flatten().copied().fold(0.0, f32::min) - 3.0;
        let heard_or_not = |level_dbm: &f32| if level_dbm.is_nan() { unheard_dbm } else { *level_dbm };
        let mut levels_dbm: Vec<Vec<_>> =
            fingerprints.levels_dbm.iter().map(|own| own.iter().map(heard_or_not).collect()).collect();
        let mut places: Vec<_> = fingerprints.places.iter().map(|place| place.truncate()).collect();
        let (surveyed, spacing_m) = (places.len(), moves::spacing_m(&places));
        let moves = Moves::new(&mut places, spacing_m, floor.filter(|_| settings.walls), settings);
        for &door in &places[surveyed..] {
            let nearest = nearest_to(&places[..surveyed], door);
            levels_dbm.iter_mut().for_each(|own| own.push(own[nearest]));
        }
        let is_far = |place: &DVec2| distance_m(&places[..surveyed], *place) > reach_m(spacing_m);
        let unsurveyed =
            floor.map(|floor| floor.grid(1.0).into_iter().map(|square| square.0).filter(is_far).collect());
        let ranging = RangingModel::fit(fingerprints, anchors);
        Self {
            places,
            z: fingerprints.places[0].z,
            levels_dbm,
            surveyed,
            spacing_m,
            unsurveyed,
            moves,
            ranging,
            settings,
        }
    }

    /// Whether this tracker can run. The hybrid ones need the places of three anchors.
    pub fn suits(&self, kind: TrackerKind) -> bool {
        kind.takes_levels()
            && (self.ranging.is_some() || !matches!(kind, TrackerKind::Hybrid | TrackerKind::HybridBaseline))
    }

    /// A tracker for one tag, if it suits.
    pub fn start(&self, kind: TrackerKind) -> Option<LevelTracker<'_>> {
        let filter: Box<dyn Filter> = match kind {
            TrackerKind::Nearest => Box::new(Nearest(self)),
            TrackerKind::ViterbiCurrent | TrackerKind::Viterbi => {
                Box::new(Viterbi::new(self, kind == TrackerKind::Viterbi))
            }
            TrackerKind::Hybrid => Box::new(Hybrid::new(self, self.ranging.as_ref()?)),
            TrackerKind::HybridBaseline => Box::new(Baseline::new(self, self.ranging.as_ref()?)),
            _ => return None,
        };
        Some(LevelTracker {
            map: self,
            filter,
            open: Vec::new(),
            misfit_db2: (self.settings.sigma_db / SIGMA_PER_MISFIT).powi(2),
        })
    }

    fn costs(&self, levels_dbm: &[(usize, f32)], sigma_db: f64) -> Vec<f32> {
        let (per_db, knee) =
            (1.0 / sigma_db as f32, if self.settings.robust { ROBUST_SIGMAS } else { f32::MAX });
        let mut costs = vec![0.0; self.places.len()];
        for &(anchor, level_dbm) in levels_dbm {
            for (cost, expected_dbm) in costs.iter_mut().zip(&self.levels_dbm[anchor]) {
                let sigmas = (level_dbm - expected_dbm).abs() * per_db;
                let within = if sigmas < knee { sigmas } else { knee };
                *cost += within * (sigmas - within / 2.0);
            }
        }
        costs
    }

    /// Whether fingerprints speak for a place. Beyond the floor, they do if they are what is nearest.
    fn covers(&self, place: DVec2) -> bool {
        let gap_m = distance_m(&self.places[..self.surveyed], place);
        gap_m <= reach_m(self.spacing_m)
            || self.unsurveyed.as_ref().is_some_and(|others| gap_m < distance_m(others, place))
    }

    fn fix(&self, time_s: f64, place: DVec2) -> Fix {
        Fix { time_s, position: place.extend(self.z) }
    }
}

/// How far a fingerprint speaks for its surroundings.
fn reach_m(spacing_m: f64) -> f64 {
    (1.5 * spacing_m).max(1.0)
}

fn distance_m(places: &[DVec2], place: DVec2) -> f64 {
    places.iter().map(|other| other.distance_squared(place)).fold(f64::INFINITY, f64::min).sqrt()
}

fn nearest_to(places: &[DVec2], place: DVec2) -> usize {
    (0..places.len())
        .min_by(|&a, &b| places[a].distance_squared(place).total_cmp(&places[b].distance_squared(place)))
        .unwrap_or(0)
}

fn cheapest(costs: &[f32]) -> usize {
    (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0)
}

trait Filter {
    fn update(&mut self, window: &Window, fixes: &mut Vec<Fix>);

    fn finish(&mut self, _fixes: &mut Vec<Fix>) {}
}

/// `nearest`.
struct Nearest<'a>(&'a RadioMap);

impl Filter for Nearest<'_> {
    fn update(&mut self, window: &Window, fixes: &mut Vec<Fix>) {
        fixes.push(self.0.fix(window.time_s, self.0.places[cheapest(&window.costs[..self.0.surveyed])]));
    }
}

/// Follows one tag, from its levels in the order of time.
pub struct LevelTracker<'a> {
    map: &'a RadioMap,
    filter: Box<dyn Filter + 'a>,
    /// The open window's times, anchors and levels.
    open: Vec<(f64, usize, f64)>,
    /// The running variance of the levels about their best matches.
    misfit_db2: f64,
}

impl LevelTracker<'_> {
    /// Takes the next level, and appends the fixes that it settles.
    pub fn update(&mut self, level: &Level, fixes: &mut Vec<Fix>) {
        if self.open.first().is_some_and(|first| self.number_at(first.0) != self.number_at(level.time_s)) {
            self.close(fixes);
        }
        self.open.push((level.time_s, level.anchor, level.rssi_dbm));
    }

    /// Appends the fixes still held back when a log ends.
    pub fn finish(mut self, fixes: &mut Vec<Fix>) {
        self.close(fixes);
        self.filter.finish(fixes);
    }

    fn number_at(&self, time_s: f64) -> i64 {
        (time_s / self.map.settings.window_s + 1e-9).floor() as i64
    }

    fn close(&mut self, fixes: &mut Vec<Fix>) {
        let (Some(first), Some(last)) = (self.open.first(), self.open.last()) else { return };
        let (number, time_s) = (self.number_at(first.0), first.0.midpoint(last.0));
        self.open.sort_by_key(|reading| reading.1);
        let mean = |own: &[(f64, usize, f64)]| {
            (own[0].1, (own.iter().map(|reading| reading.2).sum::<f64>() / own.len() as f64) as f32)
        };
        let mut levels_dbm: Vec<_> = self.open.chunk_by(|a, b| a.1 == b.1).map(mean).collect();
        levels_dbm.sort_by(|a, b| b.1.total_cmp(&a.1));
        levels_dbm.truncate(self.map.settings.strongest);
        let settings = self.map.settings;
        let seen_db = (SIGMA_PER_MISFIT * self.misfit_db2.sqrt()).max(LEAST_SIGMA_DB);
        let sigma_db = if settings.adapts { seen_db.min(settings.sigma_db) } else { settings.sigma_db };
        let costs = self.map.costs(&levels_dbm, sigma_db);
        // Choosing a place uses up two degrees of freedom.
        if levels_dbm.len() > 2 {
            let best = cheapest(&costs);
            let squares: f32 = levels_dbm
                .iter()
                .map(|&(anchor, level_dbm)| (level_dbm - self.map.levels_dbm[anchor][best]).powi(2))
                .sum();
            self.misfit_db2 +=
                (f64::from(squares) / (levels_dbm.len() - 2) as f64 - self.misfit_db2) / MISFIT_WINDOWS;
        }
        self.filter.update(&Window { number, time_s, levels_dbm, sigma_db, costs }, fixes);
        self.open.clear();
    }
}
