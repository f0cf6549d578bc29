//! The paths that beams find, regrouped by receiver point.

use fearless_simd::{Level, dispatch};
use smallvec::SmallVec;

use crate::cpu::evaluate::{Search3d, Sink};
use crate::cpu::refine::Unfolding;
use crate::link::{Arrival, End};
use crate::world::World;

/// A path's mirrors. The vertical ones are in their order, and so are the horizontal ones.
pub(super) type Sequence = SmallVec<[u32; 12]>;

/// What one task or batch found, with the index of each item's receiver point.
#[derive(Default)]
pub(crate) struct Part {
    pub(super) arrivals: Vec<(u32, Arrival)>,
    /// The candidates that are left to 3D evaluation.
    pub(super) deferred: Vec<(u32, Sequence)>,
}

impl Part {
    pub(crate) fn of(arrivals: Vec<(u32, Arrival)>) -> Self {
        Self { arrivals, deferred: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.arrivals.len() + self.deferred.len()
    }
}

pub(crate) struct Found {
    arrivals: ByPoint<Arrival>,
    deferred: ByPoint<Sequence>,
}

impl Found {
    pub(crate) fn new(parts: Vec<Part>, point_count: usize) -> Self {
        let (arrivals, deferred) = parts.into_iter().map(|part| (part.arrivals, part.deferred)).unzip();
        Self { arrivals: ByPoint::new(arrivals, point_count), deferred: ByPoint::new(deferred, point_count) }
    }

    pub(crate) fn len(&self) -> usize {
        self.arrivals.order.len() + self.deferred.order.len()
    }

    /// The paths to the receiver point with this index whose fields are known.
    pub(crate) fn arrivals_at(&self, index: usize) -> impl Iterator<Item = &Arrival> {
        self.arrivals.of(index)
    }

    /// Hands `sink` the paths to the receiver point with this index.
    pub(crate) fn deliver<'a>(
        &self,
        world: &'a World,
        [anchor, point]: [End; 2],
        index: usize,
        sink: &mut impl Sink<'a>,
    ) {
        self.arrivals.of(index).for_each(|&arrival| sink.keep(arrival));
        let mut unfolding = Unfolding::new(&world.geometry.mirrors, anchor.nudged);
        let mut search = Search3d::new(world, anchor.polarisations, std::slice::from_mut(sink));
        dispatch!(Level::new(), simd => for mirrors in self.deferred.of(index) {
            unfolding.unfold(mirrors);
            search.try_point(simd, &mut unfolding, 0, point.nudged);
        });
    }
}

/// Items that stay where they were made, with an index by point.
struct ByPoint<T> {
    parts: Vec<Vec<(u32, T)>>,
    /// The items of point p are those of `order[starts[p]..starts[p + 1]]`, as a part and an index in it.
    starts: Vec<u32>,
    order: Vec<[u32; 2]>,
}

impl<T> ByPoint<T> {
    /// Counting sort.
    fn new(parts: Vec<Vec<(u32, T)>>, point_count: usize) -> Self {
        let mut starts = vec![0; point_count + 2];
        parts.iter().flatten().for_each(|&(point, _)| starts[point as usize + 2] += 1);
        (1..starts.len()).for_each(|point| starts[point] += starts[point - 1]);
        let mut order = vec![[0; 2]; starts[point_count + 1] as usize];
        for (part, number) in parts.iter().zip(0..) {
            for (&(point, _), index) in part.iter().zip(0..) {
                let next = &mut starts[point as usize + 1];
                order[*next as usize] = [number, index];
                *next += 1;
            }
        }
        Self { parts, starts, order }
    }

    fn of(&self, point: usize) -> impl Iterator<Item = &T> {
        let order = &self.order[self.starts[point] as usize..self.starts[point + 1] as usize];
        order.iter().map(|&[part, index]| &self.parts[part as usize][index as usize].1)
    }
}
