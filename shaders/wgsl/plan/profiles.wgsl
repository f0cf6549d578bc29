// The vertical profiles of a route to a receiver point: its ways up and down, between floor and ceiling.

// The number of the last cell of `cell_starts`, which has the points beyond the triangulation.
fn beyond_hull() -> u32 {
    return arrayLength(&sides) / 3u;
}

// Queues the profiles to the points that a beam covers in a cell. One on the edge between two beams is in the
// left one.
fn try_points(beam: Beam, cell: u32, zone: u32) {
    for (var point = cell_starts[cell]; point < cell_starts[cell + 1u]; point++) {
        let position = targets[point].vector.xy;
        let to_point = position - beam.apex;
        let is_inside = to_point.y * beam.right.x >= to_point.x * beam.right.y
            && to_point.y * beam.left.x < to_point.x * beam.left.y;
        // Beyond the hull, a wedge also covers points on the way from its apex to its last stop.
        let is_early = cell == beyond_hull() && beam.stop != NONE
            && dot(sides[beam.entry].normal, position) > sides[beam.entry].offset;
        if is_inside && !is_early {
            try_point(beam, point, length(to_point), zone);
        }
    }
}

fn try_point(beam: Beam, point: u32, run_m: f32, zone: u32) {
    let height = relative_height(targets[point].vector.z);
    let allowance = allowance_at(run_m, 0.0, targets[point].cutoff);
    let tangent_per_climb = (params.storey_z.y - params.storey_z.x) / run_m;
    // Tubes overlap a little, so this has a bit for each way and number of bounces that has been tried.
    var tried = vec4(0u);
    for (var index = beam.tubes; index != NONE; index = tubes[index].next) {
        let tube = tubes[index];
        let phases = phases_of(tube, vec2(run_m));
        for (var bounces = bounces_at(tube, phases.x - OVERLAP); can_bounce(tube, bounces); bounces++) {
            let phase = phase_at(way_of(tube), bounces, height);
            if phase > phases.y {
                break;
            }
            let climb = climb_to(tube, bounces, height);
            let of_bounces = loss_of_bounces_at(max(climb, 0.0) * tangent_per_climb, way_of(tube), bounces);
            if phase < phases.x - OVERLAP || climb < 0.0 || !is_alive(tube, bounces, of_bounces, allowance) {
                continue;
            }
            if tube.turn == NONE && bounces < 64u {
                let word = 2u * way_of(tube) + bounces / 32u;
                if (tried[word] & (1u << (bounces % 32u))) != 0u {
                    continue;
                }
                tried[word] |= 1u << (bounces % 32u);
            }
            let slot = atomicAdd(&counters.profiles, 1u);
            if slot >= arrayLength(&profiles) {
                fault(PATHS_FULL);
                return;
            }
            let numbers = (tube.kind & LEAVES_DOWNWARD) | (beam.stop_count << 8u) | (point << 16u);
            profiles[slot] = Profile(beam.apex, climb, beam.stop, tube.turn, zone, numbers, reflections_of(tube) + bounces);
        }
    }
}

// Makes the profiles so far the input of `field`.
@compute @workgroup_size(1)
fn collect() {
    start_on(atomicExchange(&counters.profiles, 0u));
}
