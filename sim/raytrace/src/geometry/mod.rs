//! The building as rays see it: mirrors (reflecting planes) with their patches (polygons), a BVH, a grid of
//! cells, floor plans and edges.

mod corners;
mod discs;
mod edges;
mod flats;
mod grid;
mod hierarchy;
mod merge;
mod mirror;
mod plan;
mod prism;

use glam::DVec3;
use wavewalk_building::{Building, Face, Surface};

use crate::error::{TraceError, at_most};

pub(crate) use corners::next_corners;
pub(crate) use discs::Discs;
pub(crate) use edges::{Edge, HalfPlane, Wedge};
pub(crate) use grid::{Cell, Grid};
pub(crate) use hierarchy::{Hierarchy, Panel, Segment};
pub(crate) use mirror::{Mirror, Mirrors, NO_MIRROR, Patch, PatchKind, Rectangle};
pub(crate) use plan::{Column, FloorPlan, Ledge, Level, NO_SIDE, Side, Slab, Zone};
pub(crate) use prism::{Corners, Leg, Prism, Spans};

/// The width of a cell of the [`Grid`] in which 3D tracing records where rays pass.
const CELL_M: f32 = 1.0;
const MAX_FACES: usize = 1_100_000;
const MAX_DIFFRACTING_FACES: usize = 300_000;

/// The building's geometry for tracing. Positions are relative to `centre`, which keeps f32 accurate enough
/// even for a building in map coordinates.
pub(crate) struct Geometry {
    pub(crate) centre: DVec3,
    pub(crate) mirrors: Mirrors,
    pub(crate) hierarchy: Hierarchy,
    pub(crate) grid: Grid,
}

/// Which diffracting edges a trace needs. Soft shadows take prisms as screens.
#[derive(Clone, Copy)]
pub(crate) enum WantedEdges {
    None,
    NotOfPrisms,
    All,
}

/// The result of [`Geometry::prepare`].
pub(crate) struct Prepared<'a> {
    pub(crate) geometry: Geometry,
    /// The distinct constructions and solid materials. A patch's `surface` field is an index into this list.
    pub(crate) surfaces: Vec<Surface<'a>>,
    /// The diffracting edges. Those of prisms may be missing unless all were wanted.
    pub(crate) edges: Vec<Edge>,
    /// Pillars and furniture. The solid numbered n is at the index n − 1.
    pub(crate) prisms: Vec<Prism>,
    pub(crate) plans: Vec<FloorPlan>,
}

impl Geometry {
    pub(crate) fn prepare(building: &Building, wanted: WantedEdges) -> Result<Prepared<'_>, TraceError> {
        let mut faces = building.faces();
        let traced = building.storeys.iter().filter(|storey| !storey.sketch);
        let prism_numbers = 1..=traced.map(|storey| storey.solids.len()).sum();
        let has_edges = |face: &Face| match wanted {
            WantedEdges::None => false,
            WantedEdges::NotOfPrisms => !prism_numbers.contains(&face.solid),
            WantedEdges::All => true,
        };
        at_most(MAX_FACES, "faces", faces.len())?;
        at_most(
            MAX_DIFFRACTING_FACES,
            "diffracting faces",
            faces.iter().filter(|face| has_edges(face)).count(),
        )?;
        let corners = faces.iter().flat_map(|face| &face.corners);
        let (low, high) = corners.fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(low, high), &corner| {
            (low.min(corner), high.max(corner))
        });
        let centre = low.midpoint(high);
        faces.iter_mut().flat_map(|face| &mut face.corners).for_each(|corner| *corner -= centre);

        let merged = merge::into_mirrors(&faces)?;
        let prisms = prism::prisms(building, centre, &merged.surfaces);
        let stated_z = building.storey_heights().flat_map(|storey| [storey.floor_z, storey.ceiling_z]);
        let stated_z: Vec<_> = stated_z.map(|z| z - centre.z).collect();
        let plans = FloorPlan::all(&merged, &prisms, &stated_z, high - centre);
        let hierarchy = Hierarchy::new(merged.panels);
        faces.retain(has_edges);
        let edges = edges::edges(&faces, &merged.mirrors, &hierarchy);
        let grid = Grid::new(high - centre, CELL_M);
        let geometry = Self { centre, mirrors: merged.mirrors, hierarchy, grid };
        Ok(Prepared { geometry, surfaces: merged.surfaces, edges, prisms, plans })
    }
}
