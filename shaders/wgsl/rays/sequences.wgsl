// The trie of sequences of mirrors (reflecting planes), and the grid cells that each sequence reaches, in one
// hash table. A sequence is identified by the index of its slot.
//
// Compact hashing, after Cleary (1984). A key is a parent sequence and a label (a mirror or a block of
// cells), which is more than a 32-bit atomic holds. For a given label, different parents have different home
// slots. So the label and the probe count identify the key exactly, and only those two are stored.

// The empty sequence: that of the direct path, with no reflection.
const DIRECT = 0u;
// The low bits of a stored key, which hold its probe count.
const PROBE_BITS = 8u;
// The size of the per-invocation arrays. It equals the engine's cap on interactions.
const MAX_REFLECTIONS = 64u;

fn mirror_label(mirror: u32) -> u32 {
    return 2u * mirror + 2u;
}

fn half_tile_label(half_tile: u32) -> u32 {
    return 2u * half_tile + 1u;
}

// A slot's label: 0 for an empty slot, odd for a mask of reached cells, and even for a reflection sequence.
fn label_of(slot: u32) -> u32 {
    return atomicLoad(&slots[slot].key) >> PROBE_BITS;
}

fn last_mirror(sequence: u32) -> u32 {
    return label_of(sequence) / 2u - 1u;
}

// Finds or makes the slot of a key, by quadratic probing. When the table is full, it returns DIRECT and
// raises a fault.
fn slot_for(parent: u32, label: u32) -> u32 {
    let scrambled = label * 0x9e3779b1u;
    let home = parent * 0x85ebca6bu + (scrambled ^ (scrambled >> 15u)) * 0xc2b2ae35u;
    var probe = 0u;
    while probe < (1u << PROBE_BITS) {
        let slot = (home + probe * (probe + 1u) / 2u) & (arrayLength(&slots) - 1u);
        let key = (label << PROBE_BITS) | probe;
        if slot == DIRECT {
            probe++;
            continue;
        }
        let held = atomicLoad(&slots[slot].key);
        if held == key {
            return slot;
        }
        if held != 0u {
            probe++;
        } else if atomicCompareExchangeWeak(&slots[slot].key, 0u, key).exchanged {
            slots[slot].parent = parent;
            return slot;
        }
    }
    fault(TABLE_FULL);
    return DIRECT;
}

// The sequence with one more reflection at its end, in normal form: the lexicographically first order that
// swapping neighbouring perpendicular mirrors can give.
fn extend(sequence: u32, mirror: u32) -> u32 {
    var passed: array<u32, MAX_REFLECTIONS>;
    var stem = sequence;
    var moved = 0u;
    var node = sequence;
    for (var count = 1u; node != DIRECT && commute(last_mirror(node), mirror); count++) {
        passed[count - 1u] = last_mirror(node);
        node = slots[node].parent;
        if passed[count - 1u] > mirror {
            stem = node;
            moved = count;
        }
    }
    var extended = slot_for(stem, mirror_label(mirror));
    for (; moved > 0u; moved--) {
        extended = slot_for(extended, mirror_label(passed[moved - 1u]));
    }
    return extended;
}
