// Ray tubes: the ranges of elevation in which a beam is within the limits. A beam's tubes are a linked list.
// Each generation of beams has them in one half of `tubes`, and the next in the other.

const UP = 0u;

// The bit fields of `Tube.kind`.
fn grade_of(tube: Tube) -> u32 {
    return tube.kind & 7u;
}

fn way_of(tube: Tube) -> u32 {
    return (tube.kind >> 3u) & 1u;
}

// The counts leave out the bounces since the tube's origin.
fn reflections_of(tube: Tube) -> u32 {
    return (tube.kind >> 8u) & 0xffu;
}

fn interactions_of(tube: Tube) -> u32 {
    return tube.kind >> 16u;
}

const ONE_INTERACTION = 1u << 16u;
const ONE_REFLECTION = (1u << 8u) + ONE_INTERACTION;

// Puts a tube before the list that begins at `next`, so many generations ahead, and returns its index.
fn prepend(tube: Tube, next: u32, ahead: u32) -> u32 {
    let half = (generation() + ahead) % 2u;
    let capacity = arrayLength(&tubes) / 2u;
    let index = atomicAdd(&counters.tubes[half], 1u);
    if index >= capacity {
        fault(QUEUE_FULL);
        return next;
    }
    tubes[half * capacity + index] = Tube(tube.slopes, tube.start, tube.lead, tube.loss, tube.kind, tube.turn, next);
    return half * capacity + index;
}

// The least and the greatest phase between two distances from the anchor.
fn phases_of(tube: Tube, distances_m: vec2f) -> vec2f {
    let phases = tube.start + tube.slopes * distances_m + vec2(-OVERLAP, OVERLAP);
    return vec2(max(phases.x, tube.lead), phases.y);
}

// The phase at which a ray that has left its origin this way is at a height, after so many bounces.
fn phase_at(way: u32, bounces: u32, height: f32) -> f32 {
    return f32(way + bounces) + select(1.0 - height, height, (way + bounces) % 2u == 0u);
}

fn bounces_at(tube: Tube, phase: f32) -> u32 {
    return max(u32(clamp(phase, 0.0, 1e3)), way_of(tube)) - way_of(tube);
}

fn loss_of_bounces(tube: Tube, bounces: u32) -> i32 {
    return losses[2u * GRADES * min(bounces, BOUNCE_COUNTS - 1u) + (tube.kind & 15u)];
}

// As `loss_of_bounces`, but closer, for one elevation.
fn loss_of_bounces_at(tangent: f32, way: u32, bounces: u32) -> i32 {
    let step = min((bitcast<u32>(tangent + FLAT_TANGENT) - bitcast<u32>(FLAT_TANGENT)) >> SLOPE_SHIFT, SLOPE_STEPS - 1u);
    return losses[BOUNCE_COUNTS * (2u * (GRADES + step) + way) + min(bounces, BOUNCE_COUNTS - 1u)];
}

fn can_bounce(tube: Tube, bounces: u32) -> bool {
    return reflections_of(tube) + bounces <= params.max_reflections
        && interactions_of(tube) + bounces <= params.max_interactions;
}

// Whether a tube is within the limits after so many bounces, which have this loss.
fn is_alive(tube: Tube, bounces: u32, of_bounces: i32, allowance: Allowance) -> bool {
    let late_loss = allowance.late_loss - allowance.per_reflection * i32(reflections_of(tube) + bounces);
    return can_bounce(tube, bounces) && tube.loss + of_bounces <= min(allowance.loss, late_loss);
}

fn relative_height(z: f32) -> f32 {
    return (z - params.storey_z.x) / (params.storey_z.y - params.storey_z.x);
}

// The climb from the anchor at which a tube is at a height after so many bounces. It is negative if that is
// not beyond the tube's origin. A level ray counts as rising.
fn climb_to(tube: Tube, bounces: u32, height: f32) -> f32 {
    var origin = vec2(0.0, relative_height(params.anchor.z));
    if tube.turn != NONE {
        origin = vec2(turns[tube.turn].climb, turns[tube.turn].height);
    }
    // Heights are subtracted first, so that rounding cannot lose a level ray both ways.
    let rise = select(1.0 - height, height, bounces % 2u == 0u) - origin.y;
    let since = f32(bounces) + select(-rise, rise, way_of(tube) == UP);
    let is_beyond = since > 0.0 || (since == 0.0 && tube.turn == NONE && way_of(tube) == UP);
    return select(-1.0, origin.x + since, is_beyond);
}

// How a beam comes to a column.
struct Encounter {
    // The least and the greatest horizontal distance from the anchor: at the column, and at the stop before.
    distances_m: vec2f,
    from_m: vec2f,
    levels: vec2u,
    azimuth: u32,
    allowance: Allowance,
    // The top of the solid that lies before the column, and the absorption of a ray that is inside all the way.
    solid_top: f32,
    chord_loss: f32,
}

