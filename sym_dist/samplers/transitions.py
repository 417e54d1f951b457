"""A tempered transition (Neal 1996): out to t = 0, a jump there, and home.

The move is accepted with the product of the annealing weights of both ways. For that to keep the target, they must be
mirror images, so the outward sweeps run in reverse order.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats, Mask
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.walk import Walk
from sym_dist.seam import Bridge, States

Jump = Callable[[States, Generator], States]


def propose(walk: Walk, bridge: Bridge, schedule: Floats, jump: Jump) -> tuple[States, Mask, Floats]:
    """A proposal for each chain, whether it passes, and the log weight of its way home."""
    outward, homeward = np.zeros(walk.width), np.zeros(walk.width)
    proposals = walk.memory["chains"].copy()
    anneal(bridge, proposals, outward, schedule[::-1], walk.rng, reverse=True)
    proposals = jump(proposals, walk.rng)
    anneal(bridge, proposals, homeward, schedule, walk.rng)
    return proposals, walk.accept(homeward, -outward), homeward
