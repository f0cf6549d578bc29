// Knife edges, and the two terms of the UTD that soften the direct wave's shadow behind a wedge.

const PI = 3.14159265;
// Paths whose lengths differ by more than this phase add in power.
const MAX_COHERENT_RAD = 3.0 * TAU;
const THICK_DETOUR_RAD = 5.0;

fn times(a: vec2f, b: vec2f) -> vec2f {
    return vec2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn faddeeva(x: f32) -> vec2f {
    if x < FADDEEVA_END {
        let position = x / FADDEEVA_END * f32(arrayLength(&faddeeva_table) - 1u);
        let step = min(u32(position), arrayLength(&faddeeva_table) - 2u);
        return mix(faddeeva_table[step], faddeeva_table[step + 1u], position - f32(step));
    }
    // Asymptotic series: F(X) ≈ 1 + j/(2X) − 3/(4X²).
    let inverse_square = 1.0 / (x * x);
    let series = vec2(1.0 - 0.75 * inverse_square * inverse_square, 0.5 * inverse_square);
    return times(series, vec2(1.0, -1.0)) / (sqrt(TAU) * x);
}

// The field in a knife edge's shadow, relative to a free-space wave that has travelled over the edge.
fn knife_edge(detour_rad: f32) -> vec2f {
    return 0.5 * faddeeva(sqrt(max(detour_rad, 0.0)));
}

fn knife_edge_bound(detour_rad: f32) -> f32 {
    return inverseSqrt(max(4.0 * PI * detour_rad, 4.0));
}

// The part of `knife_edge` that is coherent with the direct wave, relative to that wave.
fn coherent_term(detour_m: f32) -> vec2f {
    let detour_rad = max(params.wavenumber_per_m * detour_m, 0.0);
    if detour_rad >= MAX_COHERENT_RAD {
        return vec2(0.0);
    }
    const LOWEST = exp(-4.0);
    let widths = 2.0 * detour_rad / MAX_COHERENT_RAD;
    return times(knife_edge(detour_rad), phasor(-detour_rad)) * (exp(-widths * widths) - LOWEST) / (1.0 - LOWEST);
}

fn thick_edge_factor(detour_rad: f32) -> f32 {
    let sharpness = detour_rad * detour_rad / (THICK_DETOUR_RAD * THICK_DETOUR_RAD);
    return pow(2.0 * length(knife_edge(detour_rad)), sharpness / (1.0 + sharpness));
}

fn utd_term(wedge_index: f32, kl: f32, angle_rad: f32) -> vec2f {
    let period_rad = TAU * wedge_index;
    let offset_rad = angle_rad - period_rad * round(angle_rad / period_rad);
    let sine = abs(phasor(offset_rad / 2.0).y);
    // WGSL's sine has an absolute error, so the limit on the boundary is taken by hand.
    var ratio = select(-0.5, 0.5, offset_rad >= 0.0);
    if abs(offset_rad) > 0.02 {
        let slope = phasor(offset_rad / (2.0 * wedge_index));
        ratio = sine * slope.x / (2.0 * wedge_index * slope.y);
    }
    return -ratio * faddeeva(sqrt(2.0 * kl) * select(sine, abs(offset_rad) / 2.0, abs(offset_rad) <= 0.02));
}

// The half-plane from which an edge's angles are measured.
fn zero_face(edge: Edge) -> HalfPlane {
    let first = half_planes[edge.half_planes.x];
    return half_planes[select(edge.half_planes.y - 1u, edge.half_planes.x, first.is_alone != 0u)];
}

// The diffraction at the edge with this index, between a source and an observer in these directions. Its `kl`
// is 0 unless both are outside the wedge.
fn new_diffraction(index: u32, to_source: vec3f, to_observer: vec3f) -> Diffraction {
    let edge = edges[index];
    let zero = zero_face(edge).inward;
    let ends = mat2x3f(to_source, to_observer);
    let angles_rad = PI + atan2(-cross(edge.along, zero) * ends, -zero * ends);
    let lengths_m = vec2(length(to_source), length(to_observer));
    let cosine = dot(to_observer, edge.along) / lengths_m.y;
    let distance_m = lengths_m.x * lengths_m.y * max(1.0 - cosine * cosine, 0.0) / (lengths_m.x + lengths_m.y);
    let is_outside = all(angles_rad <= vec2(edge.wedge_index * PI + 1e-6));
    return Diffraction(angles_rad, index, cosine, select(0.0, params.wavenumber_per_m * distance_m, is_outside), 0u);
}

// The ray of Keller's cone at an angle round the edge from its 0-face.
fn cone_ray(diffraction: Diffraction, angle_rad: f32) -> vec3f {
    let edge = edges[diffraction.edge];
    let sine = sqrt(max(1.0 - diffraction.cosine * diffraction.cosine, 0.0));
    return edge.along * diffraction.cosine + rotated(zero_face(edge).inward, edge.along, angle_rad) * sine;
}

// Rodrigues' rotation formula.
fn rotated(vector: vec3f, axis: vec3f, angle_rad: f32) -> vec3f {
    let turn = phasor(angle_rad);
    return vector * turn.x + cross(axis, vector) * turn.y + axis * dot(axis, vector) * (1.0 - turn.x);
}

fn rotated_wave(wave: Wave, axis: vec3f, angle_rad: f32) -> Wave {
    var result = wave;
    result.real = rotated(wave.real, axis, angle_rad);
    result.imaginary = rotated(wave.imaginary, axis, angle_rad);
    return result;
}

// Each wedge's two incident-shadow terms, times 1 − T. T is its transmission for a ray halfway between the
// incident and the diffracted one.
fn diffract(wave: ptr<function, Wave>, diffraction: Diffraction) {
    let edge = edges[diffraction.edge];
    let are_apart = half_planes[edge.half_planes.x].is_alone != 0u;
    var sum = mat2x3f();
    for (var wedge = 0u; wedge < select(1u, edge.half_planes.y - edge.half_planes.x, are_apart); wedge++) {
        let faces = select(edge.half_planes, edge.half_planes.x + wedge + vec2(0u, 1u), are_apart);
        let turn_rad = PI * f32(wedge);
        let angles_rad = select(diffraction.angles_rad, (diffraction.angles_rad + PI) % TAU, wedge == 1u);
        let bend_rad = angles_rad.y - angles_rad.x;
        let mean_rad = (angles_rad.x + angles_rad.y + select(-PI, PI, bend_rad >= 0.0)) / 2.0;
        var transmitted = rotated_wave(*wave, edge.along, mean_rad - angles_rad.x - PI);
        for (var step = faces.x; step < faces.y; step++) {
            let face = half_planes[select(step, faces.x + faces.y - 1u - step, bend_rad > 0.0)];
            apply(&transmitted, responses[face.surface], TRANSMIT, face.normal, cone_ray(diffraction, mean_rad + turn_rad));
        }
        transmitted = rotated_wave(transmitted, edge.along, angles_rad.y - mean_rad);
        var blocked = rotated_wave(*wave, edge.along, bend_rad - PI);
        blocked.real -= transmitted.real;
        blocked.imaginary -= transmitted.imaginary;
        let plus = utd_term(edge.wedge_index, diffraction.kl, PI + bend_rad);
        scale(&blocked, plus + utd_term(edge.wedge_index, diffraction.kl, PI - bend_rad));
        sum += mat2x3f(blocked.real, blocked.imaginary);
    }
    wave.real = sum[0];
    wave.imaginary = sum[1];
}
