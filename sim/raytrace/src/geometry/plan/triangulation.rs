//! The constrained Delaunay triangulation of a floor plan. Every vertical face stands on its sides, so a beam
//! finds the next wall by stepping from cell to cell, without a search.

use glam::{DVec2, dvec2};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use rustc_hash::FxHashMap;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation as _};

use super::columns::Column;
use super::junctions::Edges;
use crate::geometry::NO_MIRROR;

pub(crate) const NO_SIDE: u32 = u32::MAX;

/// The triangulation reaches this far beyond the building, so that no wall lies on its hull.
const BORDER_M: f64 = 1.0;
/// A segment that ends this near to a side does not cross it.
const ON_SIDE_M: f64 = 1e-3;

/// One side of one cell. Side k of cell c has the number 3c + k, and runs from corner k to the next.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Side {
    /// The side's line is `normal·x = offset`, with the normal pointing out of the cell.
    pub(crate) normal: DVec2,
    pub(crate) offset: f64,
    /// The cell's third corner.
    pub(crate) opposite: DVec2,
    /// The cell's other sides: to the right and to the left of a beam that enters by this one.
    pub(crate) exits: [u32; 2],
    /// The same side of the neighbouring cell, or [`NO_SIDE`] on the hull.
    pub(crate) twin: u32,
    /// The column that stands on it. 0 is an empty one.
    pub(crate) column: u32,
    /// The zone of its cell. 0 is an empty one.
    pub(crate) zone: u32,
    /// Whether `normal` is opposite to that of the column's mirror.
    pub(crate) is_against_mirror: bool,
    /// Whether it has a column or borders on another zone.
    pub(crate) is_boundary: bool,
}

pub(crate) struct Triangulation {
    /// The corners of each cell, anticlockwise.
    pub(crate) cells: Vec<[DVec2; 3]>,
    pub(crate) sides: Vec<Side>,
    index: RTree<GeomWithData<Rectangle<[f64; 2]>, u32>>,
}

impl Triangulation {
    /// None if edges overlap or cross, as those of walls that nearly coincide can after rounding.
    pub(super) fn new(graph: &Edges, columns: &[Column], half_size_m: DVec2) -> Option<Self> {
        let hull = [dvec2(-1.0, -1.0), dvec2(1.0, -1.0), dvec2(1.0, 1.0), dvec2(-1.0, 1.0)];
        let vertices = graph.vertices.iter().copied().chain(hull.map(|sign| sign * (half_size_m + BORDER_M)));
        let mut delaunay = ConstrainedDelaunayTriangulation::<Point2<f64>>::new();
        let handles =
            vertices.map(|at| delaunay.insert(spade::mitigate_underflow(at.to_array().into())).ok());
        let handles: Vec<_> = handles.collect::<Option<_>>()?;
        // Edges are known by their vertices, as adding a constraint renumbers others.
        let mut column_of = FxHashMap::default();
        for &([from, to], column) in &graph.edges {
            let parts = delaunay.try_add_constraint(handles[from], handles[to]);
            (!parts.is_empty()).then_some(())?;
            for part in parts {
                let [from, to] = delaunay.directed_edge(part).vertices().map(|vertex| vertex.fix().index());
                let other = *column_of.entry([from.min(to), from.max(to)]).or_insert(column);
                (columns[other as usize].mirror == columns[column as usize].mirror).then_some(())?;
            }
        }

        let corner_numbers: Vec<_> =
            delaunay.inner_faces().map(|face| face.vertices().map(|vertex| vertex.fix().index())).collect();
        let positions: Vec<_> =
            delaunay.vertices().map(|vertex| <[f64; 2]>::from(vertex.position())).collect();
        let cells: Vec<_> = corner_numbers
            .iter()
            .map(|corners| corners.map(|corner| DVec2::from(positions[corner])))
            .collect();
        let ends = |side: usize| [0, 1].map(|step| corner_numbers[side / 3][(side + step) % 3]);
        let numbers: FxHashMap<_, _> = (0..3 * cells.len()).map(|side| (ends(side), side as u32)).collect();
        let side = |number: usize| {
            let [from, to] = ends(number);
            let column = column_of.get(&[from.min(to), from.max(to)]).copied().unwrap_or(0);
            let twin = numbers.get(&[to, from]).copied().unwrap_or(NO_SIDE);
            Side { twin, column, ..Side::new(number, cells[number / 3], &columns[column as usize]) }
        };
        let bounds = |([a, b, c], number): (&[DVec2; 3], u32)| {
            let rectangle = Rectangle::from_corners(a.min(*b).min(*c).into(), a.max(*b).max(*c).into());
            GeomWithData::new(rectangle, number)
        };
        Some(Self {
            sides: (0..3 * cells.len()).map(side).collect(),
            index: RTree::bulk_load(cells.iter().zip(0..).map(bounds).collect()),
            cells,
        })
    }

