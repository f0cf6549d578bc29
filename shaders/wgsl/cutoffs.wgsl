// The limits on a path's loss: the user's, and the cutoff beyond which the diffuse tail stands for it.

const NO_CUTOFF = Cutoff(1e9, 1e3, 0.0);
const DB_PER_OCTAVE = 6.0206;

// The least |E|² with which a path is within the loss limit and a cutoff.
fn min_power(length_m: f32, reflections: u32, cutoff: Cutoff) -> f32 {
    var field = length_m / params.max_range_m;
    if reflections > 0u && length_m > cutoff.early_m {
        let gain = exp2((cutoff.db_per_reflection * f32(reflections) - cutoff.max_loss_db) / DB_PER_OCTAVE);
        field = max(field, 2.0 * params.wavenumber_per_m * length_m * gain);
    }
    return field * field;
}

// The cutoff for a wave that passes a position in the storey with this index.
fn window_at(storey: u32, position: vec2f) -> Cutoff {
    let cells = params.window_cells;
    if cells.x == 0u {
        return NO_CUTOFF;
    }
    let cell = vec2u(clamp((position + params.half_size_m.xy) * params.windows_per_m, vec2(0.0), vec2f(cells - 1u)));
    return windows[(storey * cells.y + cell.y) * cells.x + cell.x];
}

// The cutoff for a wave that passes a position in any storey. There is none inside a slab.
fn window_in_space(position: vec3f) -> Cutoff {
    for (var storey = 0u; storey < arrayLength(&storeys); storey++) {
        if storeys[storey].x <= position.z && position.z <= storeys[storey].y {
            return window_at(storey, position.xy);
        }
    }
    return NO_CUTOFF;
}

// The most loss that a tube may have, and how a cutoff lowers that for each reflection.
struct Allowance {
    loss: i32,
    late_loss: i32,
    per_reflection: i32,
}

fn as_loss(db: f32) -> i32 {
    return i32(ceil(min(db * PER_DB, f32(NO_WAY - 1u))));
}

// The allowance at a horizontal distance from the anchor, with `to_go_m` still ahead.
fn allowance_at(distance_m: f32, to_go_m: f32, cutoff: Cutoff) -> Allowance {
    // The CPU's table of distances is this much on the safe side.
    const SLACK_DB = 0.1;
    let near_m = max(distance_m, 1e-3);
    let loss = as_loss(DB_PER_OCTAVE * log2(params.max_range_m / (near_m + to_go_m)) + SLACK_DB);
    if distance_m <= cutoff.early_m {
        return Allowance(loss, loss, 0);
    }
    let late_db = cutoff.max_loss_db - DB_PER_OCTAVE * log2(2.0 * params.wavenumber_per_m * near_m) + SLACK_DB;
    return Allowance(loss, as_loss(late_db), i32(cutoff.db_per_reflection * PER_DB));
}
