//! The bounding volume hierarchy (BVH), which finds the mirrors (reflecting planes) that a ray may meet.
//!
//! The `bvh` crate builds a binary tree by the surface area heuristic. The CPU reads it as a 16-wide BVH in
//! SIMD. The GPU reads it as a threaded list with skip links, which needs no stack.

use bvh::aabb::{Aabb, Bounded};
use bvh::bounding_hierarchy::BHShape;
use bvh::bvh::{Bvh, BvhNode};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};
use glam::Vec3;
use wavewalk_shaders::layout::Node;

use super::NO_MIRROR;

/// The number of children of a wide node.
const WIDTH: usize = 16;
/// This bit of a child's index is set if the child is another BVH node, and clear if it is a leaf's mirror.
const INNER: u32 = 1 << 31;
/// The BVH's boxes are padded by this fraction of the building's size: about thirty times f32's epsilon.
const PADDING: f32 = 4e-6;

/// The part of a ray between two distances from its origin.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub(crate) origin: Vec3,
    pub(crate) direction: Vec3,
    pub(crate) from_m: f32,
    pub(crate) to_m: f32,
}

/// A leaf of the BVH: the box round neighbouring patches (polygons) of one mirror (reflecting plane).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Panel {
    pub(crate) mirror: u32,
    pub(crate) low: Vec3,
    pub(crate) high: Vec3,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct WideNode {
    /// For each axis, the low and the high bounds.
    bounds: [[[f32; WIDTH]; 2]; 3],
    children: [u32; WIDTH],
}

pub(crate) struct Hierarchy {
    wide: Vec<WideNode>,
    /// The binary tree in depth-first order. A leaf names its mirror, and `skip` is the node after a subtree.
    pub(crate) threaded: Vec<Node>,
}

impl Hierarchy {
    pub(crate) fn new(panels: Vec<Panel>) -> Self {
        let size_m = panels
            .iter()
            .map(|panel| panel.low.abs().max(panel.high.abs()).max_element())
            .fold(10.0, f32::max);
        let mut leaves: Vec<_> = panels.into_iter().map(|panel| Leaf::new(panel, PADDING * size_m)).collect();
        let tree = Bvh::build(&mut leaves);
        let mut hierarchy = Self { wide: Vec::new(), threaded: Vec::new() };
        let everything = leaves.iter().fold(Aabb::empty(), |all, leaf| all.join(&leaf.bounds));
        hierarchy.thread(&tree, &leaves, 0, everything);
        hierarchy.widen(0);
        hierarchy
    }

    /// The hierarchy of all other mirrors, of which there must be one.
    pub(crate) fn without(&self, is_left_out: impl Fn(u32) -> bool) -> Self {
        let leaves =
            self.threaded.iter().filter(|node| node.mirror != NO_MIRROR && !is_left_out(node.mirror));
        let panel = |&Node { low, high, mirror, .. }| Panel { mirror, low: low.into(), high: high.into() };
        Self::new(leaves.map(panel).collect())
    }

    /// The mirrors with a box within `margin_m` of a position. One with several boxes may come more than once.
    pub(super) fn mirrors_near(&self, position: Vec3, margin_m: f32) -> impl Iterator<Item = u32> {
        let is_near = move |node: &Node| {
            (Vec3::from(node.low) - position).max(position - Vec3::from(node.high)).max_element() <= margin_m
        };
        let next = move |&index: &usize| {
            let node = &self.threaded[index];
            Some(if is_near(node) { index + 1 } else { node.skip as usize })
                .filter(|&next| next < self.threaded.len())
        };
        let visited = std::iter::successors(Some(0), next).map(|index| &self.threaded[index]);
        visited.filter(move |node| node.mirror != NO_MIRROR && is_near(node)).map(|node| node.mirror)
    }

    /// Appends a subtree to the threaded list.
    fn thread(&mut self, tree: &Bvh<f32, 3>, leaves: &[Leaf], node: usize, bounds: Aabb<f32, 3>) {
        let index = self.threaded.len();
        self.threaded.push(Node {
            low: bounds.min.into(),
            high: bounds.max.into(),
            skip: 0,
            mirror: NO_MIRROR,
        });
        match tree.nodes[node] {
            BvhNode::Leaf { shape_index, .. } => self.threaded[index].mirror = leaves[shape_index].mirror,
            BvhNode::Node { child_l_index, child_l_aabb, child_r_index, child_r_aabb, .. } => {
                self.thread(tree, leaves, child_l_index, child_l_aabb);
                self.thread(tree, leaves, child_r_index, child_r_aabb);
            }
        }
        self.threaded[index].skip = self.threaded.len() as u32;
    }

