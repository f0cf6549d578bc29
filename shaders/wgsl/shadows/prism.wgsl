// How a straight leg passes an upright prism.

// A detour that stands for no route at all.
const NO_DETOUR_M = 1e9;
const LEFT = 0u;
const RIGHT = 1u;
const TOP = 2u;

// A straight leg, with plan coordinates of its own: x along it from its start, and y to its left.
struct Line {
    start: vec3f,
    end: vec3f,
    along: vec2f,
    run_m: f32,
    length_m: f32,
}

fn new_line(start: vec3f, end: vec3f) -> Line {
    let run_m = distance(start.xy, end.xy);
    let along = select(vec2(1.0, 0.0), (end.xy - start.xy) / run_m, run_m > 1e-9);
    return Line(start, end, along, max(run_m, 1e-9), distance(start, end));
}

fn to_local(line: Line, position: vec2f) -> vec2f {
    return vec2(dot(line.along, position - line.start.xy), perp_dot(line.along, position - line.start.xy));
}

fn from_local(line: Line, at: vec2f, z: f32) -> vec3f {
    return vec3(line.start.xy + times(line.along, at), z);
}

fn z_at(line: Line, x_m: f32) -> f32 {
    return mix(line.start.z, line.end.z, x_m / line.run_m);
}

// The detour of a route by vertical edges that has this length in plan.
fn detour_of_run_m(line: Line, run_m: f32) -> f32 {
    return length(vec2(run_m, line.end.z - line.start.z)) - line.length_m;
}

fn detour_by_m(start: vec3f, corner: vec3f, end: vec3f) -> f32 {
    return distance(start, corner) + distance(corner, end) - distance(start, end);
}

// True at least where a route by the prism has a detour of under `max_detour_m`.
fn is_near(prism: Prism, line: Line, max_detour_m: f32) -> bool {
    let reach_m = sqrt(max_detour_m * (2.0 * line.length_m + max_detour_m)) / 2.0;
    let centre = to_local(line, prism.centre);
    return abs(centre.y) - prism.radius_m < reach_m
        && abs(centre.x - line.run_m / 2.0) < line.run_m / 2.0 + prism.radius_m + max_detour_m
        && min(line.start.z, line.end.z) - prism.top_z < reach_m
        && max(line.start.z, line.end.z) > prism.floor_z;
}

// Where a footprint covers a parallel to a leg.
struct Cover {
    // The least and the greatest x, if the first is the lesser.
    span_m: vec2f,
    // The length of the leg inside the prism.
    chord_m: f32,
    has_start: bool,
    has_end: bool,
}

// The cover of the leg if that is moved `y_m` to its left, and lowered by `drop_m`. Each side that the leg
// crosses adds the length inside up to there, or takes it away.
fn cover_of(prism: Prism, line: Line, y_m: f32, drop_m: f32) -> Cover {
    let rise_m = line.end.z - line.start.z;
    let heights_m = vec2(prism.floor_z, prism.top_z + drop_m) - line.start.z;
    let bounds_m = saturate(heights_m / select(rise_m, 1e-12, abs(rise_m) < 1e-12)) * line.run_m;
    var cover = Cover(vec2(line.run_m, 0.0), 0.0, false, false);
    var last = to_local(line, outlines[prism.outline.y - 1u]);
    for (var index = prism.outline.x; index < prism.outline.y; index++) {
        let next = to_local(line, outlines[index]);
        if (last.y > y_m) != (next.y > y_m) {
            let x_m = mix(last.x, next.x, (y_m - last.y) / (next.y - last.y));
            cover.chord_m += sign(next.y - last.y) * clamp(x_m, min(bounds_m.x, bounds_m.y), max(bounds_m.x, bounds_m.y));
            cover.has_start = cover.has_start != (x_m <= 0.0);
            cover.has_end = cover.has_end != (x_m >= line.run_m);
            if x_m > 0.0 && x_m < line.run_m {
                cover.span_m = vec2(min(cover.span_m.x, x_m), max(cover.span_m.y, x_m));
            }
        }
        last = next;
    }
    cover.span_m = select(cover.span_m, vec2(0.0, line.run_m), vec2(cover.has_start, cover.has_end));
    // Rounding can leave a little where the terms cancel.
    cover.chord_m = select(0.0, cover.chord_m * line.length_m / line.run_m, cover.chord_m > 1e-6 * line.run_m);
    return cover;
}

// Whether waves can bend round the prism: both ends are outside it, on its storey.
fn can_be_passed(prism: Prism, line: Line, cover: Cover) -> bool {
    let ends_z = vec2(line.start.z, line.end.z);
    let is_inside = vec2(cover.has_start, cover.has_end) & (ends_z < vec2(prism.top_z));
    return all(ends_z >= vec2(prism.floor_z)) && all(ends_z <= vec2(prism.ceiling_z)) && !any(is_inside);
}

