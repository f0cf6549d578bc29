// What the host and the kernels share. Positions are relative to the building's centre.

struct Params {
    anchor: vec3f,
    wavenumber_per_m: f32,
    half_size_m: vec3f,
    // The distance at which free-space loss reaches the loss limit.
    max_range_m: f32,
    cells_per_m: vec3f,
    // How far the link's ends were moved to break ties.
    nudge_m: f32,
    cells: vec3u,
    max_interactions: u32,
    // The number of tiles along x and y. A tile is 8 × 8 cells of one layer.
    tiles: vec2u,
    max_reflections: u32,
    target_count: u32,
    // A ray counts as reaching all grid cells within `margin_m` + `margin_per_m` × its length.
    margin_m: f32,
    margin_per_m: f32,
    // A ray is followed until its loss exceeds the path-loss limit by this amplitude factor.
    range_margin: f32,
    // The number 2, hidden from the compiler so that it cannot unroll `check_loops`.
    two: u32,
    // The complex polarisation vector (dipole axis) of the anchor's antenna.
    // It is used if `is_polarised` is 1, and else the antenna is vertical.
    polarisation_real: vec3f,
    is_polarised: u32,
    polarisation_imaginary: vec3f,
    // 1 if the cross-polar component counts when a path is tested against the path-loss limit, else 0.
    cross_weight: f32,
    // The half-width of the band round the horizon in which rays are densest: see the engine's `launch.rs`.
    horizon_sine: f32,
    // How far every patch is widened, so that no ray slips between two.
    seam_m: f32,
    // The heights of the floor and the ceiling of the anchor's storey, those of their far faces, and their
    // mirrors.
    storey_z: vec2f,
    outer_z: vec2f,
    slabs: vec2u,
    // The grid of `windows` in each storey. It has no cells if there are none.
    window_cells: vec2u,
    windows_per_m: vec2f,
    // The corners of the box round the receiver points.
    points_low: vec2f,
    points_high: vec2f,
    storey: u32,
    // The weight of a ray that survives Russian roulette, or 0 if rays look for all paths.
    rays_per_survivor: f32,
    // The numbers of what casts soft shadows.
    prism_count: u32,
    edge_count: u32,
}

struct Counters {
    // The number of items that the running kernel has queued, and of those that it reads.
    queued: atomic<u32>,
    waiting: u32,
    // The number of times that a queue's output has become its input.
    advances: u32,
    faults: atomic<u32>,
    legs: atomic<u32>,
    samples: atomic<u32>,
    // For the completeness estimate: the volume that this batch's rays represent, and the part of it that
    // earlier rounds missed, each as a low and a high word.
    volumes: array<atomic<u32>, 4>,
    // The number of items in the buffers of these names. `tubes` has two halves.
    tubes: array<atomic<u32>, 2>,
    stops: atomic<u32>,
    turns: atomic<u32>,
    profiles: atomic<u32>,
    arrivals: atomic<u32>,
}

const QUEUE_FULL = 1u;
const TABLE_FULL = 2u;
const LOOP_CUT_SHORT = 4u;
const PATHS_FULL = 8u;

// A box of the BVH, in depth-first order.
// `skip` is the node after its subtree; in a leaf, `mirror` is the index of a reflecting plane.
struct Node {
    low: vec3f,
    skip: u32,
    high: vec3f,
    mirror: u32,
}

const NO_MIRROR = 0xffffffffu;

// The plane normal·x = offset, with a look-up grid of bins over its 2D coordinates (u, v) that
// finds its patches.
struct Mirror {
    normal: vec3f,
    offset: f32,
    u_axis: vec3f,
    first_bin: u32,
    v_axis: vec3f,
    padding: u32,
    bins_low: vec2f,
    bins_per_m: vec2f,
    bins: vec2u,
    more_padding: vec2u,
}

// A convex polygon of wall, slab or solid: the part of its plane where per_u·u + per_v·v + constant is not
// negative in any component.
struct Patch {
    per_u: vec4f,
    per_v: vec4f,
    constant: vec4f,
    surface: u32,
    // The number of the solid that the patch bounds, or 0 for a sheet (a wall or slab).
    solid: u32,
    // Whether the patch's front is opposite to the mirror's normal.
    is_flipped: u32,
    padding: u32,
}

