"""Cluster moves on spins (Swendsen and Wang 1987), on any graph, with fields and either sign of coupling."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
from numpy.random import Generator
from scipy import sparse

from sym_dist.arrays import Floats, Words
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.kernels.spins.clusters import bind_spins, flip_spins
from sym_dist.models.discrete.flooding import Flooding, blocks, chances
from sym_dist.models.ising.system import IsingSystem


class Clusters(Explorer):
    """The move is its own time reversal."""

    name = "clusters"

    def __init__(self, system: IsingSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        first, change = system.ends[start], system.ends[end] - system.ends[start]
        union = sparse.csr_array(first.couplings + 1j * change.couplings)
        union.eliminate_zeros()
        self._graph = graph = Flooding(union)
        terms = np.append(graph.values, (first.fields + 1j * change.fields)[graph.sites]) * 2 / math.log(2)
        self._strengths = np.stack([terms.real, terms.imag])
        self._chances = lru_cache(2)(partial(chances, self._strengths))
        self.effort = graph.effort

    @classmethod
    def tunings(cls, system: IsingSystem) -> Sequence[Tuning]:
        return [()] if system.ends["target"].couplings.nnz else []

    def sweep(self, states: Words, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        graph, at_t = self._graph, self._chances(0.0 if isinstance(t, np.ndarray) else float(t))
        for spins, own_t in blocks(states, t):
            for _ in range(times):
                terms = (at_t, self._strengths, own_t, draw_seeds(rng))
                bind_spins(spins, graph.sites, graph.pairs, *terms, graph.opened, graph.marks)
                flip_spins(spins, graph.sites, graph.marks, graph.spread(rng))
