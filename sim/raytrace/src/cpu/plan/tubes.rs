//! The tubes of all beams of a depth-first search. They are kept field by field, on two stacks: one for the
//! transmitted tubes, and one for the reflected.

use fearless_simd::prelude::*;

use super::job::Job;
use super::packet::{Encounter, Packet};
use super::tube::{NO_TURN, OVERLAP, Tube, Turn, phase_at};
use crate::bounds::{Allowance, Bounds, DOWN, GRADES, Loss, UP, tangents_of};
use crate::geometry::Ledge;

/// The most tubes on a stack.
const CAPACITY: usize = 1 << 15;
/// The most lanes that a packet has.
const MAX_LANES: usize = 16;
const REFLECTED: usize = 0;
const TRANSMITTED: usize = 1;

/// A beam's tubes, which were the last on their stack, and the sizes of the stacks when they were made.
#[derive(Clone, Copy)]
pub(super) struct Span {
    stack: u8,
    first: u16,
    tops: [u16; 2],
    turns: u32,
}

impl Span {
    #[inline(always)]
    fn indices(self) -> std::ops::Range<usize> {
        self.first.into()..self.tops[usize::from(self.stack) % 2].into()
    }

    #[inline(always)]
    pub(super) fn is_empty(self) -> bool {
        self.indices().is_empty()
    }
}

/// The words of [`Tube::to_words`], each in an array of its own.
type Stack = [[u32; CAPACITY + MAX_LANES]; 8];

pub(super) struct Tubes {
    stacks: Box<[Stack; 2]>,
    tops: [usize; 2],
    pub(super) turns: Vec<Turn>,
    /// Whether a stack has been full since the launch, so that tubes may be lost.
    pub(super) has_overflowed: bool,
    at_ledge: Vec<(Tube, u32)>,
}

impl Tubes {
    pub(super) fn new() -> Self {
        let stacks = bytemuck::zeroed_box();
        Self { stacks, tops: [0; 2], turns: Vec::new(), has_overflowed: false, at_ledge: Vec::new() }
    }

    /// Starts again with the tubes that leave the anchor.
    pub(super) fn launch(&mut self, job: &Job) -> Span {
        (self.tops, self.has_overflowed) = ([0; 2], false);
        self.turns.clear();
        for way in [UP as u8, DOWN as u8] {
            let lead = phase_at(way, 0, job.anchor_height) as f32;
            for grade in 0..GRADES {
                let tube = Tube {
                    slopes: tangents_of(grade).map(|tangent| tangent / job.plan.height_m() as f32),
                    start: lead,
                    lead,
                    loss: 0,
                    turn: NO_TURN,
                    grade: grade as u8,
                    way,
                    spare_reflections: job.request.max_reflections.cast_signed(),
                    spare_interactions: job.world.budget.interactions.cast_signed(),
                };
                self.push(TRANSMITTED, tube);
            }
        }
        self.since(TRANSMITTED, 0)
    }

    #[inline(always)]
    fn since(&self, stack: usize, first: usize) -> Span {
        let (tops, turns) = (self.tops.map(|top| top as u16), self.turns.len() as u32);
        Span { stack: stack as u8, first: first as u16, tops, turns }
    }

    /// Drops all that was made after these tubes.
    #[inline(always)]
    pub(super) fn return_to(&mut self, span: Span) {
        self.tops = span.tops.map(usize::from);
        self.turns.truncate(span.turns as usize);
    }

    /// Makes room for so many tubes, and returns the index of the first.
    #[inline(always)]
    fn grow(&mut self, stack: usize, count: usize) -> usize {
        let first = self.tops[stack].min(CAPACITY);
        self.has_overflowed |= first + count > CAPACITY;
        self.tops[stack] = (first + count).min(CAPACITY);
        first
    }

    #[inline(always)]
    fn push(&mut self, stack: usize, tube: Tube) {
        let index = self.grow(stack, 1);
        for (field, word) in self.stacks[stack].iter_mut().zip(tube.to_words()) {
            field[index] = word;
        }
    }

    /// Stream compaction: pushes the lanes that are used.
    #[inline(always)]
    fn push_packet<S: Simd>(&mut self, stack: usize, packet: Packet<S>) {
        let first = self.grow(stack, packet.is_used.to_bitmask().count_ones() as usize);
        for (field, words) in self.stacks[stack].iter_mut().zip(packet.to_words()) {
            words.compress(packet.is_used).store_slice(&mut field[first..first + S::u32s::LEN]);
        }
    }

    /// The tubes of a span from an index on, as far as a packet holds them.
    #[inline(always)]
    fn packet<S: Simd>(&self, simd: S, span: Span, first: usize) -> Packet<S> {
        let (fields, first) = (&self.stacks[usize::from(span.stack) % 2], first.min(CAPACITY));
        let mut words = [S::u32s::splat(simd, 0); 8];
        for (words, field) in words.iter_mut().zip(fields) {
            *words = S::u32s::from_slice(simd, &field[first..first + S::u32s::LEN]);
        }
        let lanes = S::i32s::from_fn(simd, |lane| lane as i32);
        Packet::from_words(words, lanes.simd_lt((span.indices().end - first) as i32))
    }

