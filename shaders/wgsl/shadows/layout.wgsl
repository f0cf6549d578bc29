// What the host and the kernels of soft shadows share.

// The thresholds of the search. The host's copies give their reasons.
const MIN_FIELD_OF_DIRECT = 0.05f;
const MAX_OBSTACLES = 3u;
const MAX_DETOUR_M = 10.0f;
const MAX_FURNISHED_DETOUR_M = 1.5f;
const MIN_BENT_FIELD = 1e-3f;
const STAND_OFF_M = 5e-4f;
const DEPTH_PER_FRESNEL_RADIUS = 0.5f;

// The edges that one invocation of `bend` tries.
const EDGES_PER_INVOCATION = 32u;
// Two ends, two edges of walls, and three corners for each prism.
const MAX_VERTICES = 13u;
// The most bypasses that a route can list as taken.
const MAX_TAKEN = 24u;

// An upright prism. `outline` and `corners` are ranges of `outlines`: its footprint, anticlockwise, and the
// convex vertices of that, each moved out by `STAND_OFF_M`.
struct Prism {
    centre: vec2f,
    outline: vec2u,
    corners: vec2u,
    radius_m: f32,
    floor_z: f32,
    top_z: f32,
    ceiling_z: f32,
    surface: u32,
    padding: u32,
}

// A diffracting edge of a wall, a slab or a mesh.
struct Edge {
    start: vec3f,
    length_m: f32,
    along: vec3f,
    // The wedge index n. Where a door leaf or a pane meets its wall, it is 2 and there are two half-planes.
    wedge_index: f32,
    // The mirrors that contain the edge, and then NO_MIRROR.
    mirrors: vec4u,
    // A range of `half_planes`, from the n-face to the 0-face.
    half_planes: vec2u,
    // The corners at the other ends of its faces, and then NONE.
    next_corners: vec2u,
}

struct HalfPlane {
    normal: vec3f,
    surface: u32,
    // The unit vector in the half-plane that points away from the edge.
    inward: vec3f,
    // 1 if it is a wedge by itself.
    is_alone: u32,
}

// See the engine's `physics/diffraction.rs`.
struct Diffraction {
    angles_rad: vec2f,
    edge: u32,
    cosine: f32,
    kl: f32,
    padding: u32,
}

// An end of a route, or a corner at which it bends.
struct Vertex {
    position: vec3f,
    // The index of the prism whose corner this is, or ON_EDGE plus an index in `BentRoute.diffractions`.
    // NONE for an end.
    owner: u32,
}

const ON_EDGE = 0x80000000u;

// A route of the direct wave to a receiver point. With two vertices it is straight.
struct BentRoute {
    vertices: array<Vertex, MAX_VERTICES>,
    diffractions: array<Diffraction, 2>,
    // The product of the factors for the prisms that it bends round.
    screens: vec2f,
    vertex_count: u32,
    point: u32,
    // About the most that the bends leave of the free field.
    bent_field: f32,
    obstacles: u32,
    // The least that any path to the point must have of the free field.
    min_field: f32,
    // What strings of more than three corners are longer than the legs between those that are listed.
    extra_m: f32,
    // The bypasses that other routes take first, each as three times its prism plus its way.
    taken: array<u32, MAX_TAKEN>,
    taken_count: u32,
    padding: array<u32, 3>,
}

@group(0) @binding(27) var<storage> prisms: array<Prism>;
@group(0) @binding(28) var<storage> outlines: array<vec2f>;
@group(0) @binding(29) var<storage> edges: array<Edge>;
@group(0) @binding(30) var<storage> half_planes: array<HalfPlane>;
// The Faddeeva function w(x·exp(3πj/4)), in even steps of x from 0 to `FADDEEVA_END`.
@group(0) @binding(31) var<storage> faddeeva_table: array<vec2f>;
@group(0) @binding(32) var<storage, read_write> routes: array<BentRoute>;

const FADDEEVA_END = 4.0f;
