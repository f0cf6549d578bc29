// The end of a path: what the receiving antenna picks up, and the record that goes to the host.

// A bound on the tilt, as sin θ, that the tie-breaking shifts of both ends can give a vertical path.
fn pole_sine_of(length_m: f32) -> f32 {
    return 4.0 * params.nudge_m / length_m;
}

// E·θ̂ (xy) and E·φ̂ (zw).
fn received_of(wave: Wave, direction: vec3f, length_m: f32) -> vec4f {
    let vertical = vertical_polarisation(direction, pole_sine_of(length_m));
    return vec4(component(wave, vertical), component(wave, cross(direction, vertical)));
}

fn received_power(received: vec4f) -> f32 {
    return dot(received.xy, received.xy) + params.cross_weight * dot(received.zw, received.zw);
}

// Completes a path's geometry with its wave, and hands it to the host unless it has too many interactions or
// too little power.
fn arrive(wave: Wave, point: u32, geometry: Arrival, wanted_power: f32) {
    let received = received_of(wave, geometry.direction, geometry.length_m);
    if interactions(wave) + geometry.diffractions > params.max_interactions || !(received_power(received) >= wanted_power) {
        return;
    }
    let index = atomicAdd(&counters.arrivals, 1u);
    if index >= arrayLength(&arrivals) {
        fault(PATHS_FULL);
        return;
    }
    var path = geometry;
    path.excess_m = wave.excess_m;
    path.received = received.xy;
    path.cross = received.zw;
    path.numbers = wave.reflections | (wave.transmissions << 8u) | (point << 16u);
    arrivals[index] = path;
}
