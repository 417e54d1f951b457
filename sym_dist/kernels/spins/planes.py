"""Heat-bath updates of one site in 512 replicas at once, a bit plane at a time.

The chance p of spin up depends on four *inputs*: neighbours' spins, or the binary count of those that pull up. Write
p = 0.p1 p2 p3 ... in binary, toss coins until the first head, at toss k, and take the digit pk as the spin: that is up
with chance sum pk / 2**k = p. A plane of 512 random bits tosses one coin for each replica, and about twelve planes
settle them all.
"""

from typing import TypeAlias

import numpy as np

from sym_dist.arrays import Array, Ints, Words
from sym_dist.kernels.compile import inline
from sym_dist.kernels.simd.streams import Stream, next_bits
from sym_dist.kernels.simd.vectors import Vector, less, load, splat, store
from sym_dist.kernels.spins.tables import DIGITS

MAX_COUNT = 15
ONES = np.uint64(2**64 - 1)

Inputs: TypeAlias = tuple[Vector, Vector, Vector, Vector]


@inline
def blend(mask: Vector, chosen: Vector, other: Vector) -> Vector:
    return other ^ (mask & (chosen ^ other))


@inline
def count_pulls(spins: Words, base: int, neighbours: Ints, negative: Array, first: int, last: int) -> Inputs:
    """The binary digits of the number of neighbours that pull the site up."""
    ones = twos = fours = eights = splat(np.uint64(0))
    for bond in range(np.uint64(first), np.uint64(last)):
        carry = load(spins, base + 8 * neighbours[bond]) ^ -np.int64(negative[bond])
        ones, carry = ones ^ carry, ones & carry
        twos, carry = twos ^ carry, twos & carry
        fours, eights = fours ^ carry, eights | (fours & carry)
    return ones, twos, fours, eights


@inline
def tabulate(functions: Words, a: Vector, b: Vector) -> None:
    """Store all 16 Boolean functions of two planes, each at the number that its truth table spells."""
    for truth in range(16):
        when_b = (a & -(truth >> 3 & 1)) | ((a ^ ONES) & -(truth >> 2 & 1))
        otherwise = (a & -(truth >> 1 & 1)) | ((a ^ ONES) & -(truth & 1))
        store(functions, 8 * truth, blend(b, when_b, otherwise))


@inline
def _digit(functions: Words, truth: int, c: Vector, d: Vector) -> Vector:
    """Each replica's own digit: the bit of the 16 in `truth` that its inputs point at."""
    low = blend(c, load(functions, 8 * (truth >> 4 & 15)), load(functions, 8 * (truth & 15)))
    return blend(d, blend(c, load(functions, 8 * (truth >> 12)), load(functions, 8 * (truth >> 8 & 15))), low)


@inline
def draw_spins(
    functions: Words, c: Vector, d: Vector, tables: Array, rule: int, stream: Stream
) -> tuple[Vector, Stream]:
    """New spins, given the functions of the first two inputs, and the other two."""
    up = settled = splat(np.uint64(0))
    for k in range(11, -1, -1):  # backwards, so that the first head is the last to write
        heads, stream = next_bits(stream)
        up = blend(heads, _digit(functions, np.int64(tables[rule, k]), c, d), up)
        settled = settled | heads
    k = 12
    while less(settled, ONES) and k < DIGITS:
        for _ in range(4):
            heads, stream = next_bits(stream)
            up = blend(settled, up, _digit(functions, np.int64(tables[rule, k]), c, d))
            settled = settled | heads
            k += 1
    return up, stream
