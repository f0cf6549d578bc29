//! A SIMD packet of a beam's tubes, one to a lane, and what a column does to it.

use fearless_simd::prelude::*;
use fearless_simd::{u16x8, u32x4};

use super::tube::OVERLAP;
use crate::bounds::{Allowance, Bounds, GRADES, LevelBounds};

/// How a beam comes to a column.
pub(super) struct Encounter<'a> {
    /// The least and the greatest horizontal distance from the anchor.
    pub(super) distances_m: [f32; 2],
    /// Their inverses.
    pub(super) per_m: [f32; 2],
    pub(super) levels: &'a [LevelBounds],
    pub(super) azimuth: usize,
    pub(super) allowance: Allowance,
    pub(super) chord: Option<Chord>,
}

/// The stretch before a column, over the footprint of a solid.
#[derive(Clone, Copy)]
pub(super) struct Chord {
    /// The least and the greatest distance from the anchor at which it begins.
    pub(super) from_m: [f32; 2],
    pub(super) top: f32,
    /// The least absorption of a ray that is inside all the way.
    pub(super) loss: f32,
}

/// The fields of [`super::tube::Tube`], and which lanes have one.
#[derive(Clone, Copy)]
pub(super) struct Packet<S: Simd> {
    slopes: [S::f32s; 2],
    start: S::f32s,
    lead: S::f32s,
    loss: S::i32s,
    spare_reflections: S::i32s,
    spare_interactions: S::i32s,
    kind: S::i32s,
    pub(super) is_used: S::mask32s,
}

impl<S: Simd> Packet<S> {
    #[inline(always)]
    pub(super) fn from_words(words: [S::u32s; 8], is_used: S::mask32s) -> Self {
        Self {
            slopes: [words[0].bitcast(), words[1].bitcast()],
            start: words[2].bitcast(),
            lead: words[3].bitcast(),
            loss: words[4].bitcast(),
            spare_reflections: words[5].bitcast(),
            spare_interactions: words[6].bitcast(),
            kind: words[7].bitcast(),
            is_used,
        }
    }

    #[inline(always)]
    pub(super) fn to_words(self) -> [S::u32s; 8] {
        [
            self.slopes[0].bitcast(),
            self.slopes[1].bitcast(),
            self.start.bitcast(),
            self.lead.bitcast(),
            self.loss.bitcast(),
            self.spare_reflections.bitcast(),
            self.spare_interactions.bitcast(),
            self.kind.bitcast(),
        ]
    }

    /// The least and the greatest phase between two distances from the anchor.
    #[inline(always)]
    fn phases(&self, [near_m, far_m]: [f32; 2]) -> [S::f32s; 2] {
        [
            self.lead.max(self.start + self.slopes[0] * near_m - OVERLAP),
            self.start + self.slopes[1] * far_m + OVERLAP,
        ]
    }

    /// The bounces since the origin, at a phase that is not before it.
    #[inline(always)]
    fn bounces(&self, phase: S::f32s) -> S::i32s {
        (phase.min(1e3).to_int::<S::i32s>() - (self.kind >> 3 & 1)).max(0)
    }

    #[inline(always)]
    fn can_bounce(&self, bounces: S::i32s) -> S::mask32s {
        self.is_used & bounces.simd_le(self.spare_reflections.min(self.spare_interactions))
    }

