//! The ray engine's compute shaders. Internal to wavewalk.
//!
//! Out: the WGSL [`SOURCE`], its [`Kernel`]s with the buffers that each binds, and in [`layout`]
//! the structs that it shares with the host. Each stage has a twin of the same name in the
//! engine's `cpu` module, whose comments explain the method.

pub mod layout;

/// One module with all kernels. WGSL has no imports, so the files are joined.
pub const SOURCE: &str = concat!(
    include_str!("../wgsl/layout.wgsl"),
    include_str!("../wgsl/queue.wgsl"),
    include_str!("../wgsl/geometry.wgsl"),
    include_str!("../wgsl/wave.wgsl"),
    include_str!("../wgsl/sequences.wgsl"),
    include_str!("../wgsl/discover.wgsl"),
    include_str!("../wgsl/candidates.wgsl"),
    include_str!("../wgsl/refine.wgsl"),
    include_str!("../wgsl/evaluate.wgsl"),
);

/// Invocations in a workgroup, for every kernel but [`Kernel::Advance`].
pub const WORKGROUP_SIZE: u32 = 64;

/// A buffer, numbered as it is bound in group 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "layout.wgsl declares and explains each")]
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
}

/// An entry point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Makes what the last kernel queued the next one's input, and sizes its dispatch.
    Advance,
    /// Queues a first leg for each direction.
    Launch,
    /// Follows each leg, marks its cells and queues its reflections.
    Discover,
    /// Adds a round's marks to those that the next round is judged against.
    Commit,
    /// Queues each point with each sequence that is marked in its cell.
    Gather,
    /// Keeps the pairs that have a path.
    Refine,
    /// Computes each path's field and delay.
    Evaluate,
}

impl Kernel {
    /// In the order of their numbers.
    pub const ALL: [Self; 7] = [
        Self::Advance,
        Self::Launch,
        Self::Discover,
        Self::Commit,
        Self::Gather,
        Self::Refine,
        Self::Evaluate,
    ];

    /// Its function's name in WGSL.
    pub fn entry_point(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The buffers that it uses.
    pub fn bindings(self) -> &'static [Binding] {
        use Binding::*;
        match self {
            Self::Advance => &[Counters, Dispatch],
            Self::Launch => &[Params, Counters, Targets, Legs],
            Self::Discover => {
                &[Params, Counters, Nodes, Mirrors, Bins, Patches, Responses, Rows, Slots, Legs]
            }
            Self::Commit => &[Slots],
            Self::Gather => &[Params, Counters, Slots, Targets, Pairs],
            Self::Refine => &[Params, Counters, Mirrors, Bins, Patches, Slots, Targets, Pairs],
            Self::Evaluate => &[
                Params, Counters, Nodes, Mirrors, Bins, Patches, Responses, Rows, Slots, Targets, Pairs,
                Arrivals,
            ],
        }
    }
}
