"""Metropolis sweeps over rotors."""

import math

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.kernels import rotors
from sym_dist.kernels.rotors import LANES
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.models.xy.system import XYSystem


class Metropolis(Explorer):
    name = "local_metropolis"
    effort = 35.0

    def __init__(self, system: XYSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        self._terms = terms = system.terms
        self._first, self._change = system.weights[start], system.change(start, end)
        owners, neighbours = np.concatenate([terms.bonds, terms.bonds[:, ::-1]]).T
        starts = np.append(0, np.cumsum(np.bincount(owners, minlength=terms.sites)))
        # Any order is valid. In a checkerboard's, an update need not wait for the one before.
        order = np.argsort(terms.parities, kind="stable")
        graph = (part.astype(np.int32) for part in (order, starts, neighbours[np.argsort(owners, kind="stable")]))
        self._layout = (*graph, terms.fields.astype(np.float32))

    def sweep(self, states: Array, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        weights = np.empty((2, len(states) * LANES), np.float32)
        weights[0] = (self._first[0] + t * self._change[0]) * self._terms.coupling / math.log(2)
        weights[1] = (self._first[1] + t * self._change[1]) / math.log(2)
        rotors.sweep(states, *self._layout, weights[0], weights[1], draw_seeds(rng), times, reverse)

    def rounding(self, states: Array) -> float:
        """Cosines are good to 2e-7."""
        return 2e-7 * (abs(self._terms.coupling) + float(np.abs(self._terms.fields).max()))
