// What the host and the kernels of 2.5D beam tracing share. Heights run from 0 at the floor to 1 at the ceiling.

// The end of a list, or the twin of a side on the hull.
const NONE = 0xffffffffu;
// The most stops that a route may have.
const MAX_STOPS = 128u;
// The widest beam.
const MAX_WIDTH_RAD = 0.025f;
// Tubes overlap by this fraction of a climb.
const OVERLAP = 4e-6f;

// The form of the tables of least losses: see the engine's `bounds.rs`.
const PER_DB = 32.0f;
const NO_WAY = 0xffffu;
const GRADES = 8u;
const AZIMUTHS = 64u;
const BOUNCE_COUNTS = 66u;
const FLAT_TANGENT = 0.125f;
const SLOPE_SHIFT = 20u;
const SLOPE_STEPS = 48u;

// Side k of cell c of the triangulation has the number 3c + k. Its line is normal·x = offset, with the normal
// pointing out of the cell.
struct Side {
    normal: vec2f,
    start: vec2f,
    end: vec2f,
    // The cell's third corner.
    opposite: vec2f,
    // The range of `levels` that its column has.
    levels: vec2u,
    offset: f32,
    // The same side of the neighbouring cell.
    twin: u32,
    mirror: u32,
    zone: u32,
    // Whether it has a column or borders on another zone.
    is_boundary: u32,
    padding: u32,
}

// A range of phases in which a column is the same. It comes again after each period.
struct Level {
    phases: vec2f,
    period: f32,
    // The index in `losses` of its table by azimuth, transmission or reflection, and grade.
    first_loss: u32,
    transmissions: u32,
    padding: u32,
}

// What lies over a cell.
struct Zone {
    // A range of `ledges`, lowest first.
    ledges: vec2u,
    // The furthest that a beam can go in the zone.
    reach_m: f32,
    // The solid that fills it from the floor up, if its loss is not 0.
    solid_top: f32,
    loss_per_m: f32,
    is_tilted: u32,
}

// A horizontal mirror between floor and ceiling, such as a table's top.
struct Ledge {
    height: f32,
    mirror: u32,
    // The index in `losses` of its table by the way that a ray comes, and grade.
    first_loss: u32,
}

// The directions anticlockwise from `right` to `left`, as seen from the anchor's image in the walls so far.
struct Beam {
    apex: vec2f,
    right: vec2f,
    left: vec2f,
    // The side by which it enters its first cell, and the one by which a piece leaves its last.
    entry: u32,
    exit: u32,
    // Its last stop, and its first tube.
    stop: u32,
    stop_count: u32,
    tubes: u32,
    padding: u32,
}

// See the engine's `cpu/plan/tube.rs`.
struct Tube {
    slopes: vec2f,
    start: f32,
    lead: f32,
    loss: i32,
    // From the lowest bit: the grade (3 bits), the way from its origin (1), `LEAVES_DOWNWARD`, and from bits 8
    // and 16 its reflections and interactions.
    kind: u32,
    turn: u32,
    next: u32,
}

// The bit that is set for a ray that leaves the anchor downward.
const LEAVES_DOWNWARD = 16u;

// A boundary that a beam has come to by a side, and the stop before.
struct Stop {
    side: u32,
    before: u32,
}

// The bit of `Stop.side` that is set for a reflection.
const REFLECTS = 0x80000000u;

// A reflection from a ledge, after a climb from the anchor and so many stops.
struct Turn {
    climb: f32,
    height: f32,
    mirror: u32,
    stops: u32,
    before: u32,
}

// A candidate path: a beam's route to a receiver point in a zone, with a climb and its last turn.
struct Profile {
    apex: vec2f,
    climb: f32,
    stop: u32,
    turn: u32,
    zone: u32,
    // `LEAVES_DOWNWARD`, the number of stops from bit 8, and the receiver point's index from bit 16.
    numbers: u32,
    reflections: u32,
}

@group(0) @binding(16) var<storage> sides: array<Side>;
@group(0) @binding(17) var<storage> levels: array<Level>;
@group(0) @binding(18) var<storage> zones: array<Zone>;
@group(0) @binding(19) var<storage> ledges: array<Ledge>;
// The losses of bounces by number, way and grade, then by step of slope, way and number, and then the tables
// of the levels and the ledges.
@group(0) @binding(20) var<storage> losses: array<i32>;
// Cell c has the `targets` from cell_starts[c] up to the next.
@group(0) @binding(21) var<storage> cell_starts: array<u32>;
@group(0) @binding(22) var<storage, read_write> beams: array<Beam>;
@group(0) @binding(23) var<storage, read_write> tubes: array<Tube>;
@group(0) @binding(24) var<storage, read_write> stops: array<Stop>;
@group(0) @binding(25) var<storage, read_write> turns: array<Turn>;
@group(0) @binding(26) var<storage, read_write> profiles: array<Profile>;
