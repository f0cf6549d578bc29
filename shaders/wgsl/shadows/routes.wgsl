// The search for the routes by which the direct wave bends round walls and prisms, as a wavefront. `aim`
// queues the straight routes, `bend` those over the edges of walls, and `bypass` those round one more prism.

// Reserves a route in the output queue, and returns its index. It is NONE if the queue is full.
fn new_route() -> u32 {
    let capacity = arrayLength(&routes) / 2u;
    let index = reserve_index(capacity);
    return select(NONE, (1u - read_half()) * capacity + index, index < capacity);
}

fn waiting_route(index: u32) -> u32 {
    return read_half() * (arrayLength(&routes) / 2u) + index;
}

fn leg_of(route: u32, index: u32) -> Line {
    return new_line(routes[route].vertices[index].position, routes[route].vertices[index + 1u].position);
}

fn length_of_m(route: u32) -> f32 {
    var length_m = routes[route].extra_m;
    for (var index = 0u; index + 1u < routes[route].vertex_count; index++) {
        length_m += leg_of(route, index).length_m;
    }
    return length_m;
}

// The least that a route of this length must have of the free field.
fn min_field_of(route: u32, length_m: f32) -> f32 {
    let point = targets[routes[route].point];
    let gain = exp2(-min(point.cutoff.max_loss_db / DB_PER_OCTAVE, 100.0));
    let late = 2.0 * params.wavenumber_per_m * distance(params.anchor, point.vector) * gain;
    return max(routes[route].min_field, select(0.0, late, length_m > point.cutoff.early_m));
}

// A leg that starts or ends on a prism's corner is not shaded by that prism again.
fn may_shade(prism: u32, route: u32, index: u32, line: Line, max_detour_m: f32) -> bool {
    return is_near(prisms[prism], line, max_detour_m)
        && routes[route].vertices[index].owner != prism
        && routes[route].vertices[index + 1u].owner != prism;
}

