// The field along a route of the direct wave. Walls are crossed leg by leg, and prisms act as screens.

// Hands the host the path along each waiting route, and queues the route again if it may bend further.
@compute @workgroup_size(WORKGROUP_SIZE)
fn soften(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= counters.waiting {
        return;
    }
    skipped_solids = params.prism_count;
    let route = waiting_route(id.x);
    let count = routes[route].vertex_count;
    let length_m = length_of_m(route);
    let first = leg_of(route, 0u);
    let last = leg_of(route, count - 2u);
    let departure = (first.end - first.start) / first.length_m;
    let direction = (last.end - last.start) / last.length_m;
    let limit_field = length_m / params.max_range_m;
    let min_field = select(max(limit_field, min_field_of(route, length_m)), 0.0, count == 2u);

    var wave = new_wave(departure, pole_sine_of(length_m));
    scale(&wave, routes[route].screens);
    let passes_walls = through_walls(&wave, route, min_field * min_field);
    if passes_walls {
        through_prisms(&wave, route, min_field * min_field);
        let signature = select(first.length_m / length_m, 0.0, count == 2u);
        let path = Arrival(departure, length_m, direction, 0.0, vec2(), signature * signature, 0u, vec2(), min(count - 2u, 2u), 0u);
        arrive(wave, routes[route].point, path, pow(max(min_field, limit_field), 2.0));
    }
    if count == 2u {
        let field = sqrt(received_power(received_of(wave, direction, length_m)));
        routes[route].min_field = max(limit_field, MIN_FIELD_OF_DIRECT * field);
    }

    let is_over_edges_alone = routes[route].obstacles == 1u && routes[route].taken_count == 0u;
    let is_short = length_m - distance(first.start, last.end) < MAX_FURNISHED_DETOUR_M;
    let may_bend = routes[route].obstacles < MAX_OBSTACLES && (!is_over_edges_alone || (passes_walls && is_short));
    if count == 2u || (may_bend && params.prism_count > 0u) {
        let next = new_route();
        if next != NONE {
            routes[next] = routes[route];
        }
    }
    check_loops();
}

// Carries the polarisation round a bend, by the least rotation from one direction to the other.
fn turn_wave(wave: ptr<function, Wave>, before: vec3f, after: vec3f) {
    let normal = (before + after) / max(length(before + after), 1e-20);
    wave.real = reflect(wave.real, normal);
    wave.imaginary = reflect(wave.imaginary, normal);
}

// The mirrors that contain the edge on which a vertex lies.
fn mirrors_at(route: u32, index: u32) -> vec4u {
    let owner = routes[route].vertices[index].owner;
    if owner == NONE || owner < ON_EDGE {
        return vec4(NO_MIRROR);
    }
    return edges[routes[route].diffractions[owner - ON_EDGE].edge].mirrors;
}

// Applies a route's walls and their edges. Returns whether the wave is then within the limits.
fn through_walls(wave: ptr<function, Wave>, route: u32, wanted_power: f32) -> bool {
    let count = routes[route].vertex_count;
    let first = leg_of(route, 0u);
    var direction = (first.end - first.start) / first.length_m;
    for (var index = 0u; index + 1u < count; index++) {
        let line = leg_of(route, index);
        let owner = routes[route].vertices[index].owner;
        if owner != NONE && owner >= ON_EDGE {
            // A prism may have turned the legs away from those that the coefficient was made for.
            let diffraction = routes[route].diffractions[owner - ON_EDGE];
            turn_wave(wave, direction, cone_ray(diffraction, diffraction.angles_rad.x + PI));
            diffract(wave, diffraction);
            direction = cone_ray(diffraction, diffraction.angles_rad.y);
        }
        if power(*wave) < wanted_power {
            return false;
        }
        let ray = Ray(line.start, (line.end - line.start) / line.length_m);
        turn_wave(wave, direction, ray.direction);
        direction = ray.direction;
        skipped_mirrors = array(mirrors_at(route, index), mirrors_at(route, index + 1u));
        pass_along(wave, ray, line.length_m, vec2(NO_MIRROR));
    }
    return count == 2u || (power(*wave) >= wanted_power && wave.transmissions + min(count - 2u, 2u) <= params.max_interactions);
}

fn through_prisms(wave: ptr<function, Wave>, route: u32, wanted_power: f32) {
    for (var index = 0u; index + 1u < routes[route].vertex_count; index++) {
        let line = leg_of(route, index);
        for (var prism = 0u; prism < params.prism_count && power(*wave) >= wanted_power; prism++) {
            if may_shade(prism, route, index, line, MAX_COHERENT_RAD / params.wavenumber_per_m) {
                shade(wave, prisms[prism], line);
            }
        }
    }
}
