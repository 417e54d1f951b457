"""Hamiltonian Monte Carlo on a blend of log densities (Neal, arXiv 1206.1901)."""

import math

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats
from sym_dist.kernels.blends import Terms, blend_at, gradient_at
from sym_dist.kernels.compile import inline, kernel

DIVERGENCE = 1000.0
"""A trajectory whose energy grows by this much has left the orbit that it should follow."""
MAX_STEPS = 64


@inline
def _times(matrix: Floats, vector: Floats, product: Floats) -> None:
    """vector @ matrix, where an empty matrix is the identity."""
    for i in range(len(vector)):
        product[i] = 0.0 if len(matrix) else vector[i]
    for j in range(len(matrix)):
        factor = vector[j]
        for i in range(len(vector)):
            product[i] += factor * matrix[j, i]


@kernel
def sweep(
    points: Floats,
    terms: Terms,
    address: int,
    weights: Floats,
    lines: Floats,
    transposed: Floats,
    widths: Floats,
    steps: Floats,
    duration: float,
    rng: Generator,
    times: int,
    strict: bool,
    trial: Floats,
    chances: Floats,
) -> int:
    """Give each replica so many trajectories. Each has a fresh momentum and a Metropolis test, and so is reversible.

    Momenta lie along `lines`, or the axes if that is empty, in units of `widths`. Each trajectory shortens its step by
    up to half, so that none is periodic. `weights`, `widths` and `steps` have one row for all replicas, or one each.

    `chances` gains each replica's mean chance of acceptance. The result is the number of divergences that began where
    the target has mass, or, if `strict`, -1 for a fault at `trial`.
    """
    dimension, divergences, target = points.shape[1], 0, np.zeros(3)
    scratch, room, gradient = np.empty(dimension), np.empty(dimension), np.empty(dimension)
    momentum, target[2] = np.empty(dimension), 1.0
    notable, refuge, _ = terms[4]
    for replica in range(len(points)):
        point, blend, width = points[replica], weights[replica % len(weights)], widths[replica % len(widths)]
        current, longest = blend_at(terms, blend, point, scratch), steps[replica % len(steps)]
        if current == -math.inf:
            for i in range(dimension):
                point[i] = refuge[i]
            current = blend_at(terms, blend, point, scratch)
        count = min(math.ceil(duration / longest), MAX_STEPS)
        for _ in range(times):
            step, before = longest * (1 - rng.random() / 2), 0.0
            for i in range(dimension):
                trial[i], momentum[i] = point[i], rng.standard_normal()
                before += momentum[i] ** 2 / 2
            if strict and math.isnan(current):
                return -1
            kinetic = before
            for turn in range(count + 1):
                kinetic = 0.0 if gradient_at(terms, address, blend, trial, gradient, scratch, room) else math.inf
                _times(transposed, gradient, room)
                kick = step / 2 if turn == 0 or turn == count else step
                for i in range(dimension):
                    momentum[i] += kick * width[i] * room[i]
                    kinetic += momentum[i] ** 2 / 2
                    scratch[i] = step * width[i] * momentum[i]
                # The way back has the same momenta between its points, so giving up on these is symmetric.
                if turn == count or not kinetic < 100 * (DIVERGENCE + dimension):
                    break
                _times(lines, scratch, room)
                for i in range(dimension):
                    trial[i] += room[i]
            gain = value = -math.inf
            if kinetic < 100 * (DIVERGENCE + dimension):
                value = blend_at(terms, blend, trial, scratch)
                if strict and math.isnan(value):
                    return -1
                gain = value - current + before - kinetic
            if gain > -DIVERGENCE:
                chances[replica] += math.exp(min(gain, 0.0)) / times
            elif blend_at(terms, target, point, scratch) >= notable:
                divergences += 1
            if gain > -rng.standard_exponential():
                current = value
                for i in range(dimension):
                    point[i] = trial[i]
    return divergences
