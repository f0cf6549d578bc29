//! Discovery: rays bounce through the building and note which sequences lead to which cells.
//!
//! Within a round, workers only read what earlier rounds found, and keep their news to
//! themselves. The news is merged in the rays' order, so the thread count changes nothing.

use fearless_simd::{Level, Simd, dispatch};
use glam::{DVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Candidates;
use super::crossings::{Crossings, Ray};
use super::sequences::{DIRECT, Sequences};
use crate::completeness::{REACH_MARGIN, Tally, shoot_until_complete};
use crate::engine::World;
use crate::geometry::{Cell, NO_MIRROR};
use crate::link::End;
use crate::physics::Wave;
use crate::polarisation::field_of;
use crate::{Completeness, TraceError};

const RAYS_PER_TASK: usize = 32;
/// These keep discovery within about a gigabyte.
const MOST_MARKS: usize = 16_000_000;
const MOST_NEWS_PER_TASK: usize = 500_000;
const TASKS_PER_MERGE: usize = 64;
/// Between good mirrors, one ray's tree doubles with every interaction allowed.
const MOST_LEGS_PER_TASK: u64 = 4_000_000;

/// For a sequence and a tile, the cells that its rays came near.
pub(super) type Marks = FxHashMap<(u32, u32), u64>;

struct Known {
    sequences: Sequences,
    marks: Marks,
}

pub(crate) fn discover(world: &World, anchor: End) -> Result<(Candidates, Completeness), TraceError> {
    let mut known = Known { sequences: Sequences::new(), marks: Marks::default() };
    let completeness =
        shoot_until_complete(world.budget.reflections, |directions| known.shoot(world, anchor, directions))?;
    Ok((Candidates::new(known.sequences, known.marks, &world.geometry.grid), completeness))
}

impl Known {
    fn shoot(&mut self, world: &World, anchor: End, directions: &[DVec3]) -> Result<Tally, TraceError> {
        let mut tally = Tally::default();
        let mut fresh_marks = Marks::default();
        let level = Level::new();
        for batch in directions.chunks(RAYS_PER_TASK * TASKS_PER_MERGE) {
            let tasks = batch.par_chunks(RAYS_PER_TASK).map(|directions| {
                let mut scout = Scout { world, known: self, news: News::default(), waiting: Vec::new() };
                dispatch!(level, simd => scout.shoot(simd, anchor, directions)).map(|()| scout.news)
            });
            let first_new = self.sequences.len();
            for news in tasks.collect::<Result<Vec<_>, _>>()? {
                self.merge(world, (news, first_new), &mut fresh_marks, &mut tally);
            }
            if self.marks.len() + fresh_marks.len() + self.sequences.len() as usize > MOST_MARKS {
                return Err(TraceError::TooManyPaths);
            }
        }
        for (key, cells) in fresh_marks {
            *self.marks.entry(key).or_default() |= cells;
        }
        Ok(tally)
    }

    /// A worker numbers the sequences that it did not know from `first_new` on.
    fn merge(
        &mut self,
        world: &World,
        (news, first_new): (News, u32),
        fresh_marks: &mut Marks,
        tally: &mut Tally,
    ) {
        let mut numbers = Vec::with_capacity(news.steps.len());
        let resolve =
            |numbers: &[u32], own: u32| own.checked_sub(first_new).map_or(own, |new| numbers[new as usize]);
        for (sequence, mirror) in news.steps {
            numbers.push(self.sequences.extend(
                &world.geometry.mirrors.planes,
                resolve(&numbers, sequence),
                mirror,
            ));
        }
        for (sequence, tile, cells) in news.marks {
            *fresh_marks.entry((resolve(&numbers, sequence), tile)).or_default() |= cells;
        }
        let missed = news
            .doubts
            .iter()
            .filter(|&&(sequence, cell, _)| !self.leads_to(resolve(&numbers, sequence), cell));
        tally.missed_volume += missed.map(|&(_, _, volume)| u64::from(volume)).sum::<u64>();
        *tally += news.tally;
    }

    #[inline(always)]
    fn cells(&self, sequence: u32, tile: u32) -> u64 {
        self.marks.get(&(sequence, tile)).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn leads_to(&self, sequence: u32, cell: Cell) -> bool {
        self.cells(sequence, cell.tile) >> cell.bit & 1 == 1
    }
}

/// What one task saw that earlier rounds had not.
#[derive(Default)]
struct News {
    steps: Vec<(u32, u32)>,
    step_numbers: FxHashMap<(u32, u32), u32>,
    marks: Vec<(u32, u32, u64)>,
    /// Samples that seem to be missed, with their volumes. A new step may lead to a known sequence.
    doubts: Vec<(u32, Cell, u32)>,
    tally: Tally,
}

/// A straight run from the anchor or a reflection, through whatever lies in the way.
struct Leg {
    ray: Ray,
    wave: Wave,
    travelled_m: f32,
    sequence: u32,
    mirror: u32,
}

struct Scout<'a> {
    world: &'a World,
    known: &'a Known,
    news: News,
    waiting: Vec<Leg>,
}

impl Scout<'_> {
    #[inline(always)]
    fn shoot<S: Simd>(&mut self, simd: S, anchor: End, directions: &[DVec3]) -> Result<(), TraceError> {
        let mut crossings = Crossings::default();
        for &heading in directions {
            let wave = Wave::new(field_of(anchor.polarisations.anchor, heading.as_vec3a(), 0.0));
            let ray = Ray { origin: anchor.nudged, heading };
            self.waiting.push(Leg { ray, wave, travelled_m: 0.0, sequence: DIRECT, mirror: NO_MIRROR });
            while let Some(leg) = self.waiting.pop() {
                self.follow(simd, leg, &mut crossings);
                self.news.tally.legs += 1;
                if self.news.tally.legs > MOST_LEGS_PER_TASK || self.news.marks.len() > MOST_NEWS_PER_TASK {
                    return Err(TraceError::TooManyPaths);
                }
            }
        }
        Ok(())
    }

    /// Queues the reflection at each surface that the leg meets, passes on, and marks its cells.
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, leg: Leg, crossings: &mut Crossings) {
        let World { geometry, responses, budget, wavenumber_per_m, .. } = self.world;
        let Leg { ray, mut wave, travelled_m, .. } = leg;
        let reach_m = |wave: &Wave, margin: f32| wave.power().sqrt() * budget.reach_m * margin - travelled_m;
        let heading = ray.heading.as_vec3a();
        let (enter_m, leave_m) = geometry.grid.span_m(ray.origin.as_vec3(), heading.into());

        let (mut done_m, mut within_limit_m, mut end_m) =
            (0.0, reach_m(&wave, 1.0), reach_m(&wave, REACH_MARGIN));
        for crossing in crossings.along(simd, geometry, (ray, end_m.into()), [leg.mirror; 2]) {
            let distance_m = crossing.distance_m as f32;
            if distance_m > end_m {
                break;
            }
            let (mirror, point) =
                (&geometry.mirrors.planes[crossing.mirror as usize], ray.at(crossing.distance_m));
            let normal = mirror.normal.as_vec3a();
            wave.travel(distance_m - done_m, *wavenumber_per_m as f32);
            done_m = distance_m;
            if wave.interactions() < budget.interactions
                && wave.reflections < budget.reflections
                && let Some(patch) = geometry.mirrors.reflector_at(mirror, point, ray.heading)
            {
                let mut reflected = wave;
                reflected.reflect(responses, patch, normal, heading);
                if reach_m(&reflected, REACH_MARGIN) > distance_m {
                    let sequence = self.step(leg.sequence, crossing.mirror);
                    self.waiting.push(Leg {
                        ray: ray.bounce(crossing.distance_m, mirror.normal),
                        wave: reflected,
                        travelled_m: travelled_m + distance_m,
                        sequence,
                        mirror: crossing.mirror,
                    });
                }
            }
            geometry.mirrors.for_each_passed(
                mirror,
                point,
                #[inline(always)]
                |patch| wave.pass(responses, patch, normal, heading),
            );
            within_limit_m = within_limit_m.min(reach_m(&wave, 1.0).max(distance_m));
            end_m = reach_m(&wave, REACH_MARGIN);
            if wave.interactions() > budget.interactions || end_m <= distance_m {
                end_m = distance_m;
                break;
            }
        }
        if leg.sequence != DIRECT && enter_m < end_m.min(leave_m) {
            self.mark(simd, &leg, (enter_m, end_m.min(leave_m)), within_limit_m);
        }
    }

    #[inline(always)]
    fn step(&mut self, sequence: u32, mirror: u32) -> u32 {
        self.known.sequences.known_step(sequence, mirror).unwrap_or_else(|| {
            let News { steps, step_numbers, .. } = &mut self.news;
            *step_numbers.entry((sequence, mirror)).or_insert_with(|| {
                steps.push((sequence, mirror));
                self.known.sequences.len() + steps.len() as u32 - 1
            })
        })
    }

    #[inline(always)]
    fn mark<S: Simd>(&mut self, simd: S, leg: &Leg, (start_m, end_m): (f32, f32), within_limit_m: f32) {
        let (grid, known, news) = (&self.world.geometry.grid, self.known, &mut self.news);
        let at = |distance_m: f32| -> Vec3 { leg.ray.at(distance_m.into()).as_vec3() };

        let sampled_m = within_limit_m.clamp(start_m, end_m);
        // The length's low bits are as good as a random place along the leg.
        let share = (sampled_m.to_bits() & 0xff) as f32 / 256.0;
        let sampled = grid.nearest_cell(at(start_m + (sampled_m - start_m) * share));
        let volume = grid.volume(leg.travelled_m + start_m, leg.travelled_m + sampled_m);
        news.tally.samples += 1;
        news.tally.volume += u64::from(volume);

        grid.for_each_near(
            simd,
            (at(start_m), at(end_m)),
            leg.travelled_m + end_m,
            #[inline(always)]
            |tile, cells| {
                let unmarked = cells & !known.cells(leg.sequence, tile);
                if unmarked != 0 {
                    news.marks.push((leg.sequence, tile, unmarked));
                    if tile == sampled.tile && unmarked >> sampled.bit & 1 == 1 {
                        news.doubts.push((leg.sequence, sampled, volume));
                    }
                }
            },
        );
    }
}
