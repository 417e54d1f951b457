"""Metropolis sweeps over unit vectors."""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.kernels.rotors import LANES
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.models.xy.vectors import VectorSystem


class Metropolis(Explorer):
    name = "local_metropolis"
    effort = 35.0

    def __init__(self, system: VectorSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        self._terms = terms = system.terms
        self.effort *= system.axes / 2
        owners, neighbours = np.concatenate([terms.bonds, terms.bonds[:, ::-1]]).T
        starts = np.append(0, np.cumsum(np.bincount(owners, minlength=terms.sites)))
        # Any order is valid. In a checkerboard's, an update need not wait for the one before.
        order, by_owner = np.argsort(terms.parities, kind="stable"), np.argsort(owners, kind="stable")
        graph = (part.astype(np.int32) for part in (order, starts, neighbours[by_owner]))
        strengths = np.tile(terms.strengths, 2)[by_owner]
        self._layout = (*graph, strengths.astype(np.float32), terms.fields.astype(np.float32))

    def sweep(self, states: Array, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        level = self.system.level(self.start, self.end, t, len(states) * LANES)
        self.system.sweep(states, *self._layout, *level, draw_seeds(rng), times, reverse)

    def rounding(self, states: Array) -> float:
        """The parts of a vector are good to 2e-7."""
        return 2e-7 * (abs(self._terms.coupling) + float(np.abs(self._terms.fields).max()))