    pub(super) fn set_zones(&mut self, zone_of_cells: &[u32]) {
        for (number, side) in self.sides.iter_mut().enumerate() {
            side.zone = zone_of_cells[number / 3];
            let beyond = zone_of_cells.get(side.twin as usize / 3).copied().unwrap_or(0);
            side.is_boundary = side.column != 0 || beyond != side.zone;
        }
    }

    /// The cells whose bounding boxes touch a rectangle.
    pub(super) fn cells_near(&self, low: DVec2, high: DVec2) -> impl Iterator<Item = usize> {
        let near = self.index.locate_in_envelope_intersecting(AABB::from_corners(low.into(), high.into()));
        near.map(|entry| entry.data as usize)
    }

    /// The cell that holds a position. None beyond the hull.
    pub(crate) fn cell_at(&self, position: DVec2) -> Option<usize> {
        self.cells_near(position, position).max_by(|&a, &b| {
            self.depth_m2(a, position).total_cmp(&self.depth_m2(b, position)).then(a.cmp(&b))
        })
    }

    /// The straight walk: the sides that a segment crosses, from a position in the cell with this number.
    pub(crate) fn sides_crossed(&self, cell: usize, from: DVec2, to: DVec2) -> impl Iterator<Item = &Side> {
        let is_left = move |corner: DVec2| (to - from).perp_dot(corner - from) > 0.0;
        let corners = self.cells[cell].map(is_left);
        let first = (0..3).find(|&side| !corners[side] && corners[(side + 1) % 3]);
        let next = move |side: &&Side| {
            let entry = self.sides.get(side.twin as usize)?;
            Some(&self.sides[entry.exits[usize::from(!is_left(entry.opposite))] as usize])
        };
        std::iter::successors(first.map(|side| &self.sides[3 * cell + side]), next)
            .take_while(move |side| side.normal.dot(to) > side.offset + ON_SIDE_M)
    }

    /// The least of the three orientation tests, which is negative outside the cell.
    fn depth_m2(&self, cell: usize, position: DVec2) -> f64 {
        let [a, b, c] = self.cells[cell].map(|corner| corner - position);
        a.perp_dot(b).min(b.perp_dot(c)).min(c.perp_dot(a))
    }
}

impl Side {
    /// The geometry of a side. If a column stands on it, its line is exactly that of the column's mirror.
    fn new(number: usize, corners: [DVec2; 3], column: &Column) -> Self {
        let [from, to, opposite] = [0, 1, 2].map(|step| corners[(number + step) % 3]);
        let outward = (from - to).perp().normalize();
        let is_against_mirror = outward.dot(column.normal) < 0.0;
        let sign = if is_against_mirror { -1.0 } else { 1.0 };
        let (normal, offset) = match column.mirror == NO_MIRROR {
            true => (outward, outward.dot(from)),
            false => (sign * column.normal, sign * column.offset),
        };
        Self {
            normal,
            offset,
            opposite,
            exits: [1, 2].map(|step| (number / 3 * 3 + (number + step) % 3) as u32),
            twin: NO_SIDE,
            column: 0,
            zone: 0,
            is_against_mirror,
            is_boundary: false,
        }
    }
}
