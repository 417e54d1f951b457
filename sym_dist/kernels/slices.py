"""Slice sampling along lines, on a blend of log densities."""

import math

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats
from sym_dist.kernels.blends import Terms, blend_at
from sym_dist.kernels.compile import kernel

MAX_SHRINKS = 256
SPANNING = 1 / 8
"""The share of brackets that span the base, for the sake of heavy tails and of other modes."""
VAST = 1 / 16
"""The share that are longer still, by any order of magnitude, for tails that the base knows nothing of."""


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
        current = blend_at(terms, blend, point, scratch)
        if current == -math.inf:
            for i in range(dimension):
                point[i] = refuge[i]
            current = blend_at(terms, blend, point, scratch)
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
                value = blend_at(terms, blend, trial, scratch)
                if value >= level and value > -math.inf:
                    for i in range(dimension):
                        point[i] = trial[i]
                    current = value
                    break
                if strict and math.isnan(value) and abs(step) <= usual:  # further out, overflow is no fault
                    return False
                left, right = (step, right) if step < 0 else (left, step)
    return True
