//! A building prepared for tracing at one frequency: what every stage reads.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use wavewalk_building::{Building, COPLANAR_M};
use wavewalk_propagation::{LIGHT_M_PER_NS, Limits, Polarisations};

use crate::bounds::Bounds;
use crate::budget::Budget;
use crate::error::TraceError;
use crate::geometry::{Edge, FloorPlan, Geometry, Prepared, WantedEdges};
use crate::obstacles::Obstacles;
use crate::physics::{OwnedSurface, Responses};

/// With single-edge diffraction, by default a diffracted path may also reflect once if diffracting edges × mirrors (reflecting planes) is
/// at most this number. At this size, such paths take a few times as long to trace as all others.
const MAX_EDGE_MIRROR_PAIRS: usize = 12_000;

/// A storey that is ready for beam tracing.
pub(crate) struct Storey {
    pub(crate) plan: FloorPlan,
    /// For antennas of any polarisation, and for vertical ones.
    bounds: [OnceLock<Bounds>; 2],
}

pub(crate) struct World {
    pub(crate) geometry: Geometry,
    pub(crate) storeys: Vec<Storey>,
    /// The edges for the exhaustive search by the UTD. Empty if there is no such search.
    pub(crate) edges: Vec<Edge>,
    pub(crate) reflects_with_diffraction: bool,
    pub(crate) has_soft_shadows: bool,
    /// Empty without soft shadows.
    pub(crate) obstacles: Obstacles,
    /// The distinct constructions and solid materials. A patch's `surface` field is an index into this list.
    pub(crate) surfaces: Vec<OwnedSurface>,
    pub(crate) responses: Responses,
    pub(crate) budget: Budget,
    pub(crate) wavenumber_per_m: f64,
}

impl World {
    pub(crate) fn new(building: &Building, frequency_ghz: f64, limits: Limits) -> Result<Self, TraceError> {
        let wavenumber_per_m = TAU * frequency_ghz / LIGHT_M_PER_NS;
        let wanted = match (limits.max_diffractions, limits.reflects_with_diffraction) {
            (0, _) => WantedEdges::None,
            (1, _) | (_, Some(true)) => WantedEdges::All,
            _ => WantedEdges::NotOfPrisms,
        };
        let Prepared { geometry, surfaces, mut edges, prisms, plans } = Geometry::prepare(building, wanted)?;
        let (has_soft_shadows, mirror_count) = (limits.max_diffractions > 1, geometry.mirrors.planes.len());
        let obstacles = match has_soft_shadows {
            true => Obstacles::new(prisms, &edges, &geometry),
            false => Obstacles::default(),
        };
        let surfaces: Vec<_> = surfaces.into_iter().map(OwnedSurface::from).collect();
        let is_affordable = edges.len() * mirror_count <= MAX_EDGE_MIRROR_PAIRS;
        let reflects_with_diffraction = limits.max_reflections > 0
            && limits.reflects_with_diffraction.unwrap_or(is_affordable && !has_soft_shadows);
        if has_soft_shadows && !reflects_with_diffraction {
            edges = Vec::new();
        }
        let responses =
            Responses::new(building, &surfaces, frequency_ghz, wavenumber_per_m, Responses::MAX_STEPS);
        let budget = Budget::new(limits, wavenumber_per_m);
        Ok(Self {
            storeys: plans.into_iter().map(|plan| Storey { plan, bounds: Default::default() }).collect(),
            reflects_with_diffraction,
            has_soft_shadows,
            obstacles,
            responses,
            budget,
            geometry,
            edges,
            surfaces,
            wavenumber_per_m,
        })
    }

    /// Whether the bounds follow the vertical component alone. A convergence check takes the strict ones.
    pub(crate) fn follows_vertical(&self, polarisations: Polarisations) -> bool {
        polarisations == Polarisations::default() && self.budget.ray_factor == 1
    }

    /// The least losses in the storey with this index, between these antennas.
    pub(crate) fn bounds(&self, storey: usize, polarisations: Polarisations) -> &Bounds {
        let is_vertical = self.follows_vertical(polarisations);
        let Storey { plan, bounds } = &self.storeys[storey];
        bounds[usize::from(is_vertical)].get_or_init(|| {
            Bounds::new(plan, &self.geometry.mirrors, &self.responses, self.budget, is_vertical)
        })
    }

    /// The index of the storey that has a height, or whose floor or ceiling is at it.
    #[inline(always)]
    pub(crate) fn storey_at(&self, z: f64) -> Option<usize> {
        let index = self.storeys.partition_point(|storey| storey.plan.ceiling.z + COPLANAR_M < z);
        self.storeys.get(index).is_some_and(|storey| storey.plan.floor.z - COPLANAR_M < z).then_some(index)
    }
}
