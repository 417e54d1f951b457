"""Unit vectors in three dimensions, kept as float32 `spins[block, site, axis, lane]`, 16 replicas to a block.

A Metropolis step proposes the rotation whose quaternion is (1, v), which takes s to
s + 2 (v x s + v x (v x s)) / (1 + v . v). A rotation keeps the sphere's measure, and -v, which undoes it, is as likely
as v. So the proposal is symmetric, and it needs no square root and no sine.
"""

import math

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.rotors import LANES, ROW, accepts, spread
from sym_dist.kernels.simd.elementary import minimum
from sym_dist.kernels.simd.streams import Stream, next_bits, open_stream
from sym_dist.kernels.simd.vectors import Vector, load, splat, store, to_float, view, where

REACH = 2.9
"""The longest step along an axis, in standard deviations of a spin about its local field."""

_STEP = REACH / 2 * math.sqrt(1 / math.log(2)) * 2.0**-31  # from 32 signed random bits to a part of v
_LONGEST = 1.2 * 2.0**-31  # with no field, such steps leave a spin nearly uncorrelated with itself


@inline
def _signed(stream: Stream, scale: Vector) -> tuple[Vector, Stream]:
    bits, stream = next_bits(stream)
    return to_float(view(bits, np.uint32) | 1) * scale, stream


@inline
def _normalised(x: Vector, y: Vector, z: Vector) -> tuple[Vector, Vector, Vector]:
    """One of Newton's steps, which keeps rounding from adding up."""
    scale = (x * x + y * y + z * z) * -0.5 + 1.5
    return x * scale, y * scale, z * scale


@inline
def _load(parts: Array, at: int) -> tuple[Vector, Vector, Vector]:
    return load(parts, at), load(parts, at + LANES), load(parts, at + 2 * LANES)


@inline
def _store(parts: Array, at: int, mask: int, new: tuple[Vector, ...], old: tuple[Vector, ...]) -> None:
    store(parts, at, where(mask, new[0], old[0]))
    store(parts, at + LANES, where(mask, new[1], old[1]))
    store(parts, at + 2 * LANES, where(mask, new[2], old[2]))


@kernel
def sweep(
    spins: Array,
    order: Ints,
    starts: Ints,
    neighbours: Ints,
    strengths: Array,
    fields: Array,
    couplings: Array,
    field_weights: Array,
    seeds: Words,
    times: int,
    reverse: bool,
) -> None:
    """The arguments are those of `rotors.sweep`."""
    stream, parts = open_stream(seeds), spins.reshape(-1)
    for block in range(len(spins)):
        base = block * len(order) * ROW
        coupling, field_weight = load(couplings, block * LANES), load(field_weights, block * LANES)
        for _ in range(times):
            for turn in range(len(order)):
                site = np.uint64(order[np.uint64(len(order) - 1 - turn if reverse else turn)])
                pull_x = pull_y = pull_z = splat(np.float32(0))
                for bond in range(starts[site], starts[site + np.uint64(1)]):
                    x, y, z = _load(parts, base + ROW * neighbours[np.uint64(bond)])
                    strength = strengths[np.uint64(bond)]
                    pull_x, pull_y, pull_z = pull_x + x * strength, pull_y + y * strength, pull_z + z * strength
                pull_x = pull_x * coupling + field_weight * fields[site, 0]
                pull_y = pull_y * coupling + field_weight * fields[site, 1]
                pull_z = pull_z * coupling + field_weight * fields[site, 2]

                at = base + ROW * np.int64(site)
                x, y, z = _load(parts, at)
                scale = minimum(spread(pull_x * pull_x + pull_y * pull_y + pull_z * pull_z) * _STEP, _LONGEST)
                a, stream = _signed(stream, scale)
                b, stream = _signed(stream, scale)
                c, stream = _signed(stream, scale)
                twice = splat(np.float32(2)) / (a * a + b * b + c * c + 1.0)
                p, q, r = (b * z - c * y) * twice, (c * x - a * z) * twice, (a * y - b * x) * twice
                new = _normalised(x + p + (b * r - c * q), y + q + (c * p - a * r), z + r + (a * q - b * p))
                loss = pull_x * (x - new[0]) + pull_y * (y - new[1]) + pull_z * (z - new[2])
                accepted, stream = accepts(loss, stream)
                _store(parts, at, accepted, new, (x, y, z))


@kernel
def rotate(spins: Array, matrices: Array, into: Array) -> None:
    """Multiply by each replica's `matrices[block, row, column, lane]`."""
    parts, entries, results = spins.reshape(-1), matrices.reshape(-1), into.reshape(-1)
    for block in range(len(spins)):
        for site in range(spins.shape[1]):
            at = (block * spins.shape[1] + site) * ROW
            x, y, z = _load(parts, at)
            for row in range(3):
                a, b, c = _load(entries, (3 * block + row) * ROW)
                store(results, at + row * LANES, a * x + b * y + c * z)


@kernel
def reflect(spins: Array, normals: Array, masks: Array) -> None:
    """Reverse the part along `normals[block, axis, lane]`, in the lanes that `masks[block, site]` names."""
    parts = spins.reshape(-1)
    for block in range(len(spins)):
        a, b, c = _load(normals.reshape(-1), block * ROW)
        for site in range(spins.shape[1]):
            at = (block * spins.shape[1] + site) * ROW
            x, y, z = _load(parts, at)
            twice = (a * x + b * y + c * z) * 2.0
            _store(parts, at, masks[block, site], _normalised(x - a * twice, y - b * twice, z - c * twice), (x, y, z))


@kernel
def sum_terms(spins: Array, bonds: Ints, strengths: Floats, coupling: float, sites: Ints, fields: Floats) -> Floats:
    """As `rotors.sum_terms`."""
    totals = np.zeros((len(spins), LANES))
    for block in range(len(spins)):
        rows, total = spins[block], totals[block]
        for bond in range(len(bonds)):
            i, j, strength = np.uint64(bonds[bond, 0]), np.uint64(bonds[bond, 1]), strengths[bond] * coupling
            for lane in range(LANES):
                across = rows[i, 0, lane] * rows[j, 0, lane] + rows[i, 1, lane] * rows[j, 1, lane]
                total[lane] += strength * (across + rows[i, 2, lane] * rows[j, 2, lane])
        for k in range(len(sites)):
            i, x, y, z = np.uint64(sites[k]), fields[k, 0], fields[k, 1], fields[k, 2]
            for lane in range(LANES):
                total[lane] += x * rows[i, 0, lane] + y * rows[i, 1, lane] + z * rows[i, 2, lane]
    return totals.reshape(-1)
