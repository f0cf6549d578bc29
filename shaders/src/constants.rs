//! The constants that the host and the kernels share. A test compares them with those in the WGSL.

/// A bit of `Counters::faults`: a queue has overflowed.
pub const QUEUE_FULL: u32 = 1;
/// A bit of `Counters::faults`: the hash table has no free slot for a key.
pub const TABLE_FULL: u32 = 2;
/// A bit of `Counters::faults`: the adapter ended a shader's loops early.
pub const LOOP_CUT_SHORT: u32 = 4;
/// A bit of `Counters::faults`: the receiver points have more paths than their buffers hold.
pub const PATHS_FULL: u32 = 8;

/// The `Target::cell` of a receiver point outside the grid.
pub const OUTSIDE: u32 = u32::MAX;

/// The end of a list.
pub const NONE: u32 = u32::MAX;
/// The bit of `Tube::kind` that is set for a ray that leaves the anchor downward.
pub const LEAVES_DOWNWARD: u32 = 16;
/// The widest beam. One row of a table of losses holds for all its directions.
pub const MAX_WIDTH_RAD: f64 = 0.025;
/// Tubes overlap by this fraction of a climb, which is some tens of f32's roundings.
pub const OVERLAP: f32 = 4e-6;

/// The tables of least losses are in 32nds of a decibel.
pub const PER_DB: f32 = 32.0;
/// The loss where there is no way, which is beyond any limit.
pub const NO_WAY: u16 = u16::MAX;
/// Slopes are tabulated by the upper bits of the f32 form of tangent + this, which spaces flat ones evenly,
/// and gives steep ones eight steps to an octave.
pub const FLAT_TANGENT: f32 = 0.125;
/// The lower bits of that form, which a step leaves out.
pub const SLOPE_SHIFT: u32 = 20;
/// The steps of slope, of which the last goes up to the vertical.
pub const SLOPE_STEPS: usize = 48;
/// A tube lies within one *grade* of several steps of slope.
pub const GRADES: usize = 8;
/// The rows of a column's table, from normal to grazing incidence in plan.
pub const AZIMUTHS: usize = 64;
/// The numbers of bounces that are tabulated. No limit allows the last.
pub const BOUNCE_COUNTS: usize = 66;

/// A diffracted path is kept if it has this fraction of the direct path's field: −26 dB (chosen here).
/// Leaving out a weaker one changes their sum by less than 0.5 dB.
pub const MIN_FIELD_OF_DIRECT: f64 = 0.05;
/// The most obstacles that a route bends round: prisms, and the edges of walls, which count once.
pub const MAX_OBSTACLES: u32 = 3;
/// The longest detour over the edges of walls (chosen here). It bounds the work for a link in a large
/// building.
pub const MAX_DETOUR_M: f64 = 10.0;
/// A route over the edges of walls also bends round prisms if its detour is under this (chosen here).
pub const MAX_FURNISHED_DETOUR_M: f64 = 1.5;
/// A route is not tried if its bends alone leave less than this of the free field: −60 dB.
pub const MIN_BENT_FIELD: f64 = 1e-3;
/// A route round a prism keeps this far from it. It then passes through whatever touches the prism, and
/// cannot slip along the seam.
pub const STAND_OFF_M: f64 = 5e-4;
/// A prism's transmission is taken at least this fraction of the first Fresnel zone's radius inside its
/// silhouette (chosen here). A ray that clips a corner says nothing of the wave, which is as wide as that zone.
pub const DEPTH_PER_FRESNEL_RADIUS: f64 = 0.5;
/// The edges that one invocation tries.
pub const EDGES_PER_INVOCATION: u32 = 32;
/// The device's table of the Faddeeva function ends here, where its asymptotic series takes over.
pub const FADDEEVA_END: f64 = 4.0;
