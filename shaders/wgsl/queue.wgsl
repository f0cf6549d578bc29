// Bounded queues. A kernel reads one half of a buffer and fills the other; `advance` swaps them.

const WORKGROUP_SIZE = 64u;

// Which half of a queue's buffer is read. The host's own items are in the first.
fn read_half() -> u32 {
    return 1u - counters.advances % 2u;
}

// The number of boundaries that the waiting beams have behind them. Each takes two advances.
fn generation() -> u32 {
    return (counters.advances - 1u) / 2u;
}

fn fault(flag: u32) {
    atomicOr(&counters.faults, flag);
}

// Reserves an index in the output queue. An index of `capacity` means that the queue is full, which the host
// will see.
fn reserve_index(capacity: u32) -> u32 {
    let index = atomicAdd(&counters.queued, 1u);
    if index >= capacity {
        fault(QUEUE_FULL);
    }
    return min(index, capacity);
}

fn queue_leg(leg: Leg) {
    let capacity = arrayLength(&legs) / 2u;
    let index = reserve_index(capacity);
    if index < capacity {
        legs[(1u - read_half()) * capacity + index] = leg;
    }
}

fn waiting_leg(index: u32) -> Leg {
    return legs[read_half() * (arrayLength(&legs) / 2u) + index];
}

fn queue_pair(pair: Pair) {
    let capacity = arrayLength(&pairs) / 2u;
    let index = reserve_index(capacity);
    if index < capacity {
        pairs[(1u - read_half()) * capacity + index] = pair;
    }
}

fn waiting_pair(index: u32) -> Pair {
    return pairs[read_half() * (arrayLength(&pairs) / 2u) + index];
}

// Detects truncated loops. Mesa's software adapter silently ends every loop of an invocation after 65,535
// iterations in all. If that has happened, this last loop does not finish either.
fn check_loops() {
    var value = 1u;
    for (var iteration = 0u; iteration < params.two; iteration++) {
        value = value * value + params.two;
    }
    if value != 11u {
        fault(LOOP_CUT_SHORT);
    }
}

@compute @workgroup_size(1)
fn advance() {
    counters.advances += 1u;
    start_on(atomicExchange(&counters.queued, 0u));
}

// Sizes the next dispatch. After a fault the host starts the batch again, so nothing more is done.
fn start_on(count: u32) {
    counters.waiting = select(0u, count, atomicLoad(&counters.faults) == 0u);
    dispatch = array((counters.waiting + WORKGROUP_SIZE - 1u) / WORKGROUP_SIZE, 1u, 1u);
}

// The index of an invocation in a 2D dispatch. The hash table can have more slots than a 1D dispatch covers.
fn flat_index(id: vec3u, workgroups: vec3u) -> u32 {
    return id.y * workgroups.x * WORKGROUP_SIZE + id.x;
}
