"""Heat-bath updates of one site in 64 replicas, for any couplings: a float32 local field in each lane.

Fields are in units that make the odds of spin up 2**field.
"""

from typing import TypeAlias

import numpy as np

from sym_dist.arrays import Array, Ints
from sym_dist.kernels.compile import inline
from sym_dist.kernels.simd.elementary import absolute, exp2, minimum
from sym_dist.kernels.simd.streams import Stream, next_uniforms
from sym_dist.kernels.simd.vectors import Vector, less, load, splat, where

ODDS_UNIT = 2 / np.log(2)

Fields: TypeAlias = tuple[Vector, Vector, Vector, Vector]


@inline
def local_fields(
    quarters: Array, at: int, neighbours: Ints, first: int, last: int, steps: Array, origin: int, all_down: float
) -> Fields:
    """The field of each replica: `all_down`, plus a bond's step for each neighbour that is up.

    `quarters` holds the spins 16 to an entry, and the 64 replicas of site 0 begin at entry `at`. `steps` begins
    with that of bond `origin`.
    """
    a = b = c = d = splat(all_down)
    for bond in range(first, last):
        entry = np.uint64(at + 32 * neighbours[np.uint64(bond)])
        step = steps[np.uint64(bond - origin)]
        a = where(quarters[entry], a + step, a)
        b = where(quarters[entry + np.uint64(1)], b + step, b)
        c = where(quarters[entry + np.uint64(2)], c + step, c)
        d = where(quarters[entry + np.uint64(3)], d + step, d)
    return a, b, c, d


@inline
def move_along(fields: Fields, slopes: Fields, t: Array, first: int) -> Fields:
    """The fields at each replica's own t."""
    return (
        fields[0] + slopes[0] * load(t, first),
        fields[1] + slopes[1] * load(t, first + 16),
        fields[2] + slopes[2] * load(t, first + 32),
        fields[3] + slopes[3] * load(t, first + 48),
    )


@inline
def draw(field: Vector, stream: Stream) -> tuple[int, Stream]:
    # Drawing the unlikely side keeps the relative precision of a small chance.
    uniform, stream = next_uniforms(stream)
    against = less(uniform * (exp2(minimum(absolute(field), 40.0)) + 1.0), 2.0**31)
    return less(splat(np.float32(0)), field) ^ against, stream


@inline
def write_spins(quarters: Array, at: int, fields: Fields, stream: Stream) -> Stream:
    quarters[np.uint64(at)], stream = draw(fields[0], stream)
    quarters[np.uint64(at + 1)], stream = draw(fields[1], stream)
    quarters[np.uint64(at + 2)], stream = draw(fields[2], stream)
    quarters[np.uint64(at + 3)], stream = draw(fields[3], stream)
    return stream
