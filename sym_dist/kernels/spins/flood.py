"""Clusters in 512 replicas at once. Bonds and marks are bit planes, and a mark spreads along the open bonds.

Given the bonds, any choice of whole clusters that does not look at the spins may be flipped. So a replica whose marks
are still spreading when most others have stopped can simply sit the move out, and nobody waits for the slowest.
"""

import numpy as np

from sym_dist.arrays import Array, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.simd.elementary import absolute, exp2, minimum
from sym_dist.kernels.simd.streams import Stream, next_bits, next_uniforms
from sym_dist.kernels.simd.vectors import Vector, less, load, splat, store

ONES = np.uint64(2**64 - 1)


@inline
def toss(chance: int, among: Vector, stream: Stream) -> tuple[Vector, Stream]:
    """Each of these replicas, with `chance` in 2**32. As in `planes`, the first head picks a digit of the chance."""
    chosen, waiting = splat(np.uint64(0)), among
    for k in range(31, 23, -1):
        heads, stream = next_bits(stream)
        chosen, waiting = chosen | (waiting & heads & -(chance >> k & 1)), waiting & (heads ^ ONES)
    k = 23
    while k >= 0 and less(splat(np.uint64(0)), waiting):
        for _ in range(3):
            heads, stream = next_bits(stream)
            chosen, waiting = chosen | (waiting & heads & -(chance >> k & 1)), waiting & (heads ^ ONES)
            k -= 1
    return chosen, stream


@inline
def toss_at_own_t(
    strength: float, slope: float, own_t: Array, first: int, planes: Words, halves: Array, stream: Stream
) -> tuple[Vector, Vector, Stream]:
    """With s = strength + t slope in each replica: who is chosen, with the chance 1 - 2**-|s|, and who has s < 0.

    `halves` is the scratch array `planes`, 16 bits to an entry.
    """
    for quarter in range(32):
        at_t = load(own_t, first + 16 * quarter) * np.float32(slope) + np.float32(strength)
        uniform, stream = next_uniforms(stream)
        halves[quarter] = less(splat(np.float32(2.0**31)), uniform * exp2(minimum(absolute(at_t), 40.0)))
        halves[32 + quarter] = less(at_t, 0.0)
    return load(planes, 0), load(planes, 8), stream


@kernel
def flood(marks: Words, opened: Words, ends: Ints, stragglers: int) -> Words:
    """Spread the marks, in place, until they have stopped in all but so many replicas. Return the others.

    Passes go over all bonds, forwards and backwards in turn. A list of the places that have work to do saves nothing,
    since among 512 replicas some have work everywhere, and the order in memory matters more.
    """
    busy, backwards = np.empty(8, np.uint64), False
    while True:
        changed = splat(np.uint64(0))
        for turn in range(len(ends)):
            bond = len(ends) - 1 - turn if backwards else turn
            i, j = 8 * np.int64(ends[np.uint64(bond), 0]), 8 * np.int64(ends[np.uint64(bond), 1])
            one, other = load(marks, i), load(marks, j)
            spread = (one ^ other) & load(opened, 8 * bond)
            store(marks, i, one | spread)
            store(marks, j, other | spread)
            changed = changed | spread
        store(busy, 0, changed)
        count = 0
        for word in busy:
            while word:
                word, count = word & (word - np.uint64(1)), count + 1
        if count <= stragglers:
            return ~busy
        backwards = not backwards
