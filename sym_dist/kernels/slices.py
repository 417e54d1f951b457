"""Log densities on R^d, and slice sampling along lines. Points are kept as `points[replica, coordinate]`.

Every log density here is a *blend*: weights[0] * base + weights[1] * reference + weights[2] * target. NaN stands for
any fault, and it is for the caller to find out which.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats, Ints
from sym_dist.kernels.callbacks import call
from sym_dist.kernels.compile import inline, kernel

FREEDOM = 6
"""The degrees of freedom of the Student t distributions that the base is made of."""
MAX_SHRINKS = 256
SPANNING = 1 / 8
"""The share of brackets that span the base, for the sake of heavy tails and of other modes."""
VAST = 1 / 16
"""The share that are longer still, by any order of magnitude, for tails that the base knows nothing of."""

Maps: TypeAlias = tuple[Ints, Ints, Floats, Floats]
"""A group: its matrices, one below the other, as CSR (starts, columns, values), and its shifts [element, row]."""
BaseArrays: TypeAlias = tuple[Floats, Floats, Floats, Floats, Floats, float]
"""Each part's centre, 1 / scale and log density at its centre; the two walls; the change of the log beyond one."""
Terms: TypeAlias = tuple[int, int, Maps, BaseArrays, float]
"""The addresses of the target and of the part of it that the group changes, the group, the base, and `notable`: the
log density above which it is a fault for a point to have an image outside the support."""


@inline
def _move(maps: Maps, element: int, point: Floats, image: Floats) -> None:
    starts, columns, values, shifts = maps
    for row in range(len(point)):
        at = np.uint64(element * len(point) + row)
        total = shifts[np.uint64(element), np.uint64(row)]
        for entry in range(np.uint64(starts[at]), np.uint64(starts[at + np.uint64(1)])):
            total += values[entry] * point[np.uint64(columns[entry])]
        image[row] = total


@inline
def _log_base(point: Floats, base: BaseArrays) -> float:
    centres, inverse_scales, peaks, low, high, drop = base
    highest, total = -math.inf, 1.0
    for part in range(len(peaks)):
        logs, product = 0.0, 1.0
        for i in range(len(point)):
            product *= 1 + ((point[i] - centres[part, i]) * inverse_scales[part, i]) ** 2 * (1 / FREEDOM)
            if product > 1e100:  # one logarithm serves many coordinates
                logs, product = logs + math.log(product), 1.0
        own = peaks[part] - (FREEDOM + 1) / 2 * (logs + math.log(product))
        if own > highest:
            highest, total = own, 1 + total * math.exp(highest - own) if part else 1.0
        elif own > highest - 40:
            total += math.exp(own - highest)
    beyond = 0
    for i in range(len(point)):
        beyond += (point[i] < low[i]) | (point[i] > high[i])
    return highest + (math.log(total) if total > 1 else 0.0) + beyond * drop


@inline
def _call_on_copy(address: int, point: Floats, scratch: Floats) -> float:
    """The user's function is free to change its argument."""
    for i in range(len(point)):
        scratch[i] = point[i]
    return call(address, scratch)


@inline
def _blend(terms: Terms, weights: Floats, point: Floats, scratch: Floats) -> float:
    address, tilt, maps, base, notable = terms
    total = weights[0] * _log_base(point, base) if weights[0] != 0 else 0.0
    if weights[1] == 0 and weights[2] == 0:
        return total
    own = _call_on_copy(address, point, scratch)
    if not math.isfinite(own):
        return own if own < 0 else math.nan
    total += (weights[1] + weights[2]) * own
    order = len(maps[3])
    if weights[1] == 0 or order == 1:
        return total
    own_tilt = own if tilt == address else _call_on_copy(tilt, point, scratch)
    if not math.isfinite(own_tilt):
        return math.nan
    for element in range(1, order):
        _move(maps, element, point, scratch)
        other = call(tilt, scratch)
        if not math.isfinite(other):
            return weights[1] * other if other < 0 and own < notable else math.nan
        # The mean of the changes, so that an exact symmetry has a gap of exactly zero.
        total += weights[1] / order * (other - own_tilt)
    return total


@kernel
def evaluate(points: Floats, terms: Terms, weights: Floats) -> Floats:
    values, scratch = np.empty(len(points)), np.empty(points.shape[1])
    for replica in range(len(points)):
        values[replica] = _blend(terms, weights, points[replica], scratch)
    return values


@kernel
def act(points: Floats, which: Ints, maps: Maps) -> Floats:
    images = np.empty_like(points)
    for replica in range(len(points)):
        _move(maps, which[replica], points[replica], images[replica])
    return images


@kernel
def sweep(
    points: Floats,
    terms: Terms,
    weights: Floats,
    lines: Floats,
    widths: Floats,
    spans: Floats,
    refuge: Floats,
    rng: Generator,
    times: int,
    reverse: bool,
    strict: bool,
    trial: Floats,
) -> bool:
    """Update each replica along each row of `lines` in turn, by Neal's shrinkage procedure, which is reversible.

    `weights` and `widths` have one row for all replicas, or one each. `spans` are the widths of the base. A replica
    outside the support has no probability to keep, and restarts from `refuge`. A fault counts as outside the
    support, unless `strict`: then the result is False, and `trial` holds the point.
    """
    dimension = points.shape[1]
    scratch = np.empty(dimension)
    for replica in range(len(points)):
        point, blend, width = points[replica], weights[replica % len(weights)], widths[replica % len(widths)]
        current = _blend(terms, blend, point, scratch)
        if current == -math.inf:
            for i in range(dimension):
                point[i] = refuge[i]
            current = _blend(terms, blend, point, scratch)
        if strict and math.isnan(current):
            for i in range(dimension):
                trial[i] = point[i]
            return False
        for turn in range(times * dimension):
            line = dimension - 1 - turn % dimension if reverse else turn % dimension
            level = current - rng.standard_exponential()
            # A bracket that is too long costs only its logarithm, so lengths vary widely and err on that side.
            chance = rng.random()
            length = 3 * width[line] / max(chance, 1 / 16)
            usual = length = max(length, 4 * spans[line]) if chance < SPANNING else length
            if 0 < chance < VAST:
                length *= (VAST / chance) ** 2
            left = -length * rng.random()
            right = left + length
            for _ in range(MAX_SHRINKS):
                step = left + (right - left) * rng.random()
                for i in range(dimension):
                    trial[i] = point[i] + step * lines[line, i]
                value = _blend(terms, blend, trial, scratch)
                if value >= level and value > -math.inf:
                    for i in range(dimension):
                        point[i] = trial[i]
                    current = value
                    break
                if strict and math.isnan(value) and abs(step) <= usual:  # further out, overflow is no fault
                    return False
                left, right = (step, right) if step < 0 else (left, step)
    return True
