"""A heat-bath sweep over sites with any number of states, or *colours*.

States are laid out as spins are, with a row of bits for each colour of each site: `bits[block, row, word]`. A bit is
set where the replica has that colour. The field on a colour is then a sum over other rows, just as on a spin, in
units that make the colour's weight 2**field.
"""

from typing import Any

import numpy as np
from numba import types

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.elementary import exp2, minimum
from sym_dist.kernels.spin_lanes import local_fields, move_along
from sym_dist.kernels.streams import Stream, next_bits, open_stream
from sym_dist.kernels.vectors import Vector, VectorType, intrinsic, less, load, splat, store, view, where

WEIGHT_UNIT = 1 / np.log(2)

# The scratch array has a line of 512 replicas for each colour, and three more.
STRIDE = 512 + 16  # a power of two would crowd the lines into a few cache sets
HIGHEST, TOTAL, CHOSEN, END = (STRIDE * line for line in range(256, 260))


@intrinsic
def _to_whole(typing: Any, vector: Any) -> Any:
    """Lanes of float32 from 0 to below 2**31, rounded down."""
    result = VectorType(types.uint32)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fptosi(arguments[0], context.get_value_type(result))

    return result(vector), build


@inline
def _is(colours: Vector, colour: int) -> int:
    """The mask of lanes that hold this colour. Colours are kept as float32, like all else in the scratch array."""
    return less(view(colours, np.uint32) ^ view(splat(np.float32(colour)), np.uint32), 1)


@inline
def _weigh(scratch: Array, colours: int) -> None:
    """Turn fields into weights, fill CHOSEN with the likeliest colour and TOTAL with the sum, and zero its weight."""
    zero = splat(np.float32(0))
    for at in range(0, 512, 16):
        highest, likeliest = load(scratch, at), zero
        for colour in range(1, colours):
            field = load(scratch, STRIDE * colour + at)
            higher = less(highest, field)
            highest, likeliest = where(higher, field, highest), where(higher, splat(np.float32(colour)), likeliest)
        store(scratch, HIGHEST + at, highest)
        store(scratch, CHOSEN + at, likeliest)
        store(scratch, TOTAL + at, zero)
    for colour in range(colours):
        for at in range(0, 512, 16):
            below = load(scratch, HIGHEST + at) - load(scratch, STRIDE * colour + at)
            weight = exp2(zero - minimum(below, 40.0))
            store(scratch, TOTAL + at, load(scratch, TOTAL + at) + weight)
            store(scratch, STRIDE * colour + at, where(_is(load(scratch, CHOSEN + at), colour), zero, weight))


@inline
def _draw(scratch: Array, colours: int, stream: Stream) -> Stream:
    """Settle CHOSEN, by a ticket of 31 random bits for each replica.

    Each colour but the likeliest owns a whole number of the 2**31 tickets, so a small chance is not lost in the
    rounding of a sum. The likeliest colour keeps the rest.
    """
    for at in range(0, 512, 16):
        random, stream = next_bits(stream)
        ticket, chosen = view(random, np.uint32) >> 1, load(scratch, CHOSEN + at)
        tickets_per_weight = splat(np.float32(2.0**31)) / load(scratch, TOTAL + at)
        for colour in range(colours):
            share = _to_whole(load(scratch, STRIDE * colour + at) * tickets_per_weight + 0.5)
            chosen = where(less(ticket, share), splat(np.float32(colour)), chosen)
            ticket = ticket - share  # a ticket that has won wraps round to above 2**31, and cannot win again
        store(scratch, CHOSEN + at, chosen)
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
    seeds: Words,
    times: int,
    reverse: bool,
) -> None:
    """Update the sites in the order of `visits`, each of which is a range (first, last + 1) of `rows`.

    `rows` has (row, first bond, last bond + 1) for each colour that a site may take. Its field is `alone`, plus the
    `steps` of the bonds whose `neighbours` are set; both hold a value at t = 0 and its change to t = 1. Replicas are
    at `own_t`, one each, unless that is empty.
    """
    stream = open_stream(seeds)
    quarters = bits.reshape(-1).view(np.uint16)
    steps_now, slopes = np.empty(bits.shape[1], np.float32), np.empty(bits.shape[1], np.float32)
    memory = np.empty(END + 16, np.float32)
    scratch = memory[(64 - np.int64(memory.ctypes.data) % 64) // 4 :]  # so that no vector straddles two cache lines

    for block in range(len(bits)):
        base = block * bits.shape[1] * 32
        for _ in range(times):
            for turn in range(len(visits)):
                visit = np.uint64(len(visits) - 1 - turn if reverse else turn)
                start, colours = visits[visit, 0], visits[visit, 1] - visits[visit, 0]
                for colour in range(colours):
                    row = np.uint64(start + colour)
                    first, last = rows[row, 1], rows[row, 2]
                    for k in range(last - first):
                        steps_now[k], slopes[k] = steps[0, first + k] + t * steps[1, first + k], steps[1, first + k]
                    own = np.float32(alone[0, row] + t * alone[1, row])
                    for word in range(8):
                        at = base + 4 * word
                        fields = local_fields(quarters, at, neighbours, first, last, steps_now, own)
                        if len(own_t):
                            own_slope = np.float32(alone[1, row])
                            change = local_fields(quarters, at, neighbours, first, last, slopes, own_slope)
                            fields = move_along(fields, change, own_t, 512 * block + 64 * word)
                        at = STRIDE * colour + 64 * word
                        store(scratch, at, fields[0])
                        store(scratch, at + 16, fields[1])
                        store(scratch, at + 32, fields[2])
                        store(scratch, at + 48, fields[3])
                _weigh(scratch, colours)
                stream = _draw(scratch, colours, stream)
                for colour in range(colours):
                    at = base + 32 * rows[np.uint64(start + colour), 0]
                    for quarter in range(32):
                        quarters[np.uint64(at + quarter)] = _is(load(scratch, CHOSEN + 16 * quarter), colour)