// A surface has three tables of `steps + 1` rows, by the cosine of the angle of incidence: reflection at its
// front, reflection at its back, and transmission. In a solid, the refractive index is 1 + excess_index −
// j·extinction.
struct Response {
    first_row: u32,
    steps: u32,
    transmissions: u32,
    excess_index: f32,
    extinction: f32,
}

struct Row {
    // Re TE, Im TE, Re TM and Im TM.
    coefficients: array<f32, 4>,
    // The excess delay, as a distance in air.
    excess_m: f32,
}

// An entry of the hash table: a reflection sequence, or the grid cells that the sequence `parent` reaches in
// one half tile (8 × 4 cells).
struct Slot {
    key: atomic<u32>,
    parent: u32,
    cells: atomic<u32>,
    // `cells` as it was when the current round of rays began.
    known_cells: u32,
}

// A path that is longer than `early_m` may have this loss, less so much for each reflection.
struct Cutoff {
    early_m: f32,
    max_loss_db: f32,
    db_per_reflection: f32,
}

// A kernel's input: a ray's launch direction, or a receiver point with its grid cell and its link's cutoff.
// `cell` is 64 times the index of the 8 × 8 tile, plus the cell's index in the tile.
struct Target {
    vector: vec3f,
    cell: u32,
    cutoff: Cutoff,
    // As in a `Leg`.
    slab_transmission: f32,
}

// The `Target.cell` of a receiver point outside the grid.
const OUTSIDE = 0xffffffffu;

// A complex electric field vector without spreading, and the counts and excess delay of its interactions.
struct Wave {
    real: vec3f,
    excess_m: f32,
    imaginary: vec3f,
    reflections: u32,
    transmissions: u32,
    solids: u32,
    // The excess index and the extinction coefficient, summed over the solids that the wave is inside.
    medium: vec2f,
}

// A straight run of a ray, from the anchor or a reflection.
struct Leg {
    origin: vec3f,
    travelled_m: f32,
    direction: vec3f,
    sequence: u32,
    wave: Wave,
    mirror: u32,
    // The distance at which the leg leaves the anchor's storey. It is 0 if the ray has left, or need not.
    exit_m: f32,
    // The number of rays that the leg represents.
    weight: f32,
    // The most of the ray's field that a slab transmits. It is negative if the ray loses the roulette.
    slab_transmission: f32,
}

struct Pair {
    point: u32,
    sequence: u32,
}

// An evaluated path. `received` and `cross` are E·θ̂ and E·φ̂.
struct Arrival {
    departure: vec3f,
    length_m: f32,
    direction: vec3f,
    excess_m: f32,
    received: vec2f,
    signature: f32,
    // Reflections in the low byte, transmissions in the next, and the receiver point's index in
    // the high 16 bits.
    numbers: u32,
    cross: vec2f,
    diffractions: u32,
    padding: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> counters: Counters;
// The workgroup counts of the next indirect dispatch.
@group(0) @binding(2) var<storage, read_write> dispatch: array<u32, 3>;
@group(0) @binding(3) var<storage> nodes: array<Node>;
@group(0) @binding(4) var<storage> mirrors: array<Mirror>;
// Bin b holds the patches listed from bins[bins[b]] up to bins[bins[b + 1]], walls and slabs before solids.
@group(0) @binding(5) var<storage> bins: array<u32>;
@group(0) @binding(6) var<storage> patches: array<Patch>;
@group(0) @binding(7) var<storage> responses: array<Response>;
@group(0) @binding(8) var<storage> rows: array<Row>;
// The hash table of reflection sequences and the cells that they reach. Its length is a power of two.
@group(0) @binding(9) var<storage, read_write> slots: array<Slot>;
// Launch directions, or receiver points sorted by their cell of the grid or of the plan.
@group(0) @binding(10) var<storage> targets: array<Target>;
@group(0) @binding(11) var<storage, read_write> legs: array<Leg>;
@group(0) @binding(12) var<storage, read_write> pairs: array<Pair>;
@group(0) @binding(13) var<storage, read_write> arrivals: array<Arrival>;
// The cutoffs for waves that pass each cell of a grid, by storey, row and column.
@group(0) @binding(14) var<storage> windows: array<Cutoff>;
// The heights of each storey's floor and ceiling.
@group(0) @binding(15) var<storage> storeys: array<vec2f>;
