"""Spending more trajectories on the modes that need them.

The K images of a reference draw are equally likely. Launching image k with chance q_k in place of 1/K, and dividing
its weight by K q_k, changes no expectation. The chances follow the share of each image's mode.
"""

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.interfaces import States
from sym_dist.runtime.bridge import ExploredSystem


def choose_images(system: ExploredSystem, states: States, shares: Floats, quantiles: Floats) -> tuple[Ints, Floats]:
    """For each replica, the image at its quantile of q, and the correction to its log weight."""
    replicas = np.arange(len(quantiles))
    modes = np.stack([system.mode(system.image(states, np.full(len(replicas), k))) for k in range(system.images)])
    # In order of mode, so that evenly spread quantiles give each mode its share with no luck involved.
    order = np.argsort(modes, axis=0, kind="stable")
    chances = shares[np.minimum(np.take_along_axis(modes, order, axis=0), len(shares) - 1)]
    chances /= chances.sum(axis=0)
    place = (quantiles >= np.cumsum(chances, axis=0)[:-1]).sum(axis=0)
    return order[place, replicas], -np.log(system.images * chances[place, replicas])
