// Bounded queues. A kernel reads one half of a buffer and fills the other; `advance` swaps them.

const WORKGROUP_SIZE = 64u;

fn fault(flag: u32) {
    atomicOr(&counters.faults, flag);
}

// Takes a place in a queue. A place at `capacity` means that it is full, which the host will see.
fn take_place(capacity: u32) -> u32 {
    let place = atomicAdd(&counters.queued, 1u);
    if place >= capacity {
        fault(QUEUE_FULL);
    }
    return min(place, capacity);
}

fn queue_leg(leg: Leg) {
    let capacity = arrayLength(&legs) / 2u;
    let place = take_place(capacity);
    if place < capacity {
        legs[(1u - counters.side) * capacity + place] = leg;
    }
}

fn waiting_leg(index: u32) -> Leg {
    return legs[counters.side * (arrayLength(&legs) / 2u) + index];
}

fn queue_pair(pair: Pair) {
    let capacity = arrayLength(&pairs) / 2u;
    let place = take_place(capacity);
    if place < capacity {
        pairs[(1u - counters.side) * capacity + place] = pair;
    }
}

fn waiting_pair(index: u32) -> Pair {
    return pairs[counters.side * (arrayLength(&pairs) / 2u) + index];
}

// Mesa's software adapter ends every loop of an invocation after 65,535 iterations in all, and
// says nothing. A last loop that does not finish gives that away.
fn check_loops() {
    var value = 1u;
    for (var turn = 0u; turn < params.two; turn++) {
        value = value * value + params.two;
    }
    if value != 11u {
        fault(LOOP_CUT_SHORT);
    }
}

@compute @workgroup_size(1)
fn advance() {
    let queued = atomicExchange(&counters.queued, 0u);
    // After a fault the host starts the batch again, so nothing more is done.
    counters.waiting = select(0u, queued, atomicLoad(&counters.faults) == 0u);
    counters.side = 1u - counters.side;
    dispatch = array((counters.waiting + WORKGROUP_SIZE - 1u) / WORKGROUP_SIZE, 1u, 1u);
}

// For kernels with an invocation per slot, which can be more than one dimension holds.
fn flat_index(id: vec3u, workgroups: vec3u) -> u32 {
    return id.y * workgroups.x * WORKGROUP_SIZE + id.x;
}
