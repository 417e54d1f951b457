"""Metropolis sweeps over XY rotors, kept as `rotors[block, site, part, lane]`, 16 replicas to a block.

The three parts are the angle, as a uint32 in which 2**32 is a full turn, and the bits of its float32 cosine and sine.
Whole-number angles wrap for free, and rotate with no rounding.
"""

import math

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.simd.elementary import ROUNDER, exp2, minimum
from sym_dist.kernels.simd.streams import Stream, next_bits, next_uniforms, open_stream
from sym_dist.kernels.simd.vectors import Vector, less, load, splat, store, to_float, view, where

LANES = 16
ROW = 3 * LANES
REACH = 3.7
"""The longest step, in standard deviations of a rotor about its local field. About four in ten are accepted."""

_STEP = REACH * math.sqrt(1 / math.log(2)) / math.pi * 2.0**-10  # from 32 signed random bits to ticks, 2**22 a turn
_HALF_TURN = 2.0**-10


@inline
def _cos_sin(angle: Vector) -> tuple[Vector, Vector]:
    """Taylor series on the half turn around 0, good to 2e-7. On the other half, both change sign."""
    x = to_float(angle << 1) * (math.pi / 2**32)
    y = x * x
    cos = (((((y * (1 / 479001600) - 1 / 3628800) * y + 1 / 40320) * y - 1 / 720) * y + 1 / 24) * y - 0.5) * y + 1.0
    sin = (((((y * (-1 / 39916800) + 1 / 362880) * y - 1 / 5040) * y + 1 / 120) * y - 1 / 6) * y + 1.0) * x
    sign = (angle + 0x40000000) & 0x80000000
    return view(view(cos, np.uint32) ^ sign, np.float32), view(view(sin, np.uint32) ^ sign, np.float32)


@inline
def spread(strength_squared: Vector) -> Vector:
    """A float's bits are nearly its logarithm, so this is the power -1/4 to within 4%."""
    return view(splat(np.uint32(0x4F58CAE5)) - (view(strength_squared, np.uint32) >> 2), np.float32)


@inline
def accepts(loss: Vector, stream: Stream) -> tuple[int, Stream]:
    """A mask that has each lane with probability min(1, 2**-loss)."""
    loss = where(less(loss, 0.0), splat(np.float32(0)), minimum(loss, 40.0))
    uniform, stream = next_uniforms(stream)
    return ~less(splat(np.float32(2.0**31)), uniform * exp2(loss)), stream


@inline
def _step(bits: Vector, strength_squared: Vector) -> Vector:
    """A symmetric step, shorter in a stronger local field. That field does not depend on the rotor itself."""
    ticks = to_float(view(bits, np.uint32) | 1) * minimum(spread(strength_squared) * _STEP, _HALF_TURN)
    return view(ticks + ROUNDER, np.uint32) << 10


@kernel
def sweep(
    rotors: Array,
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
    """Update the sites in `order`. Each replica has its own coupling, and its own weight of `fields[site, axis]`.

    Both are float32, in units that make the density 2**E. `starts`, `neighbours` and `strengths` are CSR.
    """
    stream = open_stream(seeds)
    angles = rotors.reshape(-1)
    parts = angles.view(np.float32)
    for block in range(len(rotors)):
        base = block * len(order) * ROW
        coupling, field_weight = load(couplings, block * LANES), load(field_weights, block * LANES)
        for _ in range(times):
            for turn in range(len(order)):
                site = np.uint64(order[np.uint64(len(order) - 1 - turn if reverse else turn)])
                pull_x = pull_y = splat(np.float32(0))
                for bond in range(starts[site], starts[site + np.uint64(1)]):
                    at, strength = base + ROW * neighbours[np.uint64(bond)], strengths[np.uint64(bond)]
                    pull_x = pull_x + load(parts, at + LANES) * strength
                    pull_y = pull_y + load(parts, at + 2 * LANES) * strength
                pull_x = pull_x * coupling + field_weight * fields[site, 0]
                pull_y = pull_y * coupling + field_weight * fields[site, 1]

                at = base + ROW * np.int64(site)
                angle, cos, sin = load(angles, at), load(parts, at + LANES), load(parts, at + 2 * LANES)
                bits, stream = next_bits(stream)
                new_angle = angle + _step(bits, pull_x * pull_x + pull_y * pull_y)
                new_cos, new_sin = _cos_sin(new_angle)
                accepted, stream = accepts(pull_x * (cos - new_cos) + pull_y * (sin - new_sin), stream)
                store(angles, at, where(accepted, new_angle, angle))
                store(parts, at + LANES, where(accepted, new_cos, cos))
                store(parts, at + 2 * LANES, where(accepted, new_sin, sin))


@kernel
def rotate(rotors: Array, turns: Array) -> None:
    """Add each replica's uint32 turn to all its angles, and bring the cosines and sines up to date."""
    angles = rotors.reshape(-1)
    parts = angles.view(np.float32)
    for block in range(len(rotors)):
        turn = load(turns, block * LANES)
        for site in range(rotors.shape[1]):
            at = (block * rotors.shape[1] + site) * ROW
            angle = load(angles, at) + turn
            cos, sin = _cos_sin(angle)
            store(angles, at, angle)
            store(parts, at + LANES, cos)
            store(parts, at + 2 * LANES, sin)


@kernel
def reflect(rotors: Array, sums: Array, masks: Array) -> None:
    """Take each angle from its replica's uint32 sum, in the lanes that `masks[block, site]` names."""
    angles = rotors.reshape(-1)
    parts = angles.view(np.float32)
    for block in range(len(rotors)):
        total = load(sums, block * LANES)
        for site in range(rotors.shape[1]):
            at = (block * rotors.shape[1] + site) * ROW
            angle = where(masks[block, site], total - load(angles, at), load(angles, at))
            cos, sin = _cos_sin(angle)
            store(angles, at, angle)
            store(parts, at + LANES, cos)
            store(parts, at + 2 * LANES, sin)


@kernel
def sum_terms(rotors: Array, bonds: Ints, strengths: Floats, coupling: float, sites: Ints, fields: Floats) -> Floats:
    """coupling * sum over bonds of strength s_i . s_j, plus `fields[k]` . s at each `sites[k]`, in float64."""
    parts = rotors.view(np.float32)
    totals = np.zeros((len(rotors), LANES))
    for block in range(len(rotors)):
        rows, total = parts[block], totals[block]
        for bond in range(len(bonds)):
            i, j, strength = np.uint64(bonds[bond, 0]), np.uint64(bonds[bond, 1]), strengths[bond]
            for lane in range(LANES):
                total[lane] += strength * (rows[i, 1, lane] * rows[j, 1, lane] + rows[i, 2, lane] * rows[j, 2, lane])
        for lane in range(LANES):
            total[lane] *= coupling
        for k in range(len(sites)):
            i, along_x, along_y = np.uint64(sites[k]), fields[k, 0], fields[k, 1]
            for lane in range(LANES):
                total[lane] += along_x * rows[i, 1, lane] + along_y * rows[i, 2, lane]
    return totals.reshape(-1)
