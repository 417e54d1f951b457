"""A heat-bath sweep over sites with any number of states, or *colours*.

States are laid out as spins are, with a row of bits for each colour of each site: `bits[block, row, word]`. A bit is
set where the replica has that colour. The field on a colour is then a sum over other rows, just as on a spin, in
units that make the colour's weight 2**field.

While no field is large, the weight is the product of 2**term over its terms, and those powers are taken once for all
replicas. Otherwise the fields are summed, and raised lane by lane.
"""

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.simd.elementary import exp2, minimum
from sym_dist.kernels.simd.streams import Stream, next_bits, open_stream
from sym_dist.kernels.simd.vectors import less, load, splat, store, to_whole, view, where
from sym_dist.kernels.spins.lanes import Fields, local_fields, move_along

WEIGHT_UNIT = 1 / np.log(2)
MAX_MULTIPLIED = 80
"""The largest field for which weights, their sum over 256 colours and TICKETS over that are all within float32."""
TICKETS = 2.0**31 * (1 - 2.0**-15)
"""To share out among the colours. The few that are kept back leave room for the rounding of the shares."""


@kernel
def _terms_at(terms: Floats, t: float, as_factors: bool) -> Array:
    """`terms[0] + t * terms[1]` in float32, or 2 to that power."""
    values = np.zeros(terms.shape[1] + 15, np.float32)
    for k in range(terms.shape[1]):
        values[k] = terms[0, k] + t * terms[1, k]
    if as_factors:
        for k in range(0, terms.shape[1], 16):
            store(values, k, exp2(load(values, k)))
    return values


@inline
def _local_weights(
    quarters: Array, at: int, neighbours: Ints, first: int, last: int, factors: Array, alone: float
) -> Fields:
    """As `local_fields`, with a product in place of the sum."""
    a = b = c = d = splat(alone)
    for bond in range(np.uint64(first), np.uint64(last)):
        entry, factor = np.uint64(at + 32 * neighbours[bond]), factors[bond]
        a = where(quarters[entry], a * factor, a)
        b = where(quarters[entry + np.uint64(1)], b * factor, b)
        c = where(quarters[entry + np.uint64(2)], c * factor, c)
        d = where(quarters[entry + np.uint64(3)], d * factor, d)
    return a, b, c, d


@inline
def _raise(weights: Array, at: int, colours: int) -> None:
    """Turn the fields of 16 replicas into weights, of which the highest is 1."""
    highest = load(weights, at)
    for colour in range(1, colours):
        field = load(weights, at + 64 * colour)
        highest = where(less(highest, field), field, highest)
    for colour in range(colours):
        below = minimum(highest - load(weights, at + 64 * colour), 40.0)
        store(weights, at + 64 * colour, exp2(splat(np.float32(0)) - below))


@inline
def _draw(weights: Array, at: int, colours: int, quarters: Array, entries: Ints, base: int, stream: Stream) -> Stream:
    """Write the new colours of 16 replicas, each by a ticket of 31 random bits. Colour c is at `base + entries[c]`.

    Each colour owns a whole number of tickets, so a small chance is not lost in the rounding of a sum. If a ticket
    is one of the few that nobody owns, all are drawn again.
    """
    total = load(weights, at)
    for colour in range(1, colours):
        total = total + load(weights, at + 64 * colour)
    tickets_per_weight = splat(np.float32(TICKETS)) / total
    while True:
        random, stream = next_bits(stream)
        ticket = view(random, np.uint32) >> 1
        for colour in range(colours):
            share = to_whole(load(weights, at + 64 * colour) * tickets_per_weight + 0.5)
            quarters[np.uint64(base + entries[np.uint64(colour)])] = less(ticket, share)
            ticket = ticket - share  # a ticket that has won wraps round to above 2**31, and cannot win again
        if not less(ticket, 2**31):
            return stream


@kernel
def sweep(
    bits: Words,
    visits: Ints,
    rows: Ints,
    neighbours: Ints,
    steps: Floats,
    alone: Floats,
    t: float,
    own_t: Array,
    multiply: bool,
    seeds: Words,
    times: int,
    reverse: bool,
) -> None:
    """Update the sites in the order of `visits`, each of which is a range (first, last + 1) of `rows`.

    `rows` has (row, first bond, last bond + 1) for each colour that a site may take. Its field is `alone`, plus the
    `steps` of the bonds whose `neighbours` are set; both hold a value at t = 0 and its change to t = 1. Replicas are
    at `own_t`, one each, unless that is empty. To `multiply`, it must be, and fields must be within MAX_MULTIPLIED.
    """
    stream = open_stream(seeds)
    quarters = bits.reshape(-1).view(np.uint16)
    steps_now, alone_now = _terms_at(steps, t, multiply), _terms_at(alone, t, multiply)
    slopes = steps[1, : steps.shape[1] if len(own_t) else 0].astype(np.float32)
    entries = np.empty(256, np.int64)
    memory = np.empty(64 * 256 + 16, np.float32)  # a line of 64 replicas for each colour
    weights = memory[(64 - np.int64(memory.ctypes.data) % 64) // 4 :]  # so that no vector straddles two cache lines
    for block in range(len(bits)):
        for _ in range(times):
            for turn in range(len(visits)):
                visit = np.uint64(len(visits) - 1 - turn if reverse else turn)
                start, colours = visits[visit, 0], visits[visit, 1] - visits[visit, 0]
                for colour in range(colours):
                    entries[colour] = 32 * rows[np.uint64(start + colour), 0]
                for word in range(8):
                    at = block * bits.shape[1] * 32 + 4 * word
                    for colour in range(colours):
                        row = np.uint64(start + colour)
                        first, last, own = rows[row, 1], rows[row, 2], alone_now[row]
                        if multiply:
                            line = _local_weights(quarters, at, neighbours, first, last, steps_now, own)
                        else:
                            line = local_fields(quarters, at, neighbours, first, last, steps_now, 0, own)
                        if len(own_t):
                            own_slope = np.float32(alone[1, row])
                            change = local_fields(quarters, at, neighbours, first, last, slopes, 0, own_slope)
                            line = move_along(line, change, own_t, 512 * block + 64 * word)
                        store(weights, 64 * colour, line[0])
                        store(weights, 64 * colour + 16, line[1])
                        store(weights, 64 * colour + 32, line[2])
                        store(weights, 64 * colour + 48, line[3])
                    for quarter in range(4):
                        if not multiply:
                            _raise(weights, 16 * quarter, colours)
                        stream = _draw(weights, 16 * quarter, colours, quarters, entries, at + quarter, stream)
