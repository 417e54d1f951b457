"""Slice sampling along the lines that the scouts found."""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.models.custom.density import BLENDS
from sym_dist.models.custom.system import CustomSystem

CALLS_PER_UPDATE = 4
UNIT_NANOSECONDS = 0.05


class Slices(Explorer):
    name = "slices"

    def __init__(self, system: CustomSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        self._density, self._lines = density, lines = system.density_between(start, end), system.lines
        self._start, self._change = BLENDS[start], BLENDS[end] - BLENDS[start]
        self._base_precisions = density.base.precisions_along(lines)
        self._spans = self._base_precisions**-0.5
        self.effort = CALLS_PER_UPDATE * density.nanoseconds(start, end) / UNIT_NANOSECONDS

    def sweep(self, states: Floats, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        blends = self._start + np.reshape(t, (-1, 1)) * self._change
        # Along a line, precisions mix as log densities do. The lines are scaled to make the target's 1.
        of_base = blends[:, :1]
        widths = (of_base * self._base_precisions + (1 - of_base)) ** -0.5
        self._density.sweep(states, blends, self._lines, widths, self._spans, rng, times, reverse)
