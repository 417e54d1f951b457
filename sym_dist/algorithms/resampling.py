"""Resampling within populations. Each keeps its total weight, so estimates of Z stay unbiased."""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats, Ints, Mask
from sym_dist.interfaces import States
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.tally import scaled

THRESHOLD = 0.5
"""A population is resampled when its efficiency is below this."""


def resample(
    system: ExploredSystem,
    states: States,
    log_weights: Floats,
    rng: Generator,
    population: int,
    active: int,
    threshold: float = THRESHOLD,
) -> Ints:
    """Resample each run of `population` replicas among the first `active`, in place, and return everyone's parent."""
    parents = np.arange(len(log_weights))
    table = np.full((-(-active // population), population), -np.inf)
    table.ravel()[:active] = log_weights[:active]
    weights, scales = scaled(table.T, axis=0)
    sizes = np.minimum(population, active - population * np.arange(len(table)))
    totals = weights.sum(axis=0)
    uneven = np.flatnonzero(totals**2 < threshold * sizes * (weights**2).sum(axis=0))
    for number in uneven:
        size, first = sizes[number], number * population
        parents[first : first + size] = first + _systematic_parents(weights[:size, number], rng)
        log_weights[first : first + size] = scales[number] + np.log(totals[number] / size)
    if len(uneven):
        system.select_ancestors(states, parents)
    return parents


def pooled(log_weights: Floats, resampled: Mask, population: int, active: int) -> Floats:
    """A copy in which each population that has a resampled member has its mean weight throughout."""
    result = log_weights.copy()
    for first in np.unique(np.flatnonzero(resampled[:active]) // population) * population:
        members = slice(first, min(first + population, active))
        weights, scale = scaled(log_weights[members])
        result[members] = scale + np.log(weights.mean())
    return result


def _systematic_parents(weights: Floats, rng: Generator) -> Ints:
    """Survivors stay where they are, and their further children fill the gaps in random order."""
    parents = np.arange(len(weights))
    reach = np.cumsum(weights)
    children = np.diff(np.floor(reach / reach[-1] * len(weights) + rng.random()), prepend=0).astype(int)
    parents[rng.permutation(np.flatnonzero(children == 0))] = np.repeat(parents, np.maximum(children - 1, 0))
    return parents
