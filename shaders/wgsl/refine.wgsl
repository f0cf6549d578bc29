// Refinement: the exact path through a sequence's mirrors to a point, by the image method.

// A path's mirrors from the anchor on, and the share of its length at which it meets each.
var<private> route_mirrors: array<u32, MOST_REFLECTIONS>;
var<private> route_shares: array<f32, MOST_REFLECTIONS>;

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
    for (var place = 0u; is_path && place < route.reflections; place++) {
        let leg_m = route_shares[place] * route.length_m - done_m;
        is_path = reflector_at(route_mirrors[place], point_on(ray, leg_m), ray.heading) != NO_PATCH;
        ray = bounce(ray, leg_m, route_mirrors[place]);
        done_m += leg_m;
    }
    if is_path {
        queue_pair(pair);
    }
    check_loops();
}

// Fills `route_mirrors` and `route_shares`, if the line to the point's image meets the unfolded
// planes in a possible order. A plane divides that line as the two ends' images stand off from it.
fn unfold(pair: Pair) -> Route {
    var count = 0u;
    for (var node = pair.sequence; node != DIRECT; node = slots[node].parent) {
        count++;
    }
    var point_image = targets[pair.point].vector;
    var node = pair.sequence;
    for (var place = count; place > 0u; place--) {
        let mirror = last_mirror(node);
        let height_m = height_over(mirror, point_image);
        route_mirrors[place - 1u] = mirror;
        route_shares[place - 1u] = height_m;
        point_image -= 2.0 * height_m * mirrors[mirror].normal;
        node = slots[node].parent;
    }

    let length_m = distance(params.anchor, point_image);
    var is_possible = length_m > 0.0;
    var anchor_image = params.anchor;
    for (var place = 0u; is_possible && place < count; place++) {
        let mirror = route_mirrors[place];
        let height_m = height_over(mirror, anchor_image);
        anchor_image -= 2.0 * height_m * mirrors[mirror].normal;
        is_possible = height_m * route_shares[place] > 0.0;
        let share = height_m / (height_m + route_shares[place]);
        var slot = place;
        for (; is_possible && slot > 0u && route_shares[slot - 1u] > share; slot--) {
            is_possible = commute(route_mirrors[slot - 1u], mirror);
            route_mirrors[slot] = route_mirrors[slot - 1u];
            route_shares[slot] = route_shares[slot - 1u];
        }
        route_mirrors[slot] = mirror;
        route_shares[slot] = share;
    }
    return Route(Ray(params.anchor, (point_image - params.anchor) / length_m), length_m, count, is_possible);
}
