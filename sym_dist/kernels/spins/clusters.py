"""The bonds and the flips of a cluster move, for one block of spins or colours. `flood` comes between the two.

A satisfied bond of strength J opens with the chance 1 - exp(-2 |J|) (Fortuin and Kasteleyn). A field is a bond to a
spin that never flips, so a site that it holds starts out marked. Whatever stays unmarked is flipped.

`strengths` are the terms at t = 0 and their change to t = 1, in units that make that chance 1 - 2**-|s|. `chances` are
the same at the shared t: whole numbers in 2**32, with the sign of s. They are not read if replicas have their `own_t`.
"""

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.simd.streams import Stream, open_stream
from sym_dist.kernels.simd.vectors import Vector, load, splat, store
from sym_dist.kernels.spins.flood import ONES, toss, toss_at_own_t


@inline
def _hold(
    if_positive: Vector,
    if_negative: Vector,
    term: int,
    chances: Ints,
    strengths: Floats,
    own_t: Array,
    planes: Words,
    halves: Array,
    stream: Stream,
) -> tuple[Vector, Stream]:
    """The replicas in which a term holds. It is satisfied in those of the first two that its sign picks."""
    if len(own_t):
        chosen, negative, stream = toss_at_own_t(
            strengths[0, term], strengths[1, term], own_t, 0, planes, halves, stream
        )
        return chosen & ((if_positive & (negative ^ ONES)) | (if_negative & negative)), stream
    if chances[term] == 0:
        return splat(np.uint64(0)), stream
    return toss(abs(chances[term]), if_positive if chances[term] > 0 else if_negative, stream)


@kernel
def bind_spins(
    spins: Words,
    sites: Ints,
    pairs: Ints,
    chances: Ints,
    strengths: Floats,
    own_t: Array,
    seeds: Words,
    opened: Words,
    marks: Words,
) -> None:
    """The terms are those of the bonds `pairs`, and then the fields of `sites`."""
    stream, planes = open_stream(seeds), np.empty(16, np.uint64)
    halves = planes.view(np.uint16)
    for bond in range(len(pairs)):
        unlike = load(spins, 8 * pairs[bond, 0]) ^ load(spins, 8 * pairs[bond, 1])
        held, stream = _hold(unlike ^ ONES, unlike, bond, chances, strengths, own_t, planes, halves, stream)
        store(opened, 8 * bond, held)
    for place in range(len(sites)):
        up = load(spins, 8 * sites[place])
        held, stream = _hold(up, up ^ ONES, len(pairs) + place, chances, strengths, own_t, planes, halves, stream)
        store(marks, 8 * place, held)


@kernel
def flip_spins(spins: Words, sites: Ints, marks: Words, finished: Words) -> None:
    moving = load(finished, 0)
    for place in range(len(sites)):
        at = 8 * sites[place]
        store(spins, at, load(spins, at) ^ ((load(marks, 8 * place) ^ ONES) & moving))


@kernel
def bind_colours(
    bits: Words,
    sites: Ints,
    pairs: Ints,
    swaps: Ints,
    chances: Ints,
    strengths: Floats,
    own_t: Array,
    seeds: Words,
    opened: Words,
    marks: Words,
) -> None:
    """To flip is to exchange the two colours in each row of `swaps`. `sites` and `pairs` give the rows of colour 0.

    After the bonds there is a term for each site and swap: the lead of the first colour over the second.
    """
    stream, planes = open_stream(seeds), np.empty(16, np.uint64)
    halves = planes.view(np.uint16)
    for bond in range(len(pairs)):
        alike = crossed = splat(np.uint64(0))
        for swap in range(len(swaps)):
            a, b = load(bits, 8 * (pairs[bond, 0] + swaps[swap, 0])), load(bits, 8 * (pairs[bond, 0] + swaps[swap, 1]))
            c, d = load(bits, 8 * (pairs[bond, 1] + swaps[swap, 0])), load(bits, 8 * (pairs[bond, 1] + swaps[swap, 1]))
            alike, crossed = alike | (a & c) | (b & d), crossed | (a & d) | (b & c)
        held, stream = _hold(alike, crossed, bond, chances, strengths, own_t, planes, halves, stream)
        store(opened, 8 * bond, held)
    for place in range(len(sites)):
        marked = splat(np.uint64(0))
        for swap in range(len(swaps)):
            a, b = load(bits, 8 * (sites[place] + swaps[swap, 0])), load(bits, 8 * (sites[place] + swaps[swap, 1]))
            term = len(pairs) + place * len(swaps) + swap
            held, stream = _hold(a, b, term, chances, strengths, own_t, planes, halves, stream)
            marked = marked | held
        store(marks, 8 * place, marked)


@kernel
def flip_colours(bits: Words, sites: Ints, swaps: Ints, marks: Words, finished: Words) -> None:
    moving = load(finished, 0)
    for place in range(len(sites)):
        flipped = (load(marks, 8 * place) ^ ONES) & moving
        for swap in range(len(swaps)):
            i, j = 8 * (sites[place] + swaps[swap, 0]), 8 * (sites[place] + swaps[swap, 1])
            change = (load(bits, i) ^ load(bits, j)) & flipped
            store(bits, i, load(bits, i) ^ change)
            store(bits, j, load(bits, j) ^ change)