    /// Visits each lane's tube with each number of bounces after which it may be at a height, between two
    /// distances from the anchor.
    #[inline(always)]
    pub(super) fn for_each_at(&self, height: f32, distances_m: [f32; 2], mut visit: impl FnMut(usize, u32)) {
        let [low, high] = self.phases(distances_m);
        let mut copy = (low - OVERLAP).floor();
        let way: S::f32s = (self.kind >> 3 & 1).to_float();
        // Every other copy of the storey is upside down.
        let mut within = (copy - (copy * 0.5).floor() * 2.0) * (1.0 - 2.0 * height) + height;
        loop {
            let (phase, bounces) = (copy + within, (copy - way).min(1e3).to_int::<S::i32s>());
            let is_reached = self.can_bounce(bounces) & phase.simd_le(high);
            if !is_reached.any_true() {
                return;
            }
            let mut lanes = (is_reached & phase.simd_ge(low - OVERLAP) & bounces.simd_ge(0)).to_bitmask();
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize % S::i32s::LEN;
                visit(lane, bounces[lane].cast_unsigned());
                lanes &= lanes - 1;
            }
            (copy, within) = (copy + 1.0, -within + 1.0);
        }
    }

    /// Splits the tubes where their rays meet different levels of a column, as a beam is split at a corner.
    /// `keep` gets the parts that each level reflects, and those that it transmits.
    #[inline(always)]
    pub(super) fn meet(
        &self,
        simd: S,
        bounds: &Bounds,
        encounter: &Encounter,
        mut keep: impl FnMut([Self; 2]),
    ) {
        let [low, high] = self.phases(encounter.distances_m);
        let first_bounces = self.bounces(low);
        let first_loss = self.loss_of_bounces(simd, bounds, first_bounces);
        for level in encounter.levels {
            let [bottom, top] = level.phases;
            let mut shift = ((low - top) * 0.5).ceil().max(0.0) * 2.0;
            let (mut bounces, mut of_bounces) = (first_bounces, first_loss);
            loop {
                let mut part = self.between([shift + bottom, shift + top], encounter.per_m);
                if let Some(chord) = &encounter.chord {
                    part.loss += part.absorption(chord, encounter.distances_m);
                }
                let [through, back] = bounds.at_level(level, encounter.azimuth);
                let reflected = Self {
                    loss: part.loss + self.by_grade(simd, back),
                    spare_reflections: part.spare_reflections - 1,
                    spare_interactions: part.spare_interactions - 1,
                    ..part
                };
                let transmitted = Self {
                    loss: part.loss + self.by_grade(simd, through),
                    spare_interactions: part.spare_interactions - i32::from(level.transmissions),
                    ..part
                };
                keep([
                    reflected.alive(bounces, of_bounces, encounter.allowance),
                    transmitted.alive(bounces, of_bounces, encounter.allowance),
                ]);
                shift += level.period;
                let is_met_again = self.is_used & (shift + bottom).simd_le(high);
                if !is_met_again.any_true() {
                    break;
                }
                bounces = self.bounces(shift + bottom);
                of_bounces = self.loss_of_bounces(simd, bounds, bounces);
                if !(is_met_again & self.alive(bounces, of_bounces, encounter.allowance).is_used).any_true() {
                    break;
                }
            }
        }
    }

    /// The parts that may be between two phases at two distances, whose inverses are given.
    #[inline(always)]
    fn between(self, [low, high]: [S::f32s; 2], [per_near_m, per_far_m]: [f32; 2]) -> Self {
        let least = ((low.max(self.lead) - self.start - OVERLAP) * per_far_m).max(self.slopes[0]);
        let most = ((high - self.start + OVERLAP) * per_near_m).min(self.slopes[1]);
        Self { slopes: [least, most], is_used: self.is_used & least.simd_le(most), ..self }
    }

    /// Leaves the tubes that are within the limits after so many bounces, which have this loss.
    #[inline(always)]
    fn alive(self, bounces: S::i32s, of_bounces: S::i32s, allowance: Allowance) -> Self {
        let late = (self.spare_reflections - bounces) * allowance.per_spare_reflection + allowance.late_loss;
        let is_strong = (self.loss + of_bounces).simd_le(late.min(allowance.loss));
        Self { is_used: self.can_bounce(bounces) & is_strong, ..self }
    }

    #[inline(always)]
    fn loss_of_bounces(&self, simd: S, bounds: &Bounds, bounces: S::i32s) -> S::i32s {
        let indices = bounces.min(Bounds::MAX_BOUNCES) << 4 | self.kind & 15;
        S::i32s::from_fn(simd, |lane| bounds.of_bounces_by_index(indices[lane]))
    }

    /// Each lane's entry of a table, by a byte shuffle.
    #[inline(always)]
    fn by_grade(&self, simd: S, table: &[u16; GRADES]) -> S::i32s {
        let block: u32x4<S> = u16x8::load_array_ref(simd, table).bitcast();
        let grades = self.kind & 7;
        let bytes: S::u8s = (grades << 1 | grades << 9 | 0x100).bitcast();
        (S::u32s::block_splat(block).swizzle_dyn_within_blocks(bytes) & 0xffff).bitcast()
    }

    /// The least absorption along a chord that ends at these distances.
    #[inline(always)]
    fn absorption(&self, chord: &Chord, to_m: [f32; 2]) -> S::i32s {
        if chord.top >= 1.0 {
            return S::i32s::splat(self.loss.token(), chord.loss as i32);
        }
        // A ray's height is convex between two bounces at the ceiling, so it is under the line between its
        // ends.
        let (from, to) = (self.phases(chord.from_m), self.phases(to_m));
        let floor = ((from[0] + 1.0) * 0.5).floor() * 2.0;
        let first = (floor - from[0]).max(from[0].max(from[1]) - floor) + OVERLAP;
        let last = (floor - to[0]).max(to[0].max(to[1]) - floor) + OVERLAP;
        let fraction = (-first.min(last) + chord.top) / (first - last).abs().max(1e-6);
        let loss: S::i32s = (fraction.max(0.0).min(1.0) * chord.loss).to_int();
        to[1].simd_le(floor + 1.0).select(loss, S::i32s::splat(loss.token(), 0))
    }
}
