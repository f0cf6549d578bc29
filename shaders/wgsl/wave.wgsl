// The polarised field along a path.

const REFLECT_AT_FRONT = 0u;
const REFLECT_AT_BACK = 1u;
const PASS = 2u;
const TAU = 6.283185307;

// θ̂ for a direction of travel. One that leans less than `plumb_sine` is vertical, with azimuth 0.
fn vertical_polarisation(heading: vec3f, plumb_sine: f32) -> vec3f {
    let sine = length(heading.xy);
    if sine <= plumb_sine {
        return vec3(sign(heading.z), 0.0, 0.0);
    }
    return vec3(heading.xy * (heading.z / sine), -sine);
}

// The unit field that leaves the anchor with this heading.
fn new_wave(heading: vec3f, plumb_sine: f32) -> Wave {
    var real = vertical_polarisation(heading, plumb_sine);
    var imaginary = vec3(0.0);
    let across_real = heading * dot(heading, params.polarisation_real) - params.polarisation_real;
    let across_imaginary = heading * dot(heading, params.polarisation_imaginary) - params.polarisation_imaginary;
    let strength = sqrt(dot(across_real, across_real) + dot(across_imaginary, across_imaginary));
    if params.is_polarised == 1u && strength > 1e-4 {
        real = across_real / strength;
        imaginary = across_imaginary / strength;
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

fn scale(wave: ptr<function, Wave>, factor: vec2f) {
    let real = wave.real;
    wave.real = real * factor.x - wave.imaginary * factor.y;
    wave.imaginary = real * factor.y + wave.imaginary * factor.x;
}

fn travel(wave: ptr<function, Wave>, distance_m: f32) {
    if wave.solids > 0u {
        let exponent = wave.medium * (-params.wavenumber_per_m * distance_m);
        // WGSL promises an accurate sine only from −π to π.
        let angle = exponent.x - TAU * round(exponent.x / TAU);
        scale(wave, exp(max(exponent.y, -80.0)) * vec2(cos(angle), sin(angle)));
        wave.excess_m += wave.medium.x * distance_m;
    }
}

fn coefficients_of(row: u32) -> vec4f {
    let parts = rows[row].coefficients;
    return vec4(parts[0], parts[1], parts[2], parts[3]);
}

fn apply(wave: ptr<function, Wave>, response: Response, effect: u32, normal: vec3f, heading: vec3f) {
    let cosine = dot(heading, normal);
    let position = abs(cosine) * f32(response.steps);
    let whole = min(u32(position), response.steps - 1u);
    let row = response.first_row + effect * (response.steps + 1u) + whole;
    let coefficients = mix(coefficients_of(row), coefficients_of(row + 1u), position - f32(whole));
    wave.excess_m += mix(rows[row].excess_m, rows[row + 1u].excess_m, position - f32(whole));

    let toward_tm = normal - heading * cosine;
    let tm = component(*wave, toward_tm) / max(dot(toward_tm, toward_tm), 1e-12);
    let difference = coefficients.zw - coefficients.xy;
    scale(wave, coefficients.xy);
    wave.real += toward_tm * (tm.x * difference.x - tm.y * difference.y);
    wave.imaginary += toward_tm * (tm.x * difference.y + tm.y * difference.x);
}

fn reflect_from(wave: ptr<function, Wave>, mirror: u32, piece: u32, heading: vec3f) {
    let normal = mirrors[mirror].normal;
    let effect = select(REFLECT_AT_BACK, REFLECT_AT_FRONT, is_met_at_front(piece, dot(heading, normal)));
    apply(wave, responses[patches[piece].surface], effect, normal, heading);
    wave.real = reflect(wave.real, normal);
    wave.imaginary = reflect(wave.imaginary, normal);
    wave.reflections += 1u;
}

// Passes what lies at a point of a mirror: at most one sheet, and one face of each solid.
fn pass_through(wave: ptr<function, Wave>, mirror: u32, point: vec3f, heading: vec3f) {
    let normal = mirrors[mirror].normal;
    let at = coordinates_on(mirror, point);
    let near = patches_near(mirror, at);
    var last_solid = 0xffffffffu;
    for (var entry = near.x; entry < near.y; entry++) {
        let piece = bins[entry];
        if patches[piece].solid == last_solid || !holds(piece, at) {
            continue;
        }
        last_solid = patches[piece].solid;
        let response = responses[patches[piece].surface];
        let medium = vec2(response.excess_index, response.extinction);
        apply(wave, response, PASS, normal, heading);
        if last_solid == 0u {
            wave.transmissions += response.transmissions;
        } else if is_met_at_front(piece, dot(heading, normal)) {
            wave.transmissions += response.transmissions;
            wave.solids += 1u;
            wave.medium += medium;
        } else {
            wave.medium = select(vec2(0.0), max(wave.medium - medium, vec2(0.0)), wave.solids > 1u);
            wave.solids = max(wave.solids, 1u) - 1u;
        }
    }
}
