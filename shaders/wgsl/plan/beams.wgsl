// 2.5D beam tracing, as a wavefront. In each generation, `divide` cuts the beams into pieces that meet one
// boundary each, and `meet` tries their receiver points and takes them through and off that boundary.

fn perp_dot(a: vec2f, b: vec2f) -> f32 {
    return a.x * b.y - a.y * b.x;
}

// The side of a cell to the right (1) or to the left (2) of a beam that enters by `entry`.
fn exit_from(entry: u32, step: u32) -> u32 {
    return entry / 3u * 3u + (entry + step) % 3u;
}

fn queue_beam(beam: Beam) {
    let capacity = arrayLength(&beams) / 2u;
    let index = reserve_index(capacity);
    if index < capacity {
        beams[(1u - read_half()) * capacity + index] = beam;
    }
}

fn waiting_beam(index: u32) -> Beam {
    return beams[read_half() * (arrayLength(&beams) / 2u) + index];
}

// The distances from the anchor at which a beam's right and left ray meet the line of a side.
fn rays_to_m(beam: Beam, side: Side) -> vec2f {
    let cosines = vec2(dot(side.normal, beam.right), dot(side.normal, beam.left));
    return abs(side.offset - dot(side.normal, beam.apex)) / max(abs(cosines), vec2(1e-9));
}

fn rays_at_last_stop_m(beam: Beam) -> vec2f {
    return select(vec2(0.0), rays_to_m(beam, sides[beam.entry]), beam.stop != NONE);
}

// The least and the greatest distance at which a beam meets a line, from those of its right and its left ray.
fn extremes_m(rays_m: vec2f) -> vec2f {
    // A ray between the two may meet it this little nearer.
    const SAGITTA = MAX_WIDTH_RAD * MAX_WIDTH_RAD / 7.0;
    let extremes = vec2(min(rays_m.x, rays_m.y) * (1.0 - SAGITTA), max(rays_m.x, rays_m.y) * (1.0 + 1e-5));
    return clamp(extremes, vec2(1e-9), vec2(1e9));
}

// The most loss that a beam may have, where its right and its left ray are at these distances.
fn allowance_of(beam: Beam, rays_m: vec2f) -> Allowance {
    let right = beam.apex + beam.right * rays_m.x;
    let left = beam.apex + beam.left * rays_m.y;
    let gaps_m = max(params.points_low - max(right, left), min(right, left) - params.points_high);
    let to_go_m = max(max(gaps_m.x, gaps_m.y), 0.0);
    return allowance_at(extremes_m(rays_m).x, to_go_m, window_at(params.storey, (right + left) / 2.0));
}

// Triangular expansion without a stack: each piece is the rightmost of what is left of the beam.
@compute @workgroup_size(WORKGROUP_SIZE)
fn divide(@builtin(global_invocation_id) id: vec3u) {
    if id.x == 0u {
        atomicStore(&counters.tubes[(generation() + 1u) % 2u], 0u);
    }
    if id.x >= counters.waiting {
        return;
    }
    var beam = waiting_beam(id.x);
    let zone = zones[sides[beam.entry].zone];
    if zone.ledges.x < zone.ledges.y {
        let rays_m = rays_at_last_stop_m(beam);
        let distances_m = extremes_m(rays_m) + vec2(0.0, zone.reach_m);
        beam.tubes = with_ledge_tubes(beam, zone, distances_m, allowance_of(beam, rays_m));
    }
    // No beam has so many pieces, unless rounding keeps it from ending.
    const MAX_PIECES = 4096u;
    for (var count = 0u; count < MAX_PIECES; count++) {
        let piece = rightmost_piece(beam);
        queue_beam(piece);
        if all(piece.left == beam.left) {
            check_loops();
            return;
        }
        beam.right = piece.left;
    }
    fault(QUEUE_FULL);
}

