"""Whether annealing stops short of an ordered phase.

At a first-order transition every replica can stay disordered long after that phase has lost its mass, and the weights
then look perfect. So a batch starts ordered, at the end of the bridge. If it stays at log densities that annealed
replicas hardly ever reach, they have missed a phase. Just short of the transition that phase is light, but no trial
here could show it.
"""

import numpy as np

from sym_dist.pilot.lab import Lab
from sym_dist.samplers.shards import padded
from sym_dist.seam import End, States, System

REPLICAS = 64
FIRST_SWEEPS, PATIENCE = 8, 1024
"""The ordered batch gets this long to melt, or as long as the annealing took."""
RARELY = 0.008
"""Of the annealed replicas. If more arrive, their weights show what the phase is worth."""

WARNING = (
    "Annealing misses an ordered phase, as at a first-order transition: an ordered start stays at log densities that "
    "annealed replicas do not reach. Use more levels (or levels: auto), a larger budget, or a smaller model."
)


class OrderedPhase:
    def __init__(self, lab: Lab, system: System, end: End) -> None:
        self._lab = lab
        self._bridge, self._rng = system.bridge("base", end), lab.rng.spawn(1)[0]
        self._width, self._sweeps = padded(REPLICAS, system.lanes), 0
        self._states = system.ordered(self._width, self._rng)

    def eludes(self, annealed: States, levels: int) -> bool:
        reached = np.quantile(self._bridge.gap(annealed), 1 - RARELY, method="lower")
        limit = min(max(levels, PATIENCE), self._lab.sweeps_allowed(self._width))
        while self._height() > reached + 1e-9 * (1 + abs(reached)):
            if self._sweeps >= limit:
                return True
            sweeps = min(max(self._sweeps, FIRST_SWEEPS), limit - self._sweeps)
            self._bridge.sweep(self._states, 1.0, self._rng, sweeps)
            self._lab.charge(self._width, sweeps)
            self._sweeps += sweeps
        return False

    def _height(self) -> float:
        """The log density over the base's, of the lower quarter of the batch."""
        return float(np.quantile(self._bridge.gap(self._states), 0.25, method="lower"))
