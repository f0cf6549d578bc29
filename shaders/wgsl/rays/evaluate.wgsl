// Evaluation: the walls and slabs that a path crosses, its field and its delay.

@compute @workgroup_size(WORKGROUP_SIZE)
fn evaluate(@builtin(global_invocation_id) id: vec3u) {
    if id.x < counters.waiting {
        evaluate_pair(waiting_pair(id.x));
        check_loops();
    }
}

fn evaluate_pair(pair: Pair) {
    // Repeating the image method of `refine` is cheaper than queueing each path's ordered list of mirrors.
    let route = unfold(pair);
    if !route.is_possible {
        return;
    }
    let wanted_power = min_power(route.length_m, route.reflections, targets[pair.point].cutoff);
    let max_transmissions = params.max_interactions - route.reflections;

    var ray = route.first;
    var wave = new_wave(ray.direction, pole_sine_of(route.length_m));
    var start = NO_MIRROR;
    var done_m = 0.0;
    var signature = 0.0;
    for (var index = 0u; index <= route.reflections; index++) {
        let is_last = index == route.reflections;
        let mirror = select(route_mirrors[index % MAX_REFLECTIONS], start, is_last);
        let leg_m = select(route_fractions[index % MAX_REFLECTIONS], 1.0, is_last) * route.length_m - done_m;
        pass_along(&wave, ray, leg_m, vec2(start, mirror));
        if is_last {
            break;
        }
        let piece = reflector_at(mirror, point_on(ray, leg_m), ray.direction);
        if piece == NO_PATCH || wave.transmissions > max_transmissions || power(wave) < wanted_power {
            return;
        }
        reflect_from(&wave, mirror, piece, ray.direction);
        ray = bounce(ray, leg_m, mirror);
        start = mirror;
        done_m += leg_m;
        signature += route_fractions[index] * route_fractions[index];
    }
    let path = Arrival(route.first.direction, route.length_m, ray.direction, 0.0, vec2(), signature, 0u, vec2(), 0u, 0u);
    arrive(wave, pair.point, path, wanted_power);
}
