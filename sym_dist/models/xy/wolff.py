"""The cluster move for unit vectors: Wolff's embedding, with all clusters turned over at random.

Draw a mirror with a uniformly random normal r. If each spin may only be reflected in it or not, the choices are Ising
spins, with couplings J_ij (r . s_i)(r . s_j) and fields (r . h_i)(r . s_i). A Swendsen-Wang update of those opens a
bond whose term x is positive with probability 1 - exp(-2 x), and reflects each cluster with probability one half.
A field is a bond to a spin that is never reflected. The move is its own time reversal.
"""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.kernels.embedding import choose_clusters
from sym_dist.kernels.rotors import LANES
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.models.xy.vectors import VectorSystem


class Wolff(Explorer):
    name = "wolff"
    effort = 200.0

    def __init__(self, system: VectorSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        terms = system.terms
        order = np.argsort(terms.bonds.max(axis=1), kind="stable")  # the forest then grows at its edge, and stays low
        bonds, strengths = terms.bonds[order].astype(np.int32), terms.strengths[order].astype(np.float32)
        self._layout = (bonds, strengths, terms.fields.astype(np.float32))

    def sweep(self, states: Array, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        level = self.system.level(self.start, self.end, t, len(states) * LANES)

        def choose(normals: Array) -> Array:
            return choose_clusters(states.view(np.float32), normals, *self._layout, *level, draw_seeds(rng))

        for _ in range(times):
            self.system.reflect(states, choose, rng)

    def rounding(self, states: Array) -> float:
        terms = self.system.terms
        return 2e-7 * (abs(terms.coupling) + float(np.abs(terms.fields).max()))
