//! Ray casting: the mirrors (reflecting planes) that a straight leg of a ray crosses, nearest first.

use fearless_simd::Simd;
use glam::DVec3;

use crate::geometry::{Hierarchy, Mirrors, Segment};

/// A ray with a unit direction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ray {
    pub(crate) origin: DVec3,
    pub(crate) direction: DVec3,
}

impl Ray {
    #[inline(always)]
    pub(crate) fn at(&self, distance_m: f64) -> DVec3 {
        self.origin + self.direction * distance_m
    }

    /// The specularly reflected ray, for a mirror that is met at `distance_m`.
    #[inline(always)]
    pub(crate) fn bounce(&self, distance_m: f64, normal: DVec3) -> Self {
        Self { origin: self.at(distance_m), direction: self.direction.reflect(normal) }
    }
}

/// Splits a ray into intervals that double in length. Most rays end in the first, however large the building.
#[inline(always)]
pub(crate) fn intervals_m(end_m: f64) -> impl Iterator<Item = [f64; 2]> {
    const FIRST_M: f64 = 24.0;
    let next = move |&[_, to_m]: &[f64; 2]| (to_m < end_m).then(|| [to_m, end_m.min(2.0 * to_m)]);
    std::iter::successors(Some([0.0, end_m.min(FIRST_M)]), next)
}

/// Where a leg meets a mirror's plane. The plane may hold no wall, slab or solid at that position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Crossing {
    pub(crate) distance_m: f64,
    pub(crate) mirror: u32,
}

/// Casts rays. Its buffers are kept from leg to leg, so that no ray allocates.
pub(crate) struct Crossings<'a> {
    mirrors: &'a Mirrors,
    hierarchy: &'a Hierarchy,
    found: Vec<Crossing>,
    stack: Vec<u32>,
}

impl<'a> Crossings<'a> {
    pub(crate) fn new(mirrors: &'a Mirrors, hierarchy: &'a Hierarchy) -> Self {
        Self { mirrors, hierarchy, found: Vec::new(), stack: Vec::new() }
    }

    /// The mirrors (reflecting planes) that a ray crosses within `length_m`, nearest first.
    /// `ends` are the mirrors that it starts and ends on.
    ///
    /// A line meets a plane only once, so skipping those mirrors by number avoids self-intersection without
    /// an epsilon.
    #[inline(always)]
    pub(crate) fn along<S: Simd>(&mut self, simd: S, ray: Ray, length_m: f64, ends: [u32; 2]) -> &[Crossing] {
        self.within(simd, ray, [0.0, length_m], ends)
    }

    /// As [`Self::along`], for an interval of the ray.
    #[inline(always)]
    pub(crate) fn within<S: Simd>(
        &mut self,
        simd: S,
        ray: Ray,
        [from_m, to_m]: [f64; 2],
        ends: [u32; 2],
    ) -> &[Crossing] {
        let found = &mut self.found;
        found.clear();
        let segment = Segment {
            origin: ray.origin.as_vec3(),
            direction: ray.direction.as_vec3(),
            from_m: from_m as f32,
            to_m: to_m as f32,
        };
        self.hierarchy.for_each_near(
            simd,
            segment,
            ends,
            &mut self.stack,
            #[inline(always)]
            |mirror| {
                let plane = &self.mirrors.planes[mirror as usize];
                let distance_m = -plane.height_of(ray.origin) / plane.normal.dot(ray.direction);
                if distance_m > from_m && distance_m <= to_m && found.iter().all(|seen| seen.mirror != mirror)
                {
                    insert_sorted(found, Crossing { distance_m, mirror });
                }
            },
        );
        found
    }
}

#[inline(always)]
fn insert_sorted(found: &mut Vec<Crossing>, crossing: Crossing) {
    let mut index = found.len();
    found.push(crossing);
    while index > 0 && found[index - 1].distance_m > crossing.distance_m {
        found[index] = found[index - 1];
        index -= 1;
    }
    found[index] = crossing;
}