// Queues a route over so many edges of walls, whose vertices the caller sets. Returns its index.
fn queue_route(point: u32, edge_count: u32, bent_field: f32, min_field: f32) -> u32 {
    let route = new_route();
    if route != NONE {
        routes[route].vertices[0] = Vertex(params.anchor, NONE);
        routes[route].vertices[edge_count + 1u] = Vertex(targets[point].vector, NONE);
        routes[route].screens = ONE;
        routes[route].vertex_count = edge_count + 2u;
        routes[route].point = point;
        routes[route].bent_field = bent_field;
        routes[route].obstacles = min(edge_count, 1u);
        routes[route].min_field = min_field;
        routes[route].extra_m = 0.0;
        routes[route].taken_count = 0u;
    }
    return route;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn aim(@builtin(global_invocation_id) id: vec3u) {
    if id.x < params.target_count {
        queue_route(id.x, 0u, 1.0, 0.0);
    }
}

// A point's distance along an edge from its start, and its distance from the edge's line.
fn cylindrical(edge: Edge, point: vec3f) -> vec2f {
    return vec2(dot(point - edge.start, edge.along), length(cross(point - edge.start, edge.along)));
}

// Each invocation takes one straight route (x), and a block of the edges (y).
@compute @workgroup_size(WORKGROUP_SIZE)
fn bend(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= counters.waiting {
        return;
    }
    for (var index = id.y * EDGES_PER_INVOCATION; index < min((id.y + 1u) * EDGES_PER_INVOCATION, params.edge_count); index++) {
        let lasts = vec3(index, edges[index].next_corners);
        for (var choice = 0u; choice < 3u && lasts[choice] != NONE; choice++) {
            over_edges(waiting_route(id.x), index, lasts[choice]);
        }
    }
    check_loops();
}

// Queues the route over one edge, or along a face from one corner to the next. Unfolded about them, it is
// straight.
fn over_edges(straight: u32, first: u32, last: u32) {
    let line = leg_of(straight, 0u);
    let start = cylindrical(edges[first], line.start);
    let across = select(cylindrical(edges[first], edges[last].start), vec2(0.0), first == last);
    let run_m = start.y + across.y + cylindrical(edges[last], line.end).y;
    let rise_m = cylindrical(edges[first], line.end).x - start.x;
    let length_m = length(vec2(run_m, rise_m));
    let bent_field = knife_edge_bound(params.wavenumber_per_m * (length_m - line.length_m));
    let entry = edges[first].start + edges[first].along * (start.x + rise_m / run_m * start.y);
    let exit = edges[last].start + edges[first].along * (start.x + rise_m / run_m * (start.y + across.y) - across.x);
    let on_edges_m = vec2(cylindrical(edges[first], entry).x, cylindrical(edges[last], exit).x);
    if length_m - line.length_m >= MAX_DETOUR_M
        || bent_field < max(min_field_of(straight, length_m), MIN_BENT_FIELD)
        || !all((on_edges_m >= vec2(0.0)) & (on_edges_m < vec2(edges[first].length_m, edges[last].length_m))) {
        return;
    }

    let before = entry - line.start;
    let after = line.end - exit;
    var to_observer = after;
    var to_source = -before;
    if first != last {
        // As in Deygout's construction, the corner with the sharper bend sees the whole route.
        let middle = exit - entry;
        to_observer = middle + lift_off_face(edges[first], middle);
        to_source = lift_off_face(edges[last], middle) - middle;
        if dot(normalize(before), middle) < dot(normalize(after), middle) {
            to_observer *= 1.0 + length(after) / length(middle);
        } else {
            to_source *= 1.0 + length(before) / length(middle);
        }
    }
    let diffractions = array(new_diffraction(first, -before, to_observer), new_diffraction(last, to_source, after));
    if !(diffractions[0].kl > 0.0 && diffractions[1].kl > 0.0) {
        return;
    }
    let edge_count = select(2u, 1u, first == last);
    let route = queue_route(routes[straight].point, edge_count, bent_field, routes[straight].min_field);
    if route != NONE {
        routes[route].diffractions = diffractions;
        routes[route].vertices[edge_count] = Vertex(exit, ON_EDGE + 1u);
        routes[route].vertices[1] = Vertex(entry, ON_EDGE);
    }
}

// Lifts the leg between two corners off their face, so that rounding cannot put it inside a wedge.
fn lift_off_face(edge: Edge, middle: vec3f) -> vec3f {
    var inward = vec3(0.0);
    for (var face = edge.half_planes.x; face < edge.half_planes.y; face++) {
        inward += half_planes[face].inward;
    }
    return -1e-3 * length(middle) * inward / max(length(inward), 1e-9);
}

fn is_strong(route: u32, length_m: f32, detour_m: f32) -> bool {
    let bent_field = routes[route].bent_field * knife_edge_bound(params.wavenumber_per_m * detour_m);
    return bent_field >= max(min_field_of(route, length_m + detour_m), MIN_BENT_FIELD);
}

fn is_taken(route: u32, key: u32) -> bool {
    var is_listed = false;
    for (var index = 0u; index < routes[route].taken_count; index++) {
        is_listed |= routes[route].taken[index] == key;
    }
    return is_listed;
}

// The keys and the detours of the bypasses of one route.
var<private> sibling_keys: array<u32, MAX_TAKEN>;
var<private> sibling_detours_m: array<f32, MAX_TAKEN>;
var<private> sibling_count: u32;

// Deygout's construction: queues the routes that bend round a prism where a waiting one goes through it. The
// first pass lists them, as each must know those with longer detours, which are taken first.
@compute @workgroup_size(WORKGROUP_SIZE)
fn bypass(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= counters.waiting {
        return;
    }
    let route = waiting_route(id.x);
    let length_m = length_of_m(route);
    if !is_strong(route, length_m, 0.0) {
        return;
    }
    for (var round = 0u; round < params.two && round <= sibling_count; round++) {
        for (var index = 0u; index + 1u < routes[route].vertex_count; index++) {
            let line = leg_of(route, index);
            for (var prism = 0u; prism < params.prism_count; prism++) {
                if may_shade(prism, route, index, line, 0.0) {
                    round_prism(route, length_m, index, prism, round == 0u);
                }
            }
        }
    }
    check_loops();
}

fn round_prism(route: u32, length_m: f32, index: u32, number: u32, only_lists: bool) {
    let prism = prisms[number];
    let line = leg_of(route, index);
    let cover = cover_of(prism, line, 0.0, 0.0);
    if cover.chord_m == 0.0 || !can_be_passed(prism, line, cover) {
        return;
    }
    var strings = array(Bypass(), Bypass(), string_over(prism, line, cover.span_m));
    for (var way = LEFT; way < params.two; way++) {
        strings[way] = string_beside(prism, line, way);
    }
    let chord_m = screen_chord_m(prism, line, cover);
    let of_sides = coherent_term(strings[LEFT].detour_m) + coherent_term(strings[RIGHT].detour_m);
    let of_top = coherent_term(strings[TOP].detour_m);
    for (var way = LEFT; way <= params.two; way++) {
        let key = 3u * number + way;
        if strings[way].count == 0u || !is_strong(route, length_m, strings[way].detour_m) || is_taken(route, key) {
            continue;
        }
        if only_lists {
            sibling_keys[min(sibling_count, MAX_TAKEN - 1u)] = key;
            sibling_detours_m[min(sibling_count, MAX_TAKEN - 1u)] = strings[way].detour_m;
            sibling_count++;
        } else {
            let weight = bypass_weight(line, strings[way], select(of_top, of_sides, way == TOP));
            branch_off(route, index, key, strings[way], screen_factor(prism, chord_m, weight, -weight));
        }
    }
}

// Queues a route that takes a bypass in the stead of its leg with this index.
fn branch_off(parent: u32, index: u32, key: u32, bypass: Bypass, factor: vec2f) {
    let route = new_route();
    if route == NONE {
        return;
    }
    routes[route] = routes[parent];
    var corners = bypass.corners;
    for (var step = 0u; step < bypass.count; step++) {
        routes[route].vertices[index + 1u + step] = Vertex(corners[step], key / 3u);
    }
    for (var later = index + 1u; later < routes[parent].vertex_count; later++) {
        routes[route].vertices[later + bypass.count] = routes[parent].vertices[later];
    }
    routes[route].vertex_count += bypass.count;
    routes[route].screens = times(routes[parent].screens, factor);
    routes[route].bent_field *= knife_edge_bound(params.wavenumber_per_m * bypass.detour_m);
    routes[route].extra_m += bypass.extra_m;
    var taken_count = routes[parent].taken_count;
    var is_past = false;
    for (var sibling = 0u; sibling < min(sibling_count, MAX_TAKEN); sibling++) {
        if sibling_detours_m[sibling] > bypass.detour_m || (sibling_detours_m[sibling] == bypass.detour_m && !is_past) {
            routes[route].taken[min(taken_count, MAX_TAKEN - 1u)] = sibling_keys[sibling];
            taken_count++;
        }
        is_past |= sibling_keys[sibling] == key;
    }
    routes[route].taken_count = min(taken_count, MAX_TAKEN);
    // A route that cannot list all that others take bends no further, so that none is found twice.
    let is_listed = max(taken_count, sibling_count) <= MAX_TAKEN;
    routes[route].obstacles = select(MAX_OBSTACLES, routes[parent].obstacles + 1u, is_listed);
}
