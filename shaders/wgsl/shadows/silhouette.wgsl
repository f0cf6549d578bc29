// What one prism does to one straight leg: Fresnel-Kirchhoff diffraction at its silhouette.

const ONE = vec2(1.0, 0.0);

// The chord along which the prism's transmission T is taken.
fn screen_chord_m(prism: Prism, line: Line, cover: Cover) -> f32 {
    if !can_be_passed(prism, line, cover) {
        return cover.chord_m;
    }
    let fraction = saturate(to_local(line, prism.centre).x / line.run_m);
    let fresnel_radius_m = sqrt(TAU / params.wavenumber_per_m * line.length_m * fraction * (1.0 - fraction));
    return max(cover.chord_m, deep_chord_m(prism, line, DEPTH_PER_FRESNEL_RADIUS * fresnel_radius_m));
}

// The factor `open + filled·T`. The bright fringes beside a shadow are clipped.
fn screen_factor(prism: Prism, chord_m: f32, open: vec2f, filled: vec2f) -> vec2f {
    let response = responses[prism.surface];
    let face = coefficients_of(response.first_row + TRANSMIT * (response.steps + 1u) + response.steps).xy;
    let exponent = vec2(response.excess_index, response.extinction) * (-params.wavenumber_per_m * chord_m);
    let factor = open + times(times(filled, times(face, face)), exp(max(exponent.y, -80.0)) * phasor(exponent.x));
    return factor / max(length(factor), 1.0);
}

// Applies a prism to the wave on a leg.
fn shade(wave: ptr<function, Wave>, prism: Prism, line: Line) {
    let cover = cover_of(prism, line, 0.0, 0.0);
    var covered = ONE;
    if cover.chord_m == 0.0 {
        covered = covered_fraction(prism, line, cover);
    }
    if all(covered == vec2(0.0)) {
        return;
    }
    let chord_m = screen_chord_m(prism, line, cover);
    scale(wave, screen_factor(prism, chord_m, ONE - covered, covered));
    if cover.chord_m > 0.0 {
        wave.excess_m += responses[prism.surface].excess_index * chord_m;
        wave.transmissions += 1u;
    }
}

// F, the part of the free field that passes through the silhouette of a prism beside or under a leg.
fn covered_fraction(prism: Prism, line: Line, cover: Cover) -> vec2f {
    if !can_be_passed(prism, line, cover) {
        return vec2(0.0);
    }
    var horizontal = ONE;
    var span_m = cover.span_m;
    var ways = vec2(LEFT, RIGHT);
    var is_higher = false;
    var weight = 1.0;
    if span_m.x >= span_m.y {
        // The local position of the vertical edge of least detour, and the length in plan by it.
        var nearest = vec3(0.0, 0.0, 1e30);
        for (var index = prism.outline.x; index < prism.outline.y; index++) {
            let at = to_local(line, outlines[index]);
            let run_m = length(at) + distance(at, vec2(line.run_m, 0.0));
            nearest = select(nearest, vec3(at, run_m), run_m < nearest.z);
        }
        horizontal = coherent_term(detour_of_run_m(line, nearest.z));
        if all(horizontal == vec2(0.0)) {
            return horizontal;
        }
        span_m = vec2(clamp(nearest.x, 0.0, line.run_m));
        ways = vec2(select(LEFT, RIGHT, nearest.y < 0.0));
        is_higher = z_at(line, span_m.x) < prism.top_z;
        let z = mix(line.start.z, line.end.z, length(nearest.xy) / nearest.z);
        weight = remoteness(line, from_local(line, nearest.xy, z));
    }
    for (var way = ways.x; way <= ways.y; way++) {
        horizontal -= coherent_term(string_beside(prism, line, way).detour_m);
    }
    return times(horizontal * weight, vertical_term(prism, line, span_m, is_higher));
}

// The vertical Fresnel integral, where the leg is beside or above the prism within a span.
fn vertical_term(prism: Prism, line: Line, span_m: vec2f, is_higher: bool) -> vec2f {
    let rims = mat2x3f(rim_at(prism, line, span_m.x), rim_at(prism, line, span_m.y));
    let by_rims_m = vec2(detour_by_m(line.start, rims[0], line.end), detour_by_m(line.start, rims[1], line.end));
    let detours_m = select(vec2(NO_DETOUR_M), by_rims_m, are_rims(prism, line, span_m));
    let term = coherent_term(min(detours_m.x, detours_m.y));
    return select(term * remoteness(line, select(rims[0], rims[1], detours_m.y < detours_m.x)), ONE - term, is_higher);
}

// An edge within a wavelength of an end is in the antenna's near field, and shades it less.
fn remoteness(line: Line, at: vec3f) -> f32 {
    return min(min(distance(at, line.start), distance(at, line.end)) * params.wavenumber_per_m / TAU, 1.0);
}

// The weight of a path that takes a bypass in the leg's stead. `adjacent` is the sum of the coherent terms of
// the bypasses that share an upper corner with it, of which each gives up half.
fn bypass_weight(line: Line, bypass: Bypass, adjacent: vec2f) -> vec2f {
    let weight = times(knife_edge(params.wavenumber_per_m * bypass.detour_m), ONE - adjacent / 2.0);
    if bypass.count < 2u {
        return weight;
    }
    let first = bypass.corners[0];
    let last = select(bypass.corners[1], bypass.corners[2], bypass.count == 3u);
    let lesser_m = min(detour_by_m(line.start, first, last), detour_by_m(first, last, line.end));
    return weight * thick_edge_factor(params.wavenumber_per_m * lesser_m);
}
