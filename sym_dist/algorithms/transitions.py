"""A tempered transition (Neal 1996): out to t = 0, a jump there, and home.

The move is accepted with the product of the annealing weights of both ways. For that to keep the target, they must be
mirror images, so the outward sweeps run in reverse order.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sym_dist.algorithms.anneal import anneal
from sym_dist.arrays import Floats, Mask
from sym_dist.interfaces import States
from sym_dist.runtime.bridge import Bridge
from sym_dist.runtime.context import Context

Jump = Callable[[States, Generator], States]


def propose(context: Context, bridge: Bridge, schedule: Floats, jump: Jump) -> tuple[States, Mask, Floats]:
    """A proposal for each chain, whether it passes, and the log weight of its way home."""
    outward, homeward = np.zeros(context.width), np.zeros(context.width)
    proposals = context.state["chains"].copy()
    anneal(bridge, proposals, outward, schedule[::-1], context.rng, reverse=True)
    proposals = jump(proposals, context.rng)
    anneal(bridge, proposals, homeward, schedule, context.rng)
    return proposals, context.accept(homeward, -outward), homeward
