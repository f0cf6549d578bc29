//! The ray engine's compute shaders. Internal to wavewalk.
//!
//! Out: the WGSL [`SOURCE`], its [`Kernel`]s with the buffers that each binds, and in [`layout`]
//! the structs that it shares with the host. The stages are 2.5D beam tracing (`plan/`), shooting and bouncing
//! rays with the image method (`rays/`), and soft shadows (`shadows/`). Each has a twin in the engine's `cpu`
//! module, whose comments explain the method.

pub mod constants;
pub mod layout;

/// One module with all kernels. WGSL has no imports, so the files are joined.
pub const SOURCE: &str = concat!(
    include_str!("../wgsl/layout.wgsl"),
    include_str!("../wgsl/queue.wgsl"),
    include_str!("../wgsl/geometry.wgsl"),
    include_str!("../wgsl/wave.wgsl"),
    include_str!("../wgsl/cutoffs.wgsl"),
    include_str!("../wgsl/arrival.wgsl"),
    include_str!("../wgsl/plan/layout.wgsl"),
    include_str!("../wgsl/plan/tubes.wgsl"),
    include_str!("../wgsl/plan/beams.wgsl"),
    include_str!("../wgsl/plan/profiles.wgsl"),
    include_str!("../wgsl/plan/field.wgsl"),
    include_str!("../wgsl/rays/sequences.wgsl"),
    include_str!("../wgsl/rays/leaving.wgsl"),
    include_str!("../wgsl/rays/discover.wgsl"),
    include_str!("../wgsl/rays/candidates.wgsl"),
    include_str!("../wgsl/rays/refine.wgsl"),
    include_str!("../wgsl/rays/evaluate.wgsl"),
    include_str!("../wgsl/shadows/layout.wgsl"),
    include_str!("../wgsl/shadows/diffraction.wgsl"),
    include_str!("../wgsl/shadows/prism.wgsl"),
    include_str!("../wgsl/shadows/silhouette.wgsl"),
    include_str!("../wgsl/shadows/routes.wgsl"),
    include_str!("../wgsl/shadows/soften.wgsl"),
);

/// Invocations in a workgroup, for every kernel but [`Kernel::Advance`] and [`Kernel::Collect`].
pub const WORKGROUP_SIZE: u32 = 64;

/// A buffer, numbered as it is bound in group 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the WGSL declares and explains each")]
pub enum Binding {
    Params,
    Counters,
    Dispatch,
    Nodes,
    Mirrors,
    Bins,
    Patches,
    Responses,
    Rows,
    Slots,
    Targets,
    Legs,
    Pairs,
    Arrivals,
    Windows,
    Storeys,
    Sides,
    Levels,
    Zones,
    Ledges,
    Losses,
    CellStarts,
    Beams,
    Tubes,
    Stops,
    Turns,
    Profiles,
    Prisms,
    Outlines,
    Edges,
    HalfPlanes,
    FaddeevaTable,
    Routes,
}

/// An entry point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Makes what the last kernel queued the next one's input, and sizes its dispatch.
    Advance,
    /// Queues the first leg (straight run) of a ray from the anchor, for each launch direction.
    Launch,
    /// Follows each queued leg of a ray, records the grid cells that it reaches, and queues its reflections.
    Discover,
    /// Ends a round of rays: the cells that it reached become known, so the next round does not
    /// count them as missed.
    Commit,
    /// Pairs each receiver point with each reflection sequence whose rays reached the point's grid cell.
    Gather,
    /// Keeps the pairs of receiver point and reflection sequence for which the image method finds a path.
    Refine,
    /// Computes each path's field and delay.
    Evaluate,
    /// Cuts each queued beam into the pieces that meet one boundary each.
    Divide,
    /// Lists the profiles to each piece's receiver points, and queues its reflection and its transmission.
    Meet,
    /// Makes the profiles so far the input of [`Kernel::Field`], and sizes its dispatch.
    Collect,
    /// Computes the field and the delay along each profile.
    Field,
    /// Queues the straight route to each receiver point.
    Aim,
    /// Queues the routes over the edges of walls, for each waiting straight route.
    Bend,
    /// Queues the routes that bend round a prism where a waiting route goes through it.
    Bypass,
    /// Computes the field along each waiting route, and queues it again if it may bend further.
    Soften,
}

impl Kernel {
    /// All kernels, in the order of their discriminants.
    pub const ALL: [Self; 15] = [
        Self::Advance,
        Self::Launch,
        Self::Discover,
        Self::Commit,
        Self::Gather,
        Self::Refine,
        Self::Evaluate,
        Self::Divide,
        Self::Meet,
        Self::Collect,
        Self::Field,
        Self::Aim,
        Self::Bend,
        Self::Bypass,
        Self::Soften,
    ];

    /// The name of the kernel's function in WGSL.
    pub fn entry_point(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The buffers that the kernel uses.
    pub fn bindings(self) -> &'static [Binding] {
        use Binding::*;
        match self {
            Self::Advance | Self::Collect => &[Counters, Dispatch],
            Self::Launch => &[Params, Counters, Targets, Legs],
            Self::Discover => &[
                Params, Counters, Nodes, Mirrors, Bins, Patches, Responses, Rows, Slots, Legs, Windows,
                Storeys,
            ],
            Self::Commit => &[Slots],
            Self::Gather => &[Params, Counters, Mirrors, Slots, Targets, Pairs],
            Self::Refine => &[Params, Counters, Mirrors, Bins, Patches, Slots, Targets, Pairs],
            Self::Evaluate => &[
                Params, Counters, Nodes, Mirrors, Bins, Patches, Responses, Rows, Slots, Targets, Pairs,
                Arrivals,
            ],
            Self::Aim => &[Params, Counters, Targets, Routes],
            Self::Bend => &[Params, Counters, Targets, Edges, HalfPlanes, Routes],
            Self::Bypass => {
                &[Params, Counters, Responses, Rows, Targets, Prisms, Outlines, FaddeevaTable, Routes]
            }
            Self::Soften => &[
                Params,
                Counters,
                Nodes,
                Mirrors,
                Bins,
                Patches,
                Responses,
                Rows,
                Targets,
                Arrivals,
                Prisms,
                Outlines,
                Edges,
                HalfPlanes,
                FaddeevaTable,
                Routes,
            ],
            Self::Divide => &[Params, Counters, Windows, Sides, Zones, Ledges, Losses, Beams, Tubes, Turns],
            Self::Meet => &[
                Params, Counters, Targets, Windows, Sides, Levels, Zones, Losses, CellStarts, Beams, Tubes,
                Stops, Turns, Profiles,
            ],
            Self::Field => &[
                Params, Counters, Nodes, Mirrors, Bins, Patches, Responses, Rows, Targets, Arrivals, Sides,
                Zones, Ledges, Stops, Turns, Profiles,
            ],
        }
    }
}
