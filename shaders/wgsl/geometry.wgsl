// Rays against mirrors and their patches.

const NO_PATCH = 0xffffffffu;
// A few roundings of the dot product of two unit vectors.
const RIGHT_ANGLE_COSINE = 1e-6;

struct Ray {
    origin: vec3f,
    heading: vec3f,
}

struct Crossing {
    distance_m: f32,
    mirror: u32,
}

fn point_on(ray: Ray, distance_m: f32) -> vec3f {
    return ray.origin + ray.heading * distance_m;
}

fn bounce(ray: Ray, distance_m: f32, mirror: u32) -> Ray {
    return Ray(point_on(ray, distance_m), reflect(ray.heading, mirrors[mirror].normal));
}

fn height_over(mirror: u32, point: vec3f) -> f32 {
    return dot(mirrors[mirror].normal, point) - mirrors[mirror].offset;
}

fn commute(a: u32, b: u32) -> bool {
    return abs(dot(mirrors[a].normal, mirrors[b].normal)) < RIGHT_ANGLE_COSINE;
}

// WGSL leaves division by zero open.
fn finite_inverse(heading: vec3f) -> vec3f {
    return 1.0 / select(heading, vec3(1e-20), abs(heading) < vec3(1e-20));
}

// The first crossing after `last`, by distance and then by number, or NO_MIRROR at the leg's end.
fn next_crossing(ray: Ray, last: Crossing, length_m: f32, ends: vec2u) -> Crossing {
    let inverse = finite_inverse(ray.heading);
    var best = Crossing(length_m, NO_MIRROR);
    var index = 0u;
    while index < arrayLength(&nodes) {
        let node = nodes[index];
        let to_low = (node.low - ray.origin) * inverse;
        let to_high = (node.high - ray.origin) * inverse;
        let near = min(to_low, to_high);
        let far = max(to_low, to_high);
        let enter = max(max(near.x, near.y), max(near.z, last.distance_m));
        let leave = min(min(far.x, far.y), min(far.z, best.distance_m));
        index = select(node.skip, index + 1u, enter <= leave);
        if enter <= leave && node.mirror != NO_MIRROR && all(vec2(node.mirror) != ends) {
            let closing = dot(mirrors[node.mirror].normal, ray.heading);
            let crossing = Crossing(-height_over(node.mirror, ray.origin) / closing, node.mirror);
            if closing != 0.0 && node.mirror != last.mirror && is_before(last, crossing) && is_before(crossing, best) {
                best = crossing;
            }
        }
    }
    return best;
}

fn is_before(a: Crossing, b: Crossing) -> bool {
    return a.distance_m < b.distance_m || (a.distance_m == b.distance_m && a.mirror < b.mirror);
}

fn coordinates_on(mirror: u32, point: vec3f) -> vec2f {
    return vec2(dot(mirrors[mirror].u_axis, point), dot(mirrors[mirror].v_axis, point));
}

// The range of `bins` that lists the patches near a place.
fn patches_near(mirror: u32, at: vec2f) -> vec2u {
    let plane = mirrors[mirror];
    let place = vec2u(clamp((at - plane.bins_low) * plane.bins_per_m, vec2(0.0), vec2f(plane.bins - 1u)));
    let bin = plane.first_bin + place.y * plane.bins.x + place.x;
    return vec2(bins[bin], bins[bin + 1u]);
}

fn holds(piece: u32, at: vec2f) -> bool {
    return all(patches[piece].per_u * at.x + patches[piece].per_v * at.y + patches[piece].constant >= vec4(0.0));
}

fn is_met_at_front(piece: u32, cosine: f32) -> bool {
    return (cosine < 0.0) != (patches[piece].is_flipped != 0u);
}

// What reflects at a point of a mirror: a sheet if there is one, else a solid from outside.
fn reflector_at(mirror: u32, point: vec3f, heading: vec3f) -> u32 {
    let at = coordinates_on(mirror, point);
    let near = patches_near(mirror, at);
    for (var entry = near.x; entry < near.y; entry++) {
        let piece = bins[entry];
        let faces_the_ray = patches[piece].solid == 0u || is_met_at_front(piece, dot(heading, mirrors[mirror].normal));
        if faces_the_ray && holds(piece, at) {
            return piece;
        }
    }
    return NO_PATCH;
}
