"""Heat-bath updates of one site in 512 replicas at once, for sites whose bonds share one magnitude.

There the chance p of spin up depends only on how many neighbours pull up. Write p = 0.p1 p2 p3 ... in binary, toss
coins until the first head, at toss k, and take digit pk as the spin: that is up with chance sum pk / 2**k = p.
A *plane* of 512 random bits tosses one coin for each replica, and about twelve planes settle all of them.
"""

import numpy as np

from sym_dist.arrays import Array, Floats, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.streams import Stream, next_bits
from sym_dist.kernels.vectors import Vector, less, load, splat

MAX_DEGREE = 6
DIGITS = 64
ONES = np.uint64(2**64 - 1)

# Row b spreads the bits of the byte b over whole words.
SPREAD = np.array([[ONES * np.uint64(byte >> bit & 1) for bit in range(8)] for byte in range(128)])


@kernel
def digit_tables(rules: Floats, t: float) -> Array:
    """[rule, k]: a byte whose bit c is digit k of the chance of spin up when c neighbours pull up.

    A rule is a row (degree, coupling at 0, its change to 1, field at 0, its change to 1).
    """
    tables = np.zeros((len(rules), DIGITS), np.uint8)
    for rule in range(len(rules)):
        degree = int(rules[rule, 0])
        for count in range(degree + 1):
            pull = (2 * count - degree) * (rules[rule, 1] + t * rules[rule, 2]) + rules[rule, 3] + t * rules[rule, 4]
            against = np.uint64(2.0**DIGITS / (1 + np.exp(2 * abs(pull))))
            up = ~against if pull > 0 else against
            for k in range(DIGITS):
                tables[rule, k] |= np.uint8((up >> np.uint64(DIGITS - 1 - k)) & np.uint64(1)) << count
    return tables


@inline
def blend(mask: Vector, chosen: Vector, other: Vector) -> Vector:
    return other ^ (mask & (chosen ^ other))


@inline
def add_bits(a: Vector, b: Vector, c: Vector) -> tuple[Vector, Vector]:
    """The sum bit and the carry bit of three bits, in every position."""
    return a ^ b ^ c, (a & b) | (c & (a | b))


@inline
def _pull(spins: Words, base: int, link: int) -> Vector:
    """Where a neighbour pulls up. A link is twice the neighbour's number, plus 1 if the bond is negative."""
    return load(spins, base + 8 * (link >> 1)) ^ -(link & 1)


@inline
def _digit(count: tuple[Vector, Vector, Vector], byte: int, wide: bool) -> Vector:
    """Each replica's own digit: bit `count` of the byte. Counts reach 4, or 6 if `wide`."""
    ones, twos, fours = count
    low = blend(ones, splat(SPREAD[byte, 1]), splat(SPREAD[byte, 0]))
    low = blend(twos, blend(ones, splat(SPREAD[byte, 3]), splat(SPREAD[byte, 2])), low)
    high = splat(SPREAD[byte, 4])
    if wide:
        high = blend(twos, splat(SPREAD[byte, 6]), blend(ones, splat(SPREAD[byte, 5]), high))
    return blend(fours, high, low)


@inline
def draw_spins(
    spins: Words, base: int, links: Array, visit: int, tables: Array, rule: int, wide: bool, stream: Stream
) -> tuple[Vector, Stream]:
    """New spins for one site. Its unused links lead to the row of zeros after the last site."""
    zero = splat(np.uint64(0))
    ones, twos = add_bits(
        _pull(spins, base, links[visit, 0]), _pull(spins, base, links[visit, 1]), _pull(spins, base, links[visit, 2])
    )
    more_ones, more_twos = _pull(spins, base, links[visit, 3]), zero
    if wide:
        more_ones, more_twos = add_bits(
            more_ones, _pull(spins, base, links[visit, 4]), _pull(spins, base, links[visit, 5])
        )
    twos, fours = add_bits(twos, more_twos, ones & more_ones)
    count = (ones ^ more_ones, twos, fours)

    up, settled = zero, zero
    for k in range(11, -1, -1):  # backwards, so that the first head is the last to write
        heads, stream = next_bits(stream)
        up = blend(heads, _digit(count, tables[rule, k], wide), up)
        settled = settled | heads
    k = 12
    while less(settled, ONES) and k < DIGITS:
        for _ in range(4):
            heads, stream = next_bits(stream)
            up = blend(settled, up, _digit(count, tables[rule, k], wide))
            settled = settled | heads
            k += 1
    return up, stream