    /// Collapses a subtree into a wide node, and returns its index.
    /// The inner node of largest area is replaced by its two children until the wide node has sixteen.
    fn widen(&mut self, root: usize) -> u32 {
        let mut members = vec![root];
        while members.len() < WIDTH {
            let inner = (0..members.len()).filter(|&lane| self.threaded[members[lane]].mirror == NO_MIRROR);
            let area = |lane: &usize| surface_area(&self.threaded[members[*lane]]);
            let Some(largest) = inner.max_by(|a, b| area(a).total_cmp(&area(b))) else { break };
            members[largest] += 1;
            members.push(self.threaded[members[largest]].skip as usize);
        }
        let index = self.wide.len();
        let empty = [[f32::INFINITY; WIDTH], [f32::NEG_INFINITY; WIDTH]];
        self.wide.push(WideNode { bounds: [empty; 3], children: [0; WIDTH] });
        for (lane, member) in members.into_iter().enumerate() {
            let Node { low, high, mirror, .. } = self.threaded[member];
            self.wide[index].children[lane] =
                if mirror == NO_MIRROR { INNER | self.widen(member) } else { mirror };
            for (axis, bounds) in self.wide[index].bounds.iter_mut().enumerate() {
                (bounds[0][lane], bounds[1][lane]) = (low[axis], high[axis]);
            }
        }
        index as u32
    }

    /// Visits each mirror (reflecting plane), other than the two `skipped`, with a box that the segment
    /// touches. A mirror with several boxes may be visited more than once.
    #[inline(always)]
    pub(crate) fn for_each_near<S: Simd>(
        &self,
        simd: S,
        Segment { origin, direction, from_m, to_m }: Segment,
        skipped: [u32; 2],
        stack: &mut Vec<u32>,
        mut visit: impl FnMut(u32),
    ) {
        // A finite inverse keeps 0·∞ out of the slab test.
        let inverse = direction.recip().clamp(Vec3::splat(-1e20), Vec3::splat(1e20));
        let mut node = &self.wide[0];
        loop {
            let (mut enter, mut leave) = (f32x16::splat(simd, from_m), f32x16::splat(simd, to_m));
            for (axis, bounds) in node.bounds.iter().enumerate() {
                let near = usize::from(inverse[axis] < 0.0);
                enter =
                    enter.max((f32x16::load_array_ref(simd, &bounds[near]) - origin[axis]) * inverse[axis]);
                leave = leave
                    .min((f32x16::load_array_ref(simd, &bounds[1 - near]) - origin[axis]) * inverse[axis]);
            }
            let children = u32x16::load_array_ref(simd, &node.children);
            let is_skipped = children.simd_eq(skipped[0]) | children.simd_eq(skipped[1]);
            let mut touched = (enter.simd_le(leave) & !is_skipped).to_bitmask();
            while touched != 0 {
                let child = node.children[touched.trailing_zeros() as usize % WIDTH];
                touched &= touched - 1;
                if child & INNER == 0 { visit(child) } else { stack.push(child & !INNER) }
            }
            let Some(next) = stack.pop() else { return };
            node = &self.wide[next as usize];
        }
    }
}

fn surface_area(node: &Node) -> f32 {
    let size = Vec3::from(node.high) - Vec3::from(node.low);
    size.x * size.y + size.y * size.z + size.z * size.x
}

struct Leaf {
    mirror: u32,
    bounds: Aabb<f32, 3>,
    node: usize,
}

impl Leaf {
    fn new(panel: Panel, padding_m: f32) -> Self {
        let (low, high) = ((panel.low - padding_m).to_array(), (panel.high + padding_m).to_array());
        Self { mirror: panel.mirror, bounds: Aabb::with_bounds(low.into(), high.into()), node: 0 }
    }
}

impl Bounded<f32, 3> for Leaf {
    fn aabb(&self) -> Aabb<f32, 3> {
        self.bounds
    }
}

impl BHShape<f32, 3> for Leaf {
    fn set_bh_node_index(&mut self, node: usize) {
        self.node = node;
    }

    fn bh_node_index(&self) -> usize {
        self.node
    }
}
