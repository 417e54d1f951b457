"""Heat-bath sweeps over the sites of a factor graph."""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.models.factors.layout import SEED_ROWS
from sym_dist.models.factors.system import FactorSystem


class HeatBath(Explorer):
    name = "heat_bath"

    def __init__(self, system: FactorSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        self._sweeper = system.sweeper(start, end)
        self.effort = 1 + self._sweeper.effort / system.sites

    def sweep(self, states: Array, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        """A new seed is a new, exact draw of all the sites that were summed out."""
        self._sweeper.sweep(states, t, rng, times, reverse)
        seeds = states[:, -SEED_ROWS:]
        seeds[:] = rng.bit_generator.random_raw(seeds.size // 8).view(np.uint8).reshape(seeds.shape)

    def rounding(self, states: Array) -> float:
        return self._sweeper.rounding(states)
