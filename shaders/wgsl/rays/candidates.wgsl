// Pairs each receiver point with the reflection sequences whose rays reached its grid cell.
// There is one invocation per slot of the hash table.

@compute @workgroup_size(WORKGROUP_SIZE)
fn gather(@builtin(global_invocation_id) id: vec3u, @builtin(num_workgroups) workgroups: vec3u) {
    let slot = flat_index(id, workgroups);
    let label = label_of(slot);
    if slot == DIRECT {
        pair_from(0u, DIRECT);
    } else if label % 2u == 1u {
        let half_tile = label / 2u;
        let is_of_beams = is_sequence_of_beams(slots[slot].parent);
        let end = first_point_from(32u * half_tile + 32u);
        for (var point = first_point_from(32u * half_tile); point < end; point++) {
            if (slots[slot].known_cells & (1u << (targets[point].cell % 32u))) != 0u {
                pair_up(point, slots[slot].parent, is_of_beams);
            }
        }
    } else if label != 0u {
        // The grid ends at the building's bounding box, so every sequence is tried for a
        // receiver point outside.
        pair_from(first_point_from(OUTSIDE), slot);
    }
    check_loops();
}

fn pair_from(first_point: u32, sequence: u32) {
    let is_of_beams = is_sequence_of_beams(sequence);
    for (var point = first_point; point < params.target_count; point++) {
        pair_up(point, sequence, is_of_beams);
    }
}

fn pair_up(point: u32, sequence: u32, is_of_beams: bool) {
    if !(is_of_beams && is_in_storey(targets[point].vector.z)) {
        queue_pair(Pair(point, sequence));
    }
}

// Binary search for the first receiver point whose grid cell is at least `cell`.
fn first_point_from(cell: u32) -> u32 {
    var range = vec2(0u, params.target_count);
    while range.x < range.y {
        let middle = (range.x + range.y) / 2u;
        range = select(vec2(range.x, middle), vec2(middle + 1u, range.y), targets[middle].cell < cell);
    }
    return range.x;
}