    /// Visits the tubes that may be at a height between two distances from the anchor, with the number of
    /// bounces that takes them there.
    #[inline(always)]
    pub(super) fn for_each_at<S: Simd>(
        &self,
        simd: S,
        span: Span,
        height: f64,
        distances_m: [f32; 2],
        mut visit: impl FnMut(Tube, u32),
    ) {
        let fields = &self.stacks[usize::from(span.stack) % 2];
        for first in span.indices().step_by(S::u32s::LEN) {
            self.packet(simd, span, first).for_each_at(
                height as f32,
                distances_m,
                #[inline(always)]
                |lane, bounces| {
                    let index = (first + lane).min(CAPACITY);
                    visit(Tube::from_words(std::array::from_fn(|field| fields[field][index])), bounces);
                },
            );
        }
    }

    /// The tubes that a column reflects, and then those that it transmits.
    #[inline(always)]
    pub(super) fn meet<S: Simd>(
        &mut self,
        simd: S,
        bounds: &Bounds,
        span: Span,
        at: &Encounter,
    ) -> [Span; 2] {
        let firsts = self.tops;
        for first in span.indices().step_by(S::u32s::LEN) {
            self.packet(simd, span, first).meet(
                simd,
                bounds,
                at,
                #[inline(always)]
                |[reflected, transmitted]| {
                    self.push_packet(REFLECTED, reflected);
                    self.push_packet(TRANSMITTED, transmitted);
                },
            );
        }
        [self.since(REFLECTED, firsts[REFLECTED]), self.since(TRANSMITTED, firsts[TRANSMITTED])]
    }

    /// Adds the tubes that a zone's ledges reflect to the topmost ones, as their beam enters that zone.
    /// The next stop takes away those of their rays that have not got to the ledge by then.
    #[inline(always)]
    pub(super) fn enter_zone<S: Simd>(
        &mut self,
        simd: S,
        job: &Job,
        span: Span,
        [zone, stops]: [u32; 2],
        [near_m, far_m]: [f32; 2],
        allowance: Allowance,
    ) -> Span {
        let (Job { bounds, .. }, of_zone, stack) =
            (job, &job.plan.zones[zone as usize], usize::from(span.stack) % 2);
        let (distances_m, mut at_ledge) =
            ([near_m, far_m + of_zone.reach_m], std::mem::take(&mut self.at_ledge));
        let mut newest = span;
        while !newest.is_empty() {
            for (ledge, losses) in of_zone.ledges.iter().zip(bounds.at_ledges(zone)) {
                self.for_each_at(
                    simd,
                    newest,
                    ledge.height,
                    distances_m,
                    #[inline(always)]
                    |tube, bounces| {
                        // The loss of spreading along the slope stays with the bounces.
                        let loss = bounds.of_bounces(tube.grade, tube.way, bounces)
                            - bounds.of_bounces(tube.grade, tube.way, 0)
                            + Loss::from(
                                losses[usize::from(tube.way + bounces as u8) % 2][usize::from(tube.grade)],
                            );
                        let reflected = Tube { loss: tube.loss + loss, ..tube };
                        if reflected.is_alive(bounces + 1, allowance) {
                            at_ledge.push((reflected, bounces));
                        }
                    },
                );
                for (tube, bounces) in at_ledge.drain(..) {
                    if let Some(turned) = self.turn(job, tube, bounces, ledge, stops, distances_m) {
                        self.push(stack, turned);
                    }
                }
            }
            newest = self.since(stack, newest.indices().end);
        }
        self.at_ledge = at_ledge;
        self.since(stack, span.first.into())
    }

    /// The rays of a tube that meet a ledge between two distances, as they leave it.
    #[inline(always)]
    fn turn(
        &mut self,
        job: &Job,
        tube: Tube,
        bounces: u32,
        &Ledge { height, mirror, .. }: &Ledge,
        stops: u32,
        [near_m, far_m]: [f32; 2],
    ) -> Option<Tube> {
        let climb = self.climb_to(job, &tube, bounces, height)?;
        self.turns.push(Turn { climb, height, mirror, stops, before: tube.turn, way: tube.way, bounces });
        let (way, climb) = ((tube.way + bounces as u8 + 1) % 2, climb as f32);
        let lead = phase_at(way, 0, height) as f32;
        Some(Tube {
            slopes: [
                tube.slopes[0].max((climb - OVERLAP) / far_m),
                tube.slopes[1].min((climb + OVERLAP) / near_m),
            ],
            start: lead - climb,
            lead,
            turn: self.turns.len() as u32 - 1,
            way,
            spare_reflections: tube.spare_reflections - bounces as i32 - 1,
            spare_interactions: tube.spare_interactions - bounces as i32 - 1,
            ..tube
        })
    }

    /// The exact climb from the anchor at which a tube is at a height after so many bounces. None if that is
    /// not beyond its origin. A level ray counts as rising.
    #[inline(always)]
    pub(super) fn climb_to(&self, job: &Job, tube: &Tube, bounces: u32, height: f64) -> Option<f64> {
        let turn = self.turns.get(tube.turn as usize);
        let (before, from) = turn.map_or((0.0, job.anchor_height), |turn| (turn.climb, turn.height));
        let since = phase_at(tube.way, bounces, height) - phase_at(tube.way, 0, from);
        (since > 0.0 || since == 0.0 && turn.is_none() && usize::from(tube.way) == UP)
            .then_some(before + since)
    }
}
