// The rays that look only for the paths that beams do not find, with Russian roulette for those that are too
// weak to cross a slab.

// A ray has left the storey this far beyond the far face of a slab, which is well above rounding.
const BEYOND_FACE_M = 1e-3;
// Of the legs of a roulette survivor that stay in the storey, one in this many is a sample of paths found.
const LEGS_PER_SAMPLE = 32u;

fn is_leaving_scope() -> bool {
    return params.rays_per_survivor > 0.0;
}

fn is_in_storey(z: f32) -> bool {
    return params.storey_z.x <= z && z <= params.storey_z.y;
}

// Whether beams reflect in a mirror: it is vertical, or horizontal and in the storey.
fn is_mirror_of_beams(mirror: u32) -> bool {
    let normal = mirrors[mirror].normal;
    let is_horizontal = all(abs(normal.xy) < vec2(RIGHT_ANGLE_COSINE));
    return abs(normal.z) < RIGHT_ANGLE_COSINE || (is_horizontal && is_in_storey(mirrors[mirror].offset * normal.z));
}

// Whether beams find a sequence's paths to the points in the storey.
fn is_sequence_of_beams(sequence: u32) -> bool {
    var is_of_beams = is_leaving_scope();
    for (var node = sequence; is_of_beams && node != DIRECT; node = slots[node].parent) {
        is_of_beams = is_mirror_of_beams(last_mirror(node));
    }
    return is_of_beams;
}

// The distance at which a ray in the storey has left it.
fn exit_of_m(ray: Ray) -> f32 {
    let face_z = select(params.outer_z.x, params.outer_z.y, ray.direction.z > 0.0);
    return min(abs((face_z - ray.origin.z) * finite_inverse(ray.direction).z), 1e9) + BEYOND_FACE_M;
}

// Whether a leg's wave is in the storey after this distance, and too weak to cross a slab.
fn is_confined(leg: Leg, distance_m: f32, wave: Wave) -> bool {
    let range_m = sqrt(power(wave)) * abs(leg.slab_transmission) * params.max_range_m * params.range_margin;
    let can_pass = interactions(wave) < params.max_interactions && range_m > leg.travelled_m + leg.exit_m;
    // A wave inside a slab has already had that slab's loss.
    let z = leg.origin.z + leg.direction.z * distance_m + sign(leg.direction.z) * params.nudge_m;
    return distance_m < leg.exit_m && is_in_storey(z) && !can_pass;
}

fn is_survivor(leg: Leg) -> bool {
    return leg.slab_transmission > 0.0;
}
