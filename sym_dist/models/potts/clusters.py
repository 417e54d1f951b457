"""Cluster moves on colours. Each pairs the colours up at random, and flips clusters between the two of each pair."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from sym_dist.arrays import Floats, Words
from sym_dist.errors import InputError
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.kernels.spins.clusters import bind_colours, flip_colours
from sym_dist.models.discrete.flooding import Flooding, blocks, chances
from sym_dist.models.potts.system import PottsSystem
from sym_dist.models.potts.terms import ColourTerms, alike_bonds


class Clusters(Explorer):
    """The move is its own time reversal."""

    name = "clusters"

    def __init__(self, system: PottsSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        first, change = system.ends[start], system.ends[end] - system.ends[start]
        self._colours = colours = first.cardinality
        if not _has_potts_bonds(first) or not _has_potts_bonds(change):
            raise InputError(
                "clusters cannot be used with this group, whose reference has other bonds than Potts bonds"
            )
        union = sparse.csr_array((first.couplings + 1j * change.couplings)[::colours, ::colours])
        union.eliminate_zeros()
        self._graph = graph = Flooding(union)
        self._sites, self._pairs = colours * graph.sites, colours * graph.pairs
        self._bonds = np.stack([graph.values.real, graph.values.imag]) / math.log(2)
        self._fields = np.stack([first.fields, change.fields])[:, graph.sites] / math.log(2)
        self.effort = graph.effort + colours * (1 + len(graph.pairs) / system.sites) / 4

    @classmethod
    def suits(cls, model: Any) -> bool:
        """Every site must have every colour, and a bond may only tell whether its colours are alike."""
        return bool(model.allowed.all()) and _has_potts_bonds(model)

    @classmethod
    def tunings(cls, system: PottsSystem) -> Sequence[Tuning]:
        return [()] if system.ends["target"].couplings.nnz and _has_potts_bonds(system.ends["reference"]) else []

    def sweep(self, states: Words, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        graph = self._graph
        for _ in range(times):
            swaps = rng.permutation(self._colours)[: self._colours // 2 * 2].reshape(-1, 2)
            leads = (self._fields[..., swaps[:, 0]] - self._fields[..., swaps[:, 1]]).reshape(2, -1)
            strengths = np.concatenate([self._bonds, leads], axis=1)
            at_t = chances(strengths, 0.0 if isinstance(t, np.ndarray) else t)
            for bits, own_t in blocks(states, t):
                terms = (swaps, at_t, strengths, own_t, draw_seeds(rng))
                bind_colours(bits, self._sites, self._pairs, *terms, graph.opened, graph.marks)
                flip_colours(bits, self._sites, swaps, graph.marks, graph.spread(rng))


def _has_potts_bonds(terms: ColourTerms) -> bool:
    colours = terms.cardinality
    return not (terms.couplings - alike_bonds(terms.couplings[::colours, ::colours], colours)).count_nonzero()
