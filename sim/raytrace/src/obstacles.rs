//! What casts soft shadows: the prisms, and the edges of everything else.

use std::sync::atomic::AtomicU8;
use std::sync::{Arc, Mutex, PoisonError};

use glam::DVec3;
use rustc_hash::FxHashMap;

use crate::geometry::{Discs, Edge, Geometry, Hierarchy, Prism, next_corners};

/// The memory for [`Obstacles::losses_to_edges`]. When it is full, all is forgotten.
const MAX_LOSS_BYTES: usize = 64 << 20;
/// What an entry of that cache takes beside its table.
const ENTRY_BYTES: usize = 128;

type LossesByPosition = FxHashMap<([u64; 3], bool), Arc<[AtomicU8]>>;

#[derive(Default)]
pub(crate) struct Obstacles {
    /// Pillars and furniture. The solid numbered n is at the index n − 1.
    pub(crate) prisms: Vec<Prism>,
    /// The edges of walls, slabs and meshes.
    pub(crate) edges: Vec<Edge>,
    /// For each edge that is a corner, the indices of the corners at the other ends of its faces.
    pub(crate) next_corners: Vec<Vec<usize>>,
    pub(crate) round_prisms: Discs,
    pub(crate) round_edges: Discs,
    /// The BVH without the mirrors that only prisms have, if there are any.
    pub(crate) hierarchy: Option<Hierarchy>,
    losses: Mutex<LossesByPosition>,
}

impl Obstacles {
    pub(crate) fn new(prisms: Vec<Prism>, edges: &[Edge], geometry: &Geometry) -> Self {
        let (mirrors, solids) = (&geometry.mirrors, 1..=prisms.len() as u32);
        let is_of_prisms = |mirror: u32| {
            mirrors.patches[mirrors.patches_of(mirror as usize)]
                .iter()
                .all(|patch| solids.contains(&patch.solid))
        };
        let is_of_prism = |edge: &Edge| {
            let mut half_planes = edge.wedges.iter().flat_map(|wedge| &wedge.half_planes);
            half_planes.any(|half_plane| solids.contains(&half_plane.patch.solid))
        };
        let edges: Vec<_> = edges.iter().filter(|edge| !is_of_prism(edge)).cloned().collect();
        let round_edge = |edge: &Edge| {
            let half = edge.along.truncate() * edge.length_m / 2.0;
            (edge.start.truncate() + half, half.length())
        };
        Self {
            next_corners: next_corners(&edges, mirrors.planes.len()),
            hierarchy: (!prisms.is_empty()).then(|| geometry.hierarchy.without(is_of_prisms)),
            losses: Mutex::default(),
            round_prisms: Discs::new(prisms.iter().map(|prism| (prism.centre, prism.radius_m))),
            round_edges: Discs::new(edges.iter().map(round_edge)),
            edges,
            prisms,
        }
    }

    /// A table with an entry for each edge, which all links with an end at this position share. It starts as
    /// zeros. `is_vertical` says for which antennas it is.
    pub(crate) fn losses_to_edges(&self, position: DVec3, is_vertical: bool) -> Arc<[AtomicU8]> {
        let mut losses = self.losses.lock().unwrap_or_else(PoisonError::into_inner);
        if losses.len() * (self.edges.len() + ENTRY_BYTES) > MAX_LOSS_BYTES {
            losses.clear();
        }
        let entry = losses.entry((position.to_array().map(f64::to_bits), is_vertical));
        Arc::clone(entry.or_insert_with(|| self.edges.iter().map(|_| AtomicU8::new(0)).collect()))
    }
}
