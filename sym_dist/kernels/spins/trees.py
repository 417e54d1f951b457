"""Exact draws of all the spins of an induced forest, given the rest (Hamze and de Freitas 2004).

Fields are in the units of `lanes`: the odds of spin up are 2**field. On the way up, a site with the field x from all
but its parent is summed out. If their bond adds k to its field when the parent is up, and takes k away when it is down,
that adds log2((2**(x + k) + 1) / (2**x + 2**k)) to the parent's field. On the way down, each site is drawn given its
parent.
"""

import heapq
import math
from typing import Any

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.simd.elementary import absolute, exp2, minimum
from sym_dist.kernels.simd.streams import open_stream
from sym_dist.kernels.simd.vectors import Vector, less, load, splat, store, where
from sym_dist.kernels.spins.lanes import draw

ROOT = -1
C = 2 / math.log(2)


@kernel
def grow(starts: Ints, neighbours: Ints, priorities: Floats, roots: Ints) -> Ints:
    """[member, (site, parent's place or ROOT, bond to it)], parents first. Bonds of high priority join first.

    No two members are neighbours unless one is the other's parent. `roots` lists all sites, in the order to try them.
    """
    members, touching = np.empty((len(roots), 3), np.int32), np.zeros(len(roots), np.int64)
    count, taken = 0, np.zeros(len(roots), np.bool_)
    for root in roots:
        waiting: list[Any] = [(0.0, np.int64(root), np.int64(ROOT), np.int64(0))]
        while waiting:
            _, site, parent, bond = heapq.heappop(waiting)
            if taken[site] or touching[site] > (parent != ROOT):
                continue
            taken[site], members[count, 0], members[count, 1], members[count, 2] = True, site, parent, bond
            for out in range(starts[site], starts[site + 1]):
                touching[neighbours[out]] += 1
                if touching[neighbours[out]] == 1:
                    heapq.heappush(waiting, (-priorities[out], np.int64(neighbours[out]), count, np.int64(out)))
            count += 1
    return members[:count].copy()


@inline
def _message(x: Vector, k: Vector) -> Vector:
    """The logarithm of a / b is 2 atanh((a - b) / (a + b)), whose series is good to 1e-7 here."""
    zero = splat(np.float32(0))
    a, b = exp2(zero - minimum(absolute(x + k), 40.0)), exp2(zero - minimum(absolute(x - k), 40.0))
    s = (a - b) / (a + b + 2.0)
    y = s * s
    correction = s * (((((y * (C / 11) + C / 9) * y + C / 7) * y + C / 5) * y + C / 3) * y + C)
    return where(less(zero, x + k), x + k, zero) - where(less(k, x), x, k) + correction


@kernel
def redraw(
    spins: Words,
    members: Ints,
    outer_starts: Ints,
    outer_bonds: Ints,
    neighbours: Ints,
    couplings: Array,
    own_fields: Array,
    t: Array,
    seeds: Words,
) -> None:
    """`outer_bonds` lead from each member out of the forest. Terms have a value at t = 0 and a change to t = 1."""
    stream, quarters = open_stream(seeds), spins.reshape(-1).view(np.uint16)
    memory = np.empty(64 * len(members) + 16, np.float32)
    fields = memory[(64 - np.int64(memory.ctypes.data) % 64) // 4 :]
    for word in range(8 * len(spins)):
        at = word // 8 * spins.shape[1] * 32 + word % 8 * 4
        for place in range(len(members)):
            site = np.uint64(members[place, 0])
            for q in range(4):
                level = load(t, 64 * word + 16 * q)
                field = level * own_fields[1, site] + own_fields[0, site]
                for outer in range(np.uint64(outer_starts[place]), np.uint64(outer_starts[place + 1])):
                    bond = np.uint64(outer_bonds[outer])
                    k = level * couplings[1, bond] + couplings[0, bond]
                    field = where(quarters[np.uint64(at + 32 * neighbours[bond] + q)], field + k, field - k)
                store(fields, 64 * place + 16 * q, field)
        for place in range(len(members) - 1, -1, -1):
            parent, bond = members[place, 1], np.uint64(members[place, 2])
            for q in range(4 * (parent != ROOT)):
                k = load(t, 64 * word + 16 * q) * couplings[1, bond] + couplings[0, bond]
                message = _message(load(fields, 64 * place + 16 * q), k)
                store(fields, 64 * parent + 16 * q, load(fields, 64 * parent + 16 * q) + message)
        for place in range(len(members)):
            site, parent, bond = members[place, 0], members[place, 1], np.uint64(members[place, 2])
            for q in range(4):
                field = load(fields, 64 * place + 16 * q)
                if parent != ROOT:
                    k = load(t, 64 * word + 16 * q) * couplings[1, bond] + couplings[0, bond]
                    field = where(
                        quarters[np.uint64(at + 32 * members[np.uint64(parent), 0] + q)], field + k, field - k
                    )
                quarters[np.uint64(at + 32 * site + q)], stream = draw(field, stream)
