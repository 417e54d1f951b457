"""Heat-bath sweeps over sites with many colours."""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats, Words
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.models.discrete.rounding import lane_rounding
from sym_dist.models.potts.layout import ColourLayout
from sym_dist.models.potts.system import PottsSystem


class HeatBath(Explorer):
    name = "heat_bath"

    def __init__(self, system: PottsSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        self._layout = ColourLayout(system.ends[start], system.ends[end])
        self.effort = self._layout.effort

    def sweep(self, states: Words, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        self._layout.sweep(states, t, rng, times, reverse)

    def rounding(self, states: Words) -> float:
        terms = self.system.ends[self.end]
        alone = terms.fields - terms.fields.max(axis=1, keepdims=True, where=terms.allowed, initial=-np.inf)
        out_of_the_running = -abs(terms.couplings).sum() - np.abs(alone).max() - 1e3
        alone = np.where(terms.allowed, alone, out_of_the_running).ravel()
        return lane_rounding(self.system, states, terms.couplings, alone, terms.cardinality)