fn rightmost_piece(beam: Beam) -> Beam {
    var piece = beam;
    var entry = beam.entry;
    for (var steps = 0u; steps < arrayLength(&sides); steps++) {
        let corner = sides[entry].opposite - beam.apex;
        // A corner within rounding of a beam's edge does not split it.
        let slack_m = 2.4e-7 * dot(abs(corner), vec2(1.0));
        let may_go_left = perp_dot(corner, piece.left) > slack_m;
        let may_go_right = perp_dot(piece.right, corner) > slack_m;
        if may_go_left && may_go_right {
            piece.left = normalize(corner);
        }
        piece.exit = exit_from(entry, select(1u, 2u, may_go_left && !may_go_right));
        entry = sides[piece.exit].twin;
        if sides[piece.exit].is_boundary != 0u || entry == NONE {
            break;
        }
    }
    return piece;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn meet(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= counters.waiting {
        return;
    }
    let piece = waiting_beam(id.x);
    let middle = piece.right + piece.left;
    var entry = piece.entry;
    for (var steps = 0u; steps < arrayLength(&sides); steps++) {
        try_points(piece, entry / 3u, sides[entry].zone);
        let exit = exit_from(entry, select(1u, 2u, perp_dot(sides[entry].opposite - piece.apex, middle) > 0.0));
        entry = sides[exit].twin;
        if entry == NONE {
            try_points(piece, beyond_hull(), 0u);
        }
        if sides[exit].is_boundary != 0u || entry == NONE {
            break;
        }
    }
    if sides[piece.exit].is_boundary != 0u {
        cross_boundary(piece);
    }
    check_loops();
}

// A pseudo-angle of incidence in plan, which grows about evenly up to grazing.
fn azimuth_of(direction: vec2f, normal: vec2f) -> u32 {
    let position = abs(perp_dot(direction, normal)) - abs(dot(direction, normal)) + 1.0;
    return min(u32(max(position, 0.0) * f32(AZIMUTHS / 2u)), AZIMUTHS - 1u);
}

fn cross_boundary(piece: Beam) {
    let side = sides[piece.exit];
    let zone = zones[side.zone];
    let rays_m = rays_to_m(piece, side);
    let from_m = rays_at_last_stop_m(piece);
    // The chord is nearly linear across a beam.
    let chord_m = min(rays_m.x - from_m.x, rays_m.y - from_m.y) - abs(rays_m.x - rays_m.y) * MAX_WIDTH_RAD;
    let lists = meet_column(piece.tubes, Encounter(
        extremes_m(rays_m),
        extremes_m(from_m),
        side.levels,
        azimuth_of((piece.right + piece.left) / 2.0, side.normal),
        allowance_of(piece, rays_m),
        zone.solid_top,
        clamp(zone.loss_per_m * chord_m, 0.0, f32(NO_WAY)),
    ));
    if lists.x != NONE {
        var reflected = piece;
        reflected.apex = mirrored(piece.apex, side);
        reflected.right = reflect(piece.left, side.normal);
        reflected.left = reflect(piece.right, side.normal);
        go_on(reflected, piece.exit, lists.x, piece.exit | REFLECTS);
    }
    if lists.y != NONE {
        go_on(piece, side.twin, lists.y, piece.exit);
    }
}

fn mirrored(position: vec2f, side: Side) -> vec2f {
    return position + 2.0 * (side.offset - dot(side.normal, position)) * side.normal;
}

// Queues a beam that has made one more stop, and enters a cell by this side with these tubes.
fn go_on(beam: Beam, entry: u32, first_tube: u32, stop_side: u32) {
    let stop = atomicAdd(&counters.stops, 1u);
    if stop >= arrayLength(&stops) || beam.stop_count == MAX_STOPS {
        fault(QUEUE_FULL);
        return;
    }
    stops[stop] = Stop(stop_side, beam.stop);
    queue_beam(Beam(beam.apex, beam.right, beam.left, entry, NONE, stop, beam.stop_count + 1u, first_tube, 0u));
}