// The chord of a parallel to the leg that runs at least `depth_m` inside the prism's silhouette.
fn deep_chord_m(prism: Prism, line: Line, depth_m: f32) -> f32 {
    var sides_m = vec2(1e30, -1e30);
    for (var index = prism.outline.x; index < prism.outline.y; index++) {
        let y_m = to_local(line, outlines[index]).y;
        sides_m = vec2(min(sides_m.x, y_m), max(sides_m.y, y_m));
    }
    let inset_m = min(depth_m, (sides_m.y - sides_m.x) / 2.0);
    let y_m = min(max(0.0, sides_m.x + inset_m), sides_m.y - inset_m);
    let span_m = cover_of(prism, line, y_m, 0.0).span_m;
    let lowest_z = min(z_at(line, span_m.x), z_at(line, span_m.y));
    return cover_of(prism, line, y_m, max(lowest_z + depth_m - prism.top_z, 0.0)).chord_m;
}

// A taut string round one side of a prism, or over it. Of more than three corners, the last two and the first
// are listed.
struct Bypass {
    corners: array<vec3f, 3>,
    count: u32,
    detour_m: f32,
    // What the string is longer than the legs between the listed corners.
    extra_m: f32,
}

// Gift wrapping (Jarvis's march), round the left or the right.
fn string_beside(prism: Prism, line: Line, way: u32) -> Bypass {
    let flip = vec2(1.0, select(1.0, -1.0, way == RIGHT));
    let goal = vec2(line.run_m, 0.0);
    // Each bend's local position, and the length in plan up to it.
    var bends = array<vec3f, 3>();
    var count = 0u;
    var last = vec3(0.0);
    for (var step = prism.corners.x; step < prism.corners.y; step++) {
        var ahead = goal;
        for (var index = prism.corners.x; index < prism.corners.y; index++) {
            let corner = to_local(line, outlines[index]) * flip;
            // The distance keeps a rounding error from taking the last bend again.
            if corner.y > 0.0 && distance(corner, last.xy) > 1e-5 && perp_dot(ahead - last.xy, corner - last.xy) > 0.0 {
                ahead = corner;
            }
        }
        if ahead.y == 0.0 {
            break;
        }
        last = vec3(ahead, last.z + distance(last.xy, ahead));
        bends[1] = select(bends[1], bends[2], count == 3u);
        bends[min(count, 2u)] = last;
        count = min(count + 1u, 3u);
    }
    let run_m = last.z + distance(last.xy, goal);
    var bypass = Bypass(bends, count, select(NO_DETOUR_M, detour_of_run_m(line, run_m), count > 0u), 0.0);
    // Unfolded, the string climbs evenly.
    for (var index = 0u; index < count; index++) {
        bypass.corners[index] = from_local(line, bends[index].xy * flip, mix(line.start.z, line.end.z, bends[index].z / run_m));
    }
    if count == 3u {
        bypass.extra_m = max(bends[1].z - bends[0].z - distance(bends[0].xy, bends[1].xy), 0.0);
    }
    return bypass;
}

// Whether each end of a span is on the rim of the prism's top.
fn are_rims(prism: Prism, line: Line, span_m: vec2f) -> vec2<bool> {
    return (span_m > vec2(0.0)) & (span_m < vec2(line.run_m)) & vec2(prism.top_z + STAND_OFF_M < prism.ceiling_z);
}

fn rim_at(prism: Prism, line: Line, x_m: f32) -> vec3f {
    return from_local(line, vec2(x_m, 0.0), prism.top_z + STAND_OFF_M);
}

// The taut string over the top, in the vertical plane of the leg.
fn string_over(prism: Prism, line: Line, span_m: vec2f) -> Bypass {
    let top_z = prism.top_z + STAND_OFF_M;
    var bends = are_rims(prism, line, span_m) & vec2(z_at(line, span_m.x) < top_z, z_at(line, span_m.y) < top_z);
    // Of two rims at one height, the one toward an end that is no lower does not bend the string.
    if all(bends) {
        bends = vec2(line.start.z < top_z, line.end.z < top_z && (span_m.x < span_m.y || line.start.z >= top_z));
    }
    let first = rim_at(prism, line, select(span_m.y, span_m.x, bends.x));
    let last = rim_at(prism, line, select(span_m.x, span_m.y, bends.y));
    let detour_m = distance(line.start, first) + distance(first, last) + distance(last, line.end) - line.length_m;
    return Bypass(array(first, last, last), u32(bends.x) + u32(bends.y), select(NO_DETOUR_M, detour_m, any(bends)), 0.0);
}
