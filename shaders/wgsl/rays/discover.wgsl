// Discovery by SBR. Each dispatch takes all rays one reflection further, so no invocation runs long.

@compute @workgroup_size(WORKGROUP_SIZE)
fn launch(@builtin(global_invocation_id) id: vec3u) {
    if id.x < params.target_count {
        let direction = targets[id.x].vector;
        let wave = new_wave(direction, 0.0);
        let exit_m = select(0.0, exit_of_m(Ray(params.anchor, direction)), is_leaving_scope());
        let slab_transmission = targets[id.x].slab_transmission;
        queue_leg(Leg(params.anchor, 0.0, direction, DIRECT, wave, NO_MIRROR, exit_m, 1.0, slab_transmission));
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn discover(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= counters.waiting {
        return;
    }
    var leg = waiting_leg(id.x);
    let ends_m = follow(&leg);
    let inverse = finite_inverse(leg.direction);
    let enter = -leg.origin * inverse - params.half_size_m * abs(inverse);
    let leave = -leg.origin * inverse + params.half_size_m * abs(inverse);
    let first_m = max(max(enter.x, enter.y), max(enter.z, leg.exit_m));
    let last_m = min(min(leave.x, leave.y), min(leave.z, ends_m.y));
    if leg.sequence != DIRECT && first_m < last_m {
        mark(leg, vec2(first_m, last_m));
        sample(leg, vec2(first_m, clamp(ends_m.x, first_m, last_m)));
    } else if leg.exit_m > 0.0 && is_survivor(leg) && leg.travelled_m > 0.0
        && bitcast<u32>(leg.travelled_m) % LEGS_PER_SAMPLE == 0u {
        count_sample(leg, vec2(0.0, max(min(ends_m.x, last_m), 0.0)), params.rays_per_survivor);
    }
    atomicAdd(&counters.legs, 1u);
    check_loops();
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn commit(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) workgroups: vec3u) {
    let slot = flat_index(id, workgroups);
    slots[slot].known_cells = atomicLoad(&slots[slot].cells);
}

// The distances along a ray's leg at which the wave reaches the path-loss limit (x), and at which its loss
// exceeds that limit by `params.range_margin` (y).
fn remaining_ranges_m(wave: Wave, leg: Leg) -> vec2f {
    return sqrt(power(wave)) * params.max_range_m * vec2(1.0, params.range_margin) - leg.travelled_m;
}

// Follows a leg through each surface that it meets, and queues each reflection. Returns where the leg reaches
// the loss limit (x), and where it ends (y).
fn follow(leg: ptr<function, Leg>) -> vec2f {
    let ray = Ray(leg.origin, leg.direction);
    var wave = leg.wave;
    var last = Crossing(0.0, NO_MIRROR);
    var ends_m = remaining_ranges_m(wave, *leg);
    while ends_m.y > last.distance_m {
        let crossing = next_crossing(ray, last, ends_m.y, vec2(leg.mirror));
        if crossing.mirror == NO_MIRROR {
            break;
        }
        travel(&wave, crossing.distance_m - last.distance_m);
        last = crossing;
        if interactions(wave) < params.max_interactions && wave.reflections < params.max_reflections {
            branch(*leg, wave, crossing);
        }
        pass_through(&wave, crossing.mirror, point_on(ray, crossing.distance_m), ray.direction);
        var has_ended = interactions(wave) > params.max_interactions;
        if is_confined(*leg, crossing.distance_m, wave) {
            leg.weight = params.rays_per_survivor;
            has_ended |= !is_survivor(*leg);
        }
        let left_m = select(remaining_ranges_m(wave, *leg), vec2(0.0), has_ended);
        ends_m = min(ends_m, max(left_m, vec2(last.distance_m)));
    }
    return ends_m;
}

fn branch(leg: Leg, wave: Wave, crossing: Crossing) {
    let ray = bounce(Ray(leg.origin, leg.direction), crossing.distance_m, crossing.mirror);
    let piece = reflector_at(crossing.mirror, ray.origin, leg.direction);
    if piece == NO_PATCH {
        return;
    }
    var reflected = wave;
    reflect_from(&reflected, crossing.mirror, piece, leg.direction);
    let travelled_m = leg.travelled_m + crossing.distance_m;
    let wanted_power = min_power(travelled_m, reflected.reflections, window_in_space(ray.origin));
    if power(reflected) * params.range_margin * params.range_margin < wanted_power {
        return;
    }
    let stays = crossing.distance_m < leg.exit_m && is_mirror_of_beams(crossing.mirror);
    var next = Leg(
        ray.origin, travelled_m, ray.direction, DIRECT, reflected, crossing.mirror,
        select(0.0, exit_of_m(ray), stays), leg.weight, leg.slab_transmission,
    );
    if is_confined(next, 0.0, reflected) {
        if !is_survivor(next) {
            return;
        }
        next.weight = params.rays_per_survivor;
    }
    next.sequence = extend(leg.sequence, crossing.mirror);
    queue_leg(next);
}

fn in_cells(point: vec3f) -> vec3f {
    return (point + params.half_size_m) * params.cells_per_m;
}

fn clamp_to_grid(position: vec3f) -> vec3u {
    return vec3u(clamp(position, vec3(0.0), vec3f(params.cells - 1u)));
}

// A half tile is a block of 8 × 4 grid cells, so that its bit mask fits a 32-bit atomic.
fn half_tile_of(cell: vec3u) -> u32 {
    return 2u * ((cell.z * params.tiles.y + cell.y / 8u) * params.tiles.x + cell.x / 8u) + cell.y / 4u % 2u;
}

fn bit_of(cell: vec2u) -> u32 {
    return 1u << (cell.y % 4u * 8u + cell.x % 8u);
}

// Conservative rasterisation: records that the leg's reflection sequence reaches the grid cells in a strip
// along the interval `span_m` of the leg.
fn mark(leg: Leg, span_m: vec2f) {
    let start = in_cells(leg.origin + leg.direction * span_m.x);
    let end = in_cells(leg.origin + leg.direction * span_m.y);
    let margin = (params.margin_m + params.margin_per_m * (leg.travelled_m + span_m.y)) * params.cells_per_m;
    let first = clamp_to_grid(min(start, end) - margin);
    let last = clamp_to_grid(max(start, end) + margin);
    let across = vec2(start.y - end.y, end.x - start.x);
    let half_width = dot(abs(across), margin.xy + 0.5);
    for (var y = first.y / 4u * 4u; y <= last.y; y += 4u) {
        for (var x = first.x / 8u * 8u; x <= last.x; x += 8u) {
            let to_middle = vec2(f32(x) + 4.0, f32(y) + 2.0) - start.xy;
            if abs(dot(across, to_middle)) > half_width + dot(abs(across), vec2(3.5, 1.5)) {
                continue;
            }
            var cells = 0u;
            for (var row = max(y, first.y); row <= min(y + 3u, last.y); row++) {
                for (var column = max(x, first.x); column <= min(x + 7u, last.x); column++) {
                    let distance = abs(dot(across, vec2(f32(column), f32(row)) + 0.5 - start.xy));
                    cells |= select(0u, bit_of(vec2(column, row)), distance <= half_width);
                }
            }
            for (var layer = first.z; layer <= last.z && cells != 0u; layer++) {
                let slot = slot_for(leg.sequence, half_tile_label(half_tile_of(vec3(x, y, layer))));
                atomicOr(&slots[slot].cells, cells);
            }
        }
    }
}

// A sample for the completeness estimate: counts the volume that a ray's leg represents. It also counts as
// missed if, in earlier rounds, the leg's reflection sequence had not reached a random cell on the leg.
fn sample(leg: Leg, span_m: vec2f) {
    let fraction = f32(bitcast<u32>(span_m.y) & 0xffu) / 256.0;
    let cell = clamp_to_grid(in_cells(leg.origin + leg.direction * mix(span_m.x, span_m.y, fraction)));
    let volume = count_sample(leg, span_m, leg.weight);
    if (slots[slot_for(leg.sequence, half_tile_label(half_tile_of(cell)))].known_cells & bit_of(cell.xy)) == 0u {
        add_volume(2u, volume);
    }
}

// Counts the volume that so many rays represent along an interval of a leg, and returns it.
fn count_sample(leg: Leg, span_m: vec2f, rays: f32) -> u32 {
    let ends = (leg.travelled_m + span_m) * params.cells_per_m.x;
    let solid_angle_weight = rays * length(vec2f(leg.direction.z / params.horizon_sine, 1.0));
    let volume = u32(min(solid_angle_weight * 16.0 / 3.0 * (ends.y - ends.x) * (dot(ends, ends) + ends.x * ends.y), 4e9));
    atomicAdd(&counters.samples, 1u);
    add_volume(0u, volume);
    return volume;
}

// A 64-bit atomic addition, made of two words and a carry.
fn add_volume(low_word: u32, volume: u32) {
    if atomicAdd(&counters.volumes[low_word], volume) > ~volume {
        atomicAdd(&counters.volumes[low_word + 1u], 1u);
    }
}
