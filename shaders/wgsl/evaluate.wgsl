// Evaluation: the sheets that a path crosses, its field and its delay.

@compute @workgroup_size(WORKGROUP_SIZE)
fn evaluate(@builtin(global_invocation_id) id: vec3u) {
    if id.x < counters.waiting {
        evaluate_pair(waiting_pair(id.x));
        check_loops();
    }
}

fn evaluate_pair(pair: Pair) {
    // Unfolding again is cheaper than a queue with room for every pair's mirrors.
    let route = unfold(pair);
    if !route.is_possible {
        return;
    }
    let least_field = route.length_m / params.reach_m;
    let least_power = least_field * least_field;
    let most_transmissions = params.max_interactions - route.reflections;
    let plumb_sine = 4.0 * params.nudge_m / route.length_m;

    var ray = route.first;
    var wave = new_wave(ray.heading, plumb_sine);
    var start = NO_MIRROR;
    var done_m = 0.0;
    var signature = 0.0;
    for (var place = 0u; place < route.reflections; place++) {
        let mirror = route_mirrors[place];
        let leg_m = route_shares[place] * route.length_m - done_m;
        pass_along(&wave, ray, leg_m, vec2(start, mirror));
        let piece = reflector_at(mirror, point_on(ray, leg_m), ray.heading);
        if piece == NO_PATCH || wave.transmissions > most_transmissions || power(wave) < least_power {
            return;
        }
        reflect_from(&wave, mirror, piece, ray.heading);
        ray = bounce(ray, leg_m, mirror);
        start = mirror;
        done_m += leg_m;
        signature += route_shares[place] * route_shares[place];
    }
    pass_along(&wave, ray, route.length_m - done_m, vec2(start));

    let vertical = vertical_polarisation(ray.heading, plumb_sine);
    let received = component(wave, vertical);
    let horizontal = component(wave, cross(ray.heading, vertical));
    let counted_power = dot(received, received) + params.cross_weight * dot(horizontal, horizontal);
    if wave.transmissions <= most_transmissions && counted_power >= least_power {
        let place = take_place(arrayLength(&arrivals));
        let numbers = wave.reflections | (wave.transmissions << 8u) | (pair.point << 16u);
        if place < arrayLength(&arrivals) {
            arrivals[place] = Arrival(
                route.first.heading, route.length_m, ray.heading, wave.excess_m,
                received, signature, numbers, horizontal, vec2u(),
            );
        }
    }
}

fn pass_along(wave: ptr<function, Wave>, ray: Ray, length_m: f32, ends: vec2u) {
    var last = Crossing(0.0, NO_MIRROR);
    loop {
        let crossing = next_crossing(ray, last, length_m, ends);
        travel(wave, crossing.distance_m - last.distance_m);
        if crossing.mirror == NO_MIRROR {
            return;
        }
        pass_through(wave, crossing.mirror, point_on(ray, crossing.distance_m), ray.heading);
        last = crossing;
    }
}
