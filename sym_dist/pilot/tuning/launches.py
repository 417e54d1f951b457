"""How often a reference chain should launch, and into which modes."""

import math

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.pilot.tuning.annealing import Annealer
from sym_dist.pilot.tuning.reference import ReferenceChains
from sym_dist.runtime.schedule import Schedule
from sym_dist.runtime.tally import scaled

MIN_SHARE = 0.02
MAX_MEASURED = 8192
"""A launch of more sweeps than this forgets its start by itself. Nor is one worth trials that would take long."""


def choose_thin(chains: ReferenceChains, annealer: Annealer, schedule: Schedule, relaxation_time: float) -> int:
    """The sweeps between launches that minimise variance times work.

    If a launch costs C sweeps and a share r of its variance lives as long as the chain's relaxation time T, that is
    sqrt(2 T C r / (1 - r)). Two launches a little apart measure r.
    """
    cost = chains.system.images * schedule.levels
    if annealer.bridge.flat:  # a launch then adds nothing to the state, and its rows cost more than its work
        return math.ceil(relaxation_time / 2)
    if cost > min(MAX_MEASURED, chains.pilot.unnoticed / chains.width / 2):
        return math.ceil(min(cost / 8, 3 * relaxation_time))
    first = _influences(chains, annealer, schedule)
    chains.sweep(max(cost // 8, 1))
    second = _influences(chains, annealer, schedule)
    covariances, variances = (first * second).sum(axis=1), (first**2 + second**2).sum(axis=1) / 2
    lasting = float(np.clip(np.max(covariances / (variances + 1e-20)), 0, 0.95))
    best = math.sqrt(2 * relaxation_time * cost * lasting / (1 - lasting))
    return math.ceil(min(max(best, cost / 8), 3 * relaxation_time))


def choose_shares(chains: ReferenceChains, annealer: Annealer, schedule: Schedule) -> tuple[float, ...]:
    """Trajectories in proportion to each mode's root mean square weight, which makes the weights as even as can be."""
    states = chains.draw()
    modes = chains.system.mode(states)
    weights = scaled(annealer.trial(schedule, states=states).log_weights)[0]
    counts = np.bincount(modes)
    needs = np.sqrt(np.bincount(modes, weights**2) / np.maximum(counts, 1))
    needs[counts == 0] = needs.max()
    return tuple(np.maximum(needs / (needs.max() or 1), MIN_SHARE).tolist())


def _influences(chains: ReferenceChains, annealer: Annealer, schedule: Schedule) -> Floats:
    """[estimate, chain]: what one launch from the whole orbit adds to the error of each estimate."""
    system, states = chains.system, chains.draw()
    images = [system.image(states, np.full(chains.width, k)) for k in range(system.images)]
    trials = [wait() for wait in [annealer.begin(schedule, states=image) for image in images]]
    weights = scaled(np.array([trial.log_weights for trial in trials]))[0]
    observed = np.array([list(system.observe(trial.states).values()) for trial in trials], float)
    values = np.where(weights > 0, observed.swapaxes(0, 1), 0)
    means = (weights * values).sum(axis=(1, 2), keepdims=True) / (weights.sum() or 1)
    return np.vstack([(weights - weights.mean()).sum(axis=0), (weights * (values - means)).sum(axis=1)])
