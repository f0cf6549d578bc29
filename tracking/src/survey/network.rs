//! What a survey is given.

use glam::DVec2;

/// An anchor, or a tag at one time.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// Its x and y, if they are known.
    pub known: Option<DVec2>,
    /// Its height, which must be known: ranges between devices at similar heights hardly depend on it.
    pub z: f64,
}

/// A range between two nodes, given by their indices.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// The two nodes.
    pub ends: [usize; 2],
    /// The distance, plus the range offset of each end that is an anchor.
    pub range_m: f64,
}

/// Nodes and the ranges between them.
#[derive(Clone, Debug, Default)]
pub struct Network {
    /// The anchors, and after them the tags' positions.
    pub nodes: Vec<Node>,
    /// How many of the nodes are anchors.
    pub anchors: usize,
    /// The ranges, at most one for each pair of nodes.
    pub links: Vec<Link>,
}
