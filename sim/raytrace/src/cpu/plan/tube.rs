//! A ray tube: a range of elevations in which a beam is still within the limits.
//!
//! The image method unfolds the floor and the ceiling, so a ray *climbs* steadily through mirrored copies of
//! the storey. Heights and climbs are in storey heights, and a *bounce* is a reflection from the floor or the
//! ceiling. A ray's *phase* is its height in those copies: even at the floor, and odd at the ceiling.

pub(super) use wavewalk_shaders::constants::OVERLAP;

use crate::bounds::{Allowance, Loss};

pub(super) const NO_TURN: u32 = u32::MAX >> 4;

#[derive(Clone, Copy)]
pub(super) struct Tube {
    /// The least and the greatest climb for each horizontal metre.
    pub(super) slopes: [f32; 2],
    /// The phase of a ray is this plus its climb from the anchor.
    pub(super) start: f32,
    /// The phase at the tube's origin, which is the anchor or its last ledge. It is from 0 to 2.
    pub(super) lead: f32,
    /// The least loss at everything but the bounces since the origin.
    pub(super) loss: Loss,
    /// The index of the ledge's [`Turn`], or [`NO_TURN`].
    pub(super) turn: u32,
    pub(super) grade: u8,
    /// Whether it leaves the origin up or down.
    pub(super) way: u8,
    /// What the limits still allow, apart from the bounces since the origin.
    pub(super) spare_reflections: i32,
    pub(super) spare_interactions: i32,
}

/// A reflection from a ledge.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    /// The climb from the anchor to it, and its height.
    pub(super) climb: f64,
    pub(super) height: f64,
    pub(super) mirror: u32,
    /// The number of the beam's stops before it.
    pub(super) stops: u32,
    /// The previous turn, the way that the rays left that, and their bounces since.
    pub(super) before: u32,
    pub(super) way: u8,
    pub(super) bounces: u32,
}

/// The phase at which a ray that has left its origin this way is at a height, after so many bounces.
#[inline(always)]
pub(super) fn phase_at(way: u8, bounces: u32, height: f64) -> f64 {
    let copy = u32::from(way) + bounces;
    f64::from(copy) + if copy.is_multiple_of(2) { height } else { 1.0 - height }
}

impl Tube {
    /// Whether it is within the limits after so many bounces, of which the loss is in `allowance`.
    #[inline(always)]
    pub(super) fn is_alive(&self, bounces: u32, allowance: Allowance) -> bool {
        let spare_reflections = self.spare_reflections - bounces as i32;
        allowance.admits(self.loss, spare_reflections)
            & (spare_reflections >= 0)
            & (self.spare_interactions >= bounces as i32)
    }

    /// Its fields as 32-bit words. The last holds the turn, the way and the grade.
    #[inline(always)]
    pub(super) fn to_words(self) -> [u32; 8] {
        let [least, most, start, lead] =
            [self.slopes[0], self.slopes[1], self.start, self.lead].map(f32::to_bits);
        let [loss, reflections, interactions] =
            [self.loss, self.spare_reflections, self.spare_interactions].map(i32::cast_unsigned);
        let kind = self.turn << 4 | u32::from(self.way << 3 | self.grade);
        [least, most, start, lead, loss, reflections, interactions, kind]
    }

    #[inline(always)]
    pub(super) fn from_words(
        [least, most, start, lead, loss, reflections, interactions, kind]: [u32; 8],
    ) -> Self {
        Self {
            slopes: [f32::from_bits(least), f32::from_bits(most)],
            start: f32::from_bits(start),
            lead: f32::from_bits(lead),
            loss: loss.cast_signed(),
            turn: kind >> 4,
            grade: kind as u8 & 7,
            way: kind as u8 >> 3 & 1,
            spare_reflections: reflections.cast_signed(),
            spare_interactions: interactions.cast_signed(),
        }
    }
}
