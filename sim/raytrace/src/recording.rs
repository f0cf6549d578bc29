//! Recorded paths for calibration: traced once, and evaluated again for other materials.

use std::f64::consts::TAU;

use glam::DVec3;
use wavewalk_building::Building;
use wavewalk_propagation::{Cutoff, LIGHT_M_PER_NS, Path, Polarisations, antenna_field};

use crate::cpu::{self, Sink};
use crate::cutoffs::Cutoffs;
use crate::engine::Engine;
use crate::error::TraceError;
use crate::interference;
use crate::link::{self, Arrival, CPU_NUDGE_M, End, Receiver, pole_sine};
use crate::physics::{Event, OwnedSurface, Responses, Wave};
use crate::search::Search;
use crate::world::World;

/// The cap on a coefficient table's cos θ intervals, for each GHz of carrier frequency.
/// The tables are then within 0.1 dB for 20 cm of concrete, and quick to compute.
const TABLE_STEPS_PER_GHZ: f64 = 10.0;
/// When a link has more paths than are recorded, this fraction of the recording goes to its earliest paths,
/// and the rest to the strongest of the others.
const EARLY_FRACTION: f64 = 0.3;

/// All interactions along the paths of one link.
pub struct Recording<'a> {
    anchor: End,
    point: End,
    paths: Vec<RecordedPath<'a>>,
}

#[derive(Default)]
struct Recorder<'a> {
    paths: Vec<RecordedPath<'a>>,
    /// The events of the path that is being evaluated.
    pending: Vec<Event<'a>>,
}

struct RecordedPath<'a> {
    arrival: Arrival,
    events: Vec<Event<'a>>,
}

/// The coefficient tables of a building's surfaces, for one set of materials.
pub struct Materials {
    responses: Responses,
    wavenumber_per_m: f64,
    has_soft_shadows: bool,
}

impl<'a> Sink<'a> for Recorder<'a> {
    const RECORDS_EVENTS: bool = true;
    const HEADROOM: f64 = 10.0;

    fn begin(&mut self) {
        self.pending.clear();
    }

    fn record_event(&mut self, event: Event<'a>) {
        // Travel changes the field only inside a solid, so it is not recorded before the path enters one.
        let has_entered_solid = || {
            self.pending
                .iter()
                .any(|earlier| matches!(earlier, Event::Transmit { patch, .. } if patch.solid != 0))
        };
        if !matches!(event, Event::Travel { .. }) || has_entered_solid() {
            self.pending.push(event);
        }
    }

    fn keep(&mut self, arrival: Arrival) {
        self.paths.push(RecordedPath { arrival, events: self.pending.clone() });
    }

    fn retain(&mut self, is_kept: impl Fn(&Arrival) -> bool) {
        self.paths.retain(|path| is_kept(&path.arrival));
    }

    fn arrivals(&self) -> impl Iterator<Item = &Arrival> {
        self.paths.iter().map(|path| &path.arrival)
    }
}

impl Engine {
    /// Traces on the CPU, and records at most `max_paths` paths of each link.
    pub fn record(
        &self,
        anchor: DVec3,
        polarisations: Polarisations,
        cutoffs: Option<Cutoffs>,
        points: &[DVec3],
        max_paths: usize,
    ) -> Result<Vec<Recording<'_>>, TraceError> {
        let world = &*self.world;
        let end = |position: DVec3| self.end(position, CPU_NUDGE_M);
        let anchor = end(anchor).with_polarisations(polarisations);
        let receivers: Vec<_> = points
            .iter()
            .map(|&point| Receiver {
                end: end(point),
                cutoff: cutoffs.as_ref().map_or(Cutoff::NONE, |cutoffs| cutoffs(point)),
            })
            .collect();
        Search::new(world, None, anchor, cutoffs.as_ref())?.trace(
            world,
            &receivers,
            |index, recorder: &mut Recorder, _| {
                let point = receivers[index].end;
                let mut paths = std::mem::take(&mut recorder.paths);
                paths.sort_by(|a, b| a.arrival.length_m.total_cmp(&b.arrival.length_m));
                let early = paths.len().min((EARLY_FRACTION * max_paths as f64) as usize);
                let power = |arrival: &Arrival| {
                    f64::from(arrival.received.norm_sqr() + arrival.cross.norm_sqr())
                        / arrival.length_m.powi(2)
                };
                paths[early..].sort_by(|a, b| power(&b.arrival).total_cmp(&power(&a.arrival)));
                paths.truncate(max_paths);
                paths.shrink_to_fit();
                Recording { anchor, point, paths }
            },
        )
    }

    /// Computes the coefficient tables for `building`, which may differ from this engine's
    /// building only in its materials.
    pub fn materials(&self, building: &Building) -> Materials {
        let World { ref surfaces, wavenumber_per_m, has_soft_shadows, .. } = *self.world;
        Materials { responses: self.coarse_responses(building, surfaces), wavenumber_per_m, has_soft_shadows }
    }

    /// As [`Engine::materials`], for a building that differs in one material from that of `before`.
    pub fn materials_after_change(
        &self,
        before: &Materials,
        building: &Building,
        material: &str,
    ) -> Materials {
        let changed = self.world.surfaces.iter().cloned().enumerate();
        let (indices, surfaces): (Vec<_>, Vec<_>) =
            changed.filter(|(_, surface)| surface.contains(building, material)).unzip();
        let mut responses = before.responses.clone();
        responses.replace(&indices, self.coarse_responses(building, &surfaces));
        Materials { responses, ..*before }
    }

    fn coarse_responses(&self, building: &Building, surfaces: &[OwnedSurface]) -> Responses {
        let wavenumber_per_m = self.world.wavenumber_per_m;
        let frequency_ghz = wavenumber_per_m * LIGHT_M_PER_NS / TAU;
        Responses::new(
            building,
            surfaces,
            frequency_ghz,
            wavenumber_per_m,
            (TABLE_STEPS_PER_GHZ * frequency_ghz) as u32,
        )
    }
}

impl Recording<'_> {
    /// Replays the recording with these materials, and returns the link's paths, earliest first.
    pub fn paths(&self, materials: &Materials) -> Vec<Path> {
        let replay = |RecordedPath { arrival, events }: &RecordedPath| {
            let pole_sine = pole_sine(CPU_NUDGE_M, arrival.length_m as f32);
            let mut wave = Wave::new(antenna_field(
                self.anchor.polarisations.anchor,
                arrival.departure.into(),
                pole_sine,
            ));
            events.iter().for_each(|event| {
                event.apply_to(&mut wave, &materials.responses, materials.wavenumber_per_m as f32)
            });
            let [received, cross] = cpu::components(&wave, arrival.direction.into(), arrival.length_m);
            Arrival { received, cross, excess_m: wave.excess_m, ..*arrival }
        };
        let (arrivals, mut paths): (Vec<_>, _) = (self.paths.iter().map(replay).collect(), Vec::new());
        link::assemble(self.anchor, self.point, &arrivals, materials.wavenumber_per_m, &mut paths);
        if materials.has_soft_shadows {
            interference::share(&mut paths, materials.wavenumber_per_m);
        }
        paths
    }
}
