// Refinement: the exact path by a sequence of mirrors (reflecting planes) to a receiver point,
// by the image method.

// A path's mirrors in order from the anchor, and the fraction of its length at which it meets each.
var<private> route_mirrors: array<u32, MAX_REFLECTIONS>;
var<private> route_fractions: array<f32, MAX_REFLECTIONS>;

struct Route {
    first: Ray,
    length_m: f32,
    reflections: u32,
    is_possible: bool,
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn refine(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= counters.waiting {
        return;
    }
    let pair = waiting_pair(id.x);
    let route = unfold(pair);
    var ray = route.first;
    var done_m = 0.0;
    var is_path = route.is_possible;
    for (var index = 0u; is_path && index < route.reflections; index++) {
        let leg_m = route_fractions[index] * route.length_m - done_m;
        is_path = reflector_at(route_mirrors[index], point_on(ray, leg_m), ray.direction) != NO_PATCH;
        ray = bounce(ray, leg_m, route_mirrors[index]);
        done_m += leg_m;
    }
    if is_path {
        queue_pair(pair);
    }
    check_loops();
}

// Fills `route_mirrors` and `route_fractions`, if the line from the anchor to the receiver point's image
// meets the unfolded planes in a possible order. A plane divides that line in the ratio of the distances of
// the two ends' images from it.
fn unfold(pair: Pair) -> Route {
    var count = 0u;
    for (var node = pair.sequence; node != DIRECT; node = slots[node].parent) {
        count++;
    }
    var point_image = targets[pair.point].vector;
    var node = pair.sequence;
    for (var index = count; index > 0u; index--) {
        let mirror = last_mirror(node);
        let height_m = height_over(mirror, point_image);
        route_mirrors[index - 1u] = mirror;
        route_fractions[index - 1u] = height_m;
        point_image -= 2.0 * height_m * mirrors[mirror].normal;
        node = slots[node].parent;
    }

    let length_m = distance(params.anchor, point_image);
    var is_possible = length_m > 0.0;
    var anchor_image = params.anchor;
    for (var index = 0u; is_possible && index < count; index++) {
        let mirror = route_mirrors[index];
        let height_m = height_over(mirror, anchor_image);
        anchor_image -= 2.0 * height_m * mirrors[mirror].normal;
        is_possible = height_m * route_fractions[index] > 0.0;
        let fraction = height_m / (height_m + route_fractions[index]);
        var slot = index;
        for (; is_possible && slot > 0u && route_fractions[slot - 1u] > fraction; slot--) {
            is_possible = commute(route_mirrors[slot - 1u], mirror);
            route_mirrors[slot] = route_mirrors[slot - 1u];
            route_fractions[slot] = route_fractions[slot - 1u];
        }
        route_mirrors[slot] = mirror;
        route_fractions[slot] = fraction;
    }
    return Route(Ray(params.anchor, (point_image - params.anchor) / length_m), length_m, count, is_possible);
}
