// The polarised field along a path.

const REFLECT_AT_FRONT = 0u;
const REFLECT_AT_BACK = 1u;
const TRANSMIT = 2u;
const TAU = 6.283185307;

// The spherical unit vector θ̂ for a direction of travel. A ray with sin θ ≤ `pole_sine` is vertical, with
// azimuth 0.
fn vertical_polarisation(direction: vec3f, pole_sine: f32) -> vec3f {
    let sine = length(direction.xy);
    if sine <= pole_sine {
        return vec3(sign(direction.z), 0.0, 0.0);
    }
    return vec3(direction.xy * (direction.z / sine), -sine);
}

// The unit field that the anchor radiates in a direction: k̂(k̂·a) − a for the axis a, normalised, or else
// θ̂.
fn new_wave(direction: vec3f, pole_sine: f32) -> Wave {
    var real = vertical_polarisation(direction, pole_sine);
    var imaginary = vec3(0.0);
    let across_real = direction * dot(direction, params.polarisation_real) - params.polarisation_real;
    let across_imaginary = direction * dot(direction, params.polarisation_imaginary) - params.polarisation_imaginary;
    let magnitude = sqrt(dot(across_real, across_real) + dot(across_imaginary, across_imaginary));
    if params.is_polarised == 1u && magnitude > 1e-4 {
        real = across_real / magnitude;
        imaginary = across_imaginary / magnitude;
    }
    return Wave(real, 0.0, imaginary, 0u, 0u, 0u, vec2(0.0));
}

fn power(wave: Wave) -> f32 {
    return dot(wave.real, wave.real) + dot(wave.imaginary, wave.imaginary);
}

fn interactions(wave: Wave) -> u32 {
    return wave.reflections + wave.transmissions;
}

fn component(wave: Wave, along: vec3f) -> vec2f {
    return vec2(dot(wave.real, along), dot(wave.imaginary, along));
}

// exp(j·angle). WGSL promises an accurate sine only from −π to π.
fn phasor(angle_rad: f32) -> vec2f {
    let wrapped_rad = angle_rad - TAU * round(angle_rad / TAU);
    return vec2(cos(wrapped_rad), sin(wrapped_rad));
}

fn scale(wave: ptr<function, Wave>, factor: vec2f) {
    let real = wave.real;
    wave.real = real * factor.x - wave.imaginary * factor.y;
    wave.imaginary = real * factor.y + wave.imaginary * factor.x;
}

// Absorption and excess delay inside solids: the factor exp(−k·d·(extinction + j·excess index)).
fn travel(wave: ptr<function, Wave>, distance_m: f32) {
    if wave.solids > 0u {
        let exponent = wave.medium * (-params.wavenumber_per_m * distance_m);
        scale(wave, exp(max(exponent.y, -80.0)) * phasor(exponent.x));
        wave.excess_m += wave.medium.x * distance_m;
    }
}

fn coefficients_of(row: u32) -> vec4f {
    let parts = rows[row].coefficients;
    return vec4(parts[0], parts[1], parts[2], parts[3]);
}

// Applies a surface's coefficients: E′ = TE·E + (TM − TE)·(E·p)·p/|p|², where p is the surface normal's
// component perpendicular to the ray.
fn apply(wave: ptr<function, Wave>, response: Response, effect: u32, normal: vec3f, direction: vec3f) {
    let cosine = dot(direction, normal);
    let position = abs(cosine) * f32(response.steps);
    let whole = min(u32(position), response.steps - 1u);
    let row = response.first_row + effect * (response.steps + 1u) + whole;
    let coefficients = mix(coefficients_of(row), coefficients_of(row + 1u), position - f32(whole));
    wave.excess_m += mix(rows[row].excess_m, rows[row + 1u].excess_m, position - f32(whole));

    let toward_tm = normal - direction * cosine;
    let tm = component(*wave, toward_tm) / max(dot(toward_tm, toward_tm), 1e-12);
    let difference = coefficients.zw - coefficients.xy;
    scale(wave, coefficients.xy);
    wave.real += toward_tm * (tm.x * difference.x - tm.y * difference.y);
    wave.imaginary += toward_tm * (tm.x * difference.y + tm.y * difference.x);
}

fn reflect_from(wave: ptr<function, Wave>, mirror: u32, piece: u32, direction: vec3f) {
    let normal = mirrors[mirror].normal;
    let effect = select(REFLECT_AT_BACK, REFLECT_AT_FRONT, is_met_at_front(piece, dot(direction, normal)));
    apply(wave, responses[patches[piece].surface], effect, normal, direction);
    wave.real = reflect(wave.real, normal);
    wave.imaginary = reflect(wave.imaginary, normal);
    wave.reflections += 1u;
}

// The faces of the solids with numbers from 1 to this are not crossed, and nor are these mirrors.
var<private> skipped_solids: u32;
var<private> skipped_mirrors = array(vec4(NO_MIRROR), vec4(NO_MIRROR));

// Transmission through what lies at a point of a mirror (reflecting plane): at most one wall or slab, and one
// face of each solid.
fn pass_through(wave: ptr<function, Wave>, mirror: u32, point: vec3f, direction: vec3f) {
    let normal = mirrors[mirror].normal;
    let at = coordinates_on(mirror, point);
    let near = patches_near(mirror, at);
    var last_solid = 0xffffffffu;
    for (var entry = near.x; entry < near.y; entry++) {
        let piece = bins[entry];
        if patches[piece].solid == last_solid || patches[piece].solid - 1u < skipped_solids || !contains(piece, at) {
            continue;
        }
        last_solid = patches[piece].solid;
        let response = responses[patches[piece].surface];
        let medium = vec2(response.excess_index, response.extinction);
        apply(wave, response, TRANSMIT, normal, direction);
        if last_solid == 0u {
            wave.transmissions += response.transmissions;
        } else if is_met_at_front(piece, dot(direction, normal)) {
            wave.transmissions += response.transmissions;
            wave.solids += 1u;
            wave.medium += medium;
        } else {
            wave.medium = select(vec2(0.0), max(wave.medium - medium, vec2(0.0)), wave.solids > 1u);
            wave.solids = max(wave.solids, 1u) - 1u;
        }
    }
}

// Applies the transmissions and the absorption along one leg.
// `ends` are the mirrors (reflecting planes) that it starts and ends on.
fn pass_along(wave: ptr<function, Wave>, ray: Ray, length_m: f32, ends: vec2u) {
    var last = Crossing(0.0, NO_MIRROR);
    loop {
        let crossing = next_crossing(ray, last, length_m, ends);
        travel(wave, crossing.distance_m - last.distance_m);
        if crossing.mirror == NO_MIRROR {
            return;
        }
        if !any((skipped_mirrors[0] == vec4(crossing.mirror)) | (skipped_mirrors[1] == vec4(crossing.mirror))) {
            pass_through(wave, crossing.mirror, point_on(ray, crossing.distance_m), ray.direction);
        }
        last = crossing;
    }
}
