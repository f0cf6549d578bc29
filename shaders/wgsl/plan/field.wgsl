// The exact field along one horizontal route and one vertical profile.

// A route's stops in order from the anchor.
var<private> route_stops: array<u32, MAX_STOPS>;

// A wave on its way along a route.
struct Passage {
    wave: Wave,
    // The position in plan at a horizontal distance s from the anchor is `apex + s·direction`.
    apex: vec2f,
    direction: vec2f,
    // The cosine and the sine of the elevation.
    elevation: vec2f,
    // The horizontal distance from the anchor and the height: where it is, and where it last turned.
    here: vec2f,
    last_turn: vec2f,
    run_per_climb_m: f32,
    // The mirror that it last met, the last ledge that it has turned at, and the next.
    mirror: u32,
    ledge: u32,
    next_ledge: u32,
    // The sum of the squared distances to its reflections.
    squares_m2: f32,
}

fn ray_direction(passage: Passage) -> vec3f {
    return vec3(passage.direction * passage.elevation.x, passage.elevation.y);
}

fn in_space(passage: Passage, at: vec2f) -> vec3f {
    return vec3(passage.apex + passage.direction * at.x, mix(params.storey_z.x, params.storey_z.y, at.y));
}

// The turn that follows `done` among those that lead up to `last`.
fn turn_after(done: u32, last: u32) -> u32 {
    var next = NONE;
    for (var turn = last; turn != done; turn = turns[turn].before) {
        next = turn;
    }
    return next;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn field(@builtin(global_invocation_id) id: vec3u) {
    if id.x < counters.waiting {
        follow_profile(profiles[id.x]);
        check_loops();
    }
}

fn follow_profile(profile: Profile) {
    let point = profile.numbers >> 16u;
    let stop_count = (profile.numbers >> 8u) & 0xffu;
    let run_m = distance(targets[point].vector.xy, profile.apex);
    // The image method: takes the straight line from the beam's apex to the point back through its stops.
    var direction = (targets[point].vector.xy - profile.apex) / run_m;
    var stop = profile.stop;
    for (var index = stop_count; index > 0u; index--) {
        let side = stops[stop].side;
        route_stops[index - 1u] = side;
        direction = select(direction, reflect(direction, sides[side & ~REFLECTS].normal), (side & REFLECTS) != 0u);
        stop = stops[stop].before;
    }

    let rise_m = profile.climb * (params.storey_z.y - params.storey_z.x);
    let length_m = length(vec2(run_m, rise_m));
    // A level ray still has a way.
    let sine = max(rise_m / length_m, 1e-20) * select(1.0, -1.0, (profile.numbers & LEAVES_DOWNWARD) != 0u);
    let start = vec2(0.0, relative_height(params.anchor.z));
    let departure = vec3(direction * (run_m / length_m), sine);
    var passage = Passage(
        new_wave(departure, pole_sine_of(length_m)), params.anchor.xy, direction, vec2(run_m / length_m, sine),
        start, start, run_m / max(profile.climb, 1e-20), NO_MIRROR, NONE, turn_after(NONE, profile.turn), 0.0,
    );
    // Each call of a large function is compiled anew, so the last stretch is in the loop too.
    for (var index = 0u; index <= stop_count; index++) {
        var side = Side();
        side.mirror = NO_MIRROR;
        side.zone = profile.zone;
        var end_m = run_m;
        if index < stop_count {
            side = sides[route_stops[index] & ~REFLECTS];
            end_m = (side.offset - dot(side.normal, passage.apex)) / max(dot(side.normal, passage.direction), 1e-9);
        }
        if !along_stretch(&passage, profile, index, zones[side.zone], end_m, side.mirror)
            || !at_column(&passage, side, (route_stops[index % MAX_STOPS] & REFLECTS) != 0u) {
            return;
        }
    }
    // Rounding can put a turn beyond the end of a route, and the path is then not the one that was wanted.
    if passage.wave.reflections == profile.reflections {
        let signature = passage.squares_m2 / (run_m * run_m);
        let path = Arrival(departure, length_m, ray_direction(passage), 0.0, vec2(), signature, 0u, vec2(), 0u, 0u);
        arrive(passage.wave, point, path, min_power(length_m, profile.reflections, targets[point].cutoff));
    }
}

// Follows the route's stretch with this index up to a distance, where it meets a mirror. Returns whether each
// turn on the way has a reflector.
fn along_stretch(passage: ptr<function, Passage>, profile: Profile, index: u32, zone: Zone, end_m: f32, mirror: u32) -> bool {
    for (var count = 0u; count <= MAX_REFLECTIONS; count++) {
        let way = sign(passage.elevation.y);
        var turn = vec2(0.0, max(way, 0.0));
        turn.x = passage.last_turn.x + passage.run_per_climb_m * abs(turn.y - passage.last_turn.y);
        var horizontal = select(params.slabs.x, params.slabs.y, way > 0.0);
        let ledge = passage.next_ledge;
        let is_at_ledge = ledge != NONE && turns[ledge].climb * passage.run_per_climb_m < turn.x;
        if is_at_ledge {
            turn = vec2(turns[ledge].climb * passage.run_per_climb_m, turns[ledge].height);
            horizontal = turns[ledge].mirror;
        }
        let is_at_end = turn.x >= end_m;
        let end = vec2(end_m, passage.last_turn.y + way * (end_m - passage.last_turn.x) / passage.run_per_climb_m);
        go_to(passage, zone, select(turn, end, is_at_end), select(horizontal, mirror, is_at_end));
        if is_at_end {
            return true;
        }
        if is_at_ledge {
            // Another tube has the reflections in each other stretch.
            if turns[ledge].stops != index {
                return false;
            }
            passage.ledge = ledge;
            passage.next_ledge = turn_after(ledge, profile.turn);
        }
        if !turn_back(passage, horizontal, in_space(*passage, turn)) {
            return false;
        }
        passage.elevation.y = -passage.elevation.y;
        passage.last_turn = turn;
    }
    return false;
}

// Reflects the wave at a position on a mirror, if something is there.
fn turn_back(passage: ptr<function, Passage>, mirror: u32, position: vec3f) -> bool {
    let piece = reflector_at(mirror, position, ray_direction(*passage));
    if piece == NO_PATCH {
        return false;
    }
    var wave = passage.wave;
    reflect_from(&wave, mirror, piece, ray_direction(*passage));
    passage.wave = wave;
    passage.squares_m2 += passage.here.x * passage.here.x;
    return true;
}

// Goes straight on within a zone, through its ledges and solids, to a position on a mirror.
fn go_to(passage: ptr<function, Passage>, zone: Zone, end: vec2f, mirror: u32) {
    let start = passage.here;
    let per_run = 1.0 / passage.elevation.x;
    var wave = passage.wave;
    if zone.is_tilted != 0u {
        let ray = Ray(in_space(*passage, start), ray_direction(*passage));
        pass_along(&wave, ray, max(end.x - start.x, 0.0) * per_run, vec2(passage.mirror, mirror));
    } else {
        var done_m = start.x;
        for (var step = zone.ledges.x; step < zone.ledges.y; step++) {
            let ledge = ledges[select(zone.ledges.x + zone.ledges.y - 1u - step, step, passage.elevation.y > 0.0)];
            if (ledge.height - start.y) * (ledge.height - end.y) < 0.0 {
                let at = vec2(start.x + abs(ledge.height - start.y) * passage.run_per_climb_m, ledge.height);
                travel(&wave, max(at.x - done_m, 0.0) * per_run);
                pass_through(&wave, ledge.mirror, in_space(*passage, at), ray_direction(*passage));
                done_m = at.x;
            }
        }
        travel(&wave, max(end.x - done_m, 0.0) * per_run);
    }
    passage.wave = wave;
    passage.here = end;
    passage.mirror = mirror;
}

// Goes through or off the column on a side. Returns whether it can.
fn at_column(passage: ptr<function, Passage>, side: Side, reflects: bool) -> bool {
    if side.mirror == NO_MIRROR {
        return true;
    }
    // The beam has decided that the ray meets this column, so rounding must not move it to the next.
    var position = in_space(*passage, passage.here);
    let width_m = distance(side.start, side.end);
    let along = (side.end - side.start) / width_m;
    let inset_m = min(4.0 * params.seam_m, width_m / 2.0);
    let u_m = clamp(dot(position.xy - side.start, along), inset_m, width_m - inset_m);
    position = vec3(side.start + along * u_m, position.z);
    if !reflects {
        var wave = passage.wave;
        pass_through(&wave, side.mirror, position, ray_direction(*passage));
        passage.wave = wave;
        return true;
    }
    let has_reflector = turn_back(passage, side.mirror, position);
    passage.apex = mirrored(passage.apex, side);
    passage.direction = reflect(passage.direction, side.normal);
    return has_reflector;
}