// Splits the tubes of a list where their rays meet different levels of a column. Returns the next
// generation's lists of the reflected parts (x) and of the transmitted ones (y).
fn meet_column(first: u32, at: Encounter) -> vec2u {
    var lists = vec2(NONE);
    for (var index = first; index != NONE; index = tubes[index].next) {
        let tube = tubes[index];
        let phases = phases_of(tube, at.distances_m);
        for (var number = at.levels.x; number < at.levels.y; number++) {
            let level = levels[number];
            let row = level.first_loss + 2u * GRADES * at.azimuth + grade_of(tube);
            var shift = 2.0 * max(ceil((phases.x - level.phases.y) / 2.0), 0.0);
            for (; shift + level.phases.x <= phases.y; shift += level.period) {
                let lowest = max(shift + level.phases.x, tube.lead);
                let bounces = bounces_at(tube, max(lowest, phases.x));
                let of_bounces = loss_of_bounces(tube, bounces);
                if !is_alive(tube, bounces, of_bounces, at.allowance) {
                    break;
                }
                var part = tube;
                let highest = min(shift + level.phases.y, 1e9);
                part.slopes.x = max(tube.slopes.x, (lowest - tube.start - OVERLAP) / at.distances_m.y);
                part.slopes.y = min(tube.slopes.y, (highest - tube.start + OVERLAP) / at.distances_m.x);
                if part.slopes.x > part.slopes.y {
                    continue;
                }
                part.loss += absorption(part, at);
                var reflected = part;
                reflected.loss += losses[row + GRADES];
                reflected.kind += ONE_REFLECTION;
                if is_alive(reflected, bounces, of_bounces, at.allowance) {
                    lists.x = prepend(reflected, lists.x, 1u);
                }
                part.loss += losses[row];
                part.kind += level.transmissions * ONE_INTERACTION;
                if is_alive(part, bounces, of_bounces, at.allowance) {
                    lists.y = prepend(part, lists.y, 1u);
                }
            }
        }
    }
    return lists;
}

// The least absorption in the solid before a column. A ray's height is convex between two bounces at the
// ceiling, so it is under the line between its ends.
fn absorption(tube: Tube, at: Encounter) -> i32 {
    if at.chord_loss == 0.0 || at.solid_top >= 1.0 {
        return i32(at.chord_loss);
    }
    let entry = phases_of(tube, at.from_m);
    let exit = phases_of(tube, at.distances_m);
    let at_floor = 2.0 * floor((entry.x + 1.0) / 2.0);
    let first = max(at_floor - entry.x, max(entry.x, entry.y) - at_floor) + OVERLAP;
    let last = max(at_floor - exit.x, max(exit.x, exit.y) - at_floor) + OVERLAP;
    let fraction = saturate((at.solid_top - min(first, last)) / max(abs(first - last), 1e-6));
    return select(0, i32(fraction * at.chord_loss), exit.y <= at_floor + 1.0);
}

// A beam's tubes, with those that the ledges of its zone reflect between two distances from the anchor.
fn with_ledge_tubes(beam: Beam, zone: Zone, distances_m: vec2f, allowance: Allowance) -> u32 {
    var first = beam.tubes;
    var done = NONE;
    while first != done {
        let newest = first;
        for (var index = newest; index != done; index = tubes[index].next) {
            for (var ledge = zone.ledges.x; ledge < zone.ledges.y; ledge++) {
                first = turn_at(ledges[ledge], tubes[index], first, beam.stop_count, distances_m, allowance);
            }
        }
        done = newest;
    }
    return first;
}

// Puts the parts of a tube that a ledge reflects before a list.
fn turn_at(ledge: Ledge, tube: Tube, next: u32, stop_count: u32, distances_m: vec2f, allowance: Allowance) -> u32 {
    let phases = phases_of(tube, distances_m);
    var first = next;
    for (var bounces = bounces_at(tube, phases.x - OVERLAP); can_bounce(tube, bounces + 1u); bounces++) {
        let phase = phase_at(way_of(tube), bounces, ledge.height);
        if phase > phases.y {
            break;
        }
        let approach = (way_of(tube) + bounces) % 2u;
        let climb = climb_to(tube, bounces, ledge.height);
        var turned = tube;
        // The loss of spreading along the slope stays with the bounces.
        turned.loss += loss_of_bounces(tube, bounces) - loss_of_bounces(tube, 0u)
            + losses[ledge.first_loss + GRADES * approach + grade_of(tube)];
        if phase < phases.x - OVERLAP || climb < 0.0 || !is_alive(turned, bounces + 1u, 0, allowance) {
            continue;
        }
        turned.turn = atomicAdd(&counters.turns, 1u);
        if turned.turn >= arrayLength(&turns) {
            fault(QUEUE_FULL);
            break;
        }
        turns[turned.turn] = Turn(climb, ledge.height, ledge.mirror, stop_count, tube.turn);
        turned.slopes.x = max(tube.slopes.x, (climb - OVERLAP) / distances_m.y);
        turned.slopes.y = min(tube.slopes.y, (climb + OVERLAP) / distances_m.x);
        turned.lead = phase_at(1u - approach, 0u, ledge.height);
        turned.start = turned.lead - climb;
        turned.kind = insertBits(tube.kind, 1u - approach, 3u, 1u) + (bounces + 1u) * ONE_REFLECTION;
        first = prepend(turned, first, 0u);
    }
    return first;
}
