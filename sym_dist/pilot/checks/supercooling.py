"""Whether annealing stops short of an ordered phase.

At a first-order transition every replica can stay disordered long after that phase has lost its mass, and the weights
then look perfect. So a batch starts ordered, at the end of the bridge, and the pilot notes how long it *lingers* at log
densities that annealed replicas hardly ever reach. A phase that takes long to leave takes longer still to enter. One
that is never left has been missed. Just short of the transition it is light, but no trial here could show that.
"""

import math

import numpy as np

from sym_dist.interfaces import End, States
from sym_dist.limits import MELTING_SWEEPS, RARELY
from sym_dist.pilot.context import PilotContext
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.shards import padded

REPLICAS = 64


class OrderedStart:
    def __init__(self, pilot: PilotContext, system: ExploredSystem, end: End) -> None:
        self._pilot, self._bridge, self._rng = pilot, system.bridge("base", end), pilot.rng.spawn(1)[0]
        self._width = padded(REPLICAS, system.lanes)
        self._states = system.ordered(self._width, self._rng)
        self._heights = {0: self._height()}
        """By the sweeps so far."""

    def lingers(self, annealed: States, levels: int) -> float:
        """The sweeps until the batch is within the reach of these replicas. Infinite if it never comes."""
        reach = np.quantile(self._bridge.gap(annealed), 1 - RARELY, method="lower")
        reach += 1e-9 * (1 + abs(reach)) if np.isfinite(reach) else 0
        limit = min(max(levels, MELTING_SWEEPS), self._pilot.sweeps_allowed(self._width))
        while min(self._heights.values()) > reach and (done := max(self._heights)) < limit:
            sweeps = min(max(done, 1), limit - done)
            self._bridge.sweep(self._states, 1.0, self._rng, sweeps)
            self._pilot.charge(self._width, sweeps)
            self._heights[done + sweeps] = self._height()
        return next((sweeps for sweeps, height in self._heights.items() if height <= reach), math.inf)

    def _height(self) -> float:
        """The median of the log density less the base's."""
        return float(np.quantile(self._bridge.gap(self._states), 0.5, method="lower"))
