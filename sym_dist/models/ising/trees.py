"""Exact updates of random induced forests. A domain that strong bonds hold together then flips in one step."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import sparse

from sym_dist.arrays import Floats, Ints, Words
from sym_dist.interfaces import End, Explorer, Tuning
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.kernels.spins.lanes import ODDS_UNIT
from sym_dist.kernels.spins.sweep import LANES
from sym_dist.kernels.spins.trees import grow, redraw
from sym_dist.models.discrete.rounding import FLOAT32, NEGLIGIBLE
from sym_dist.models.ising.system import IsingSystem

MOST_FORESTS, FOREST_ENTRIES = 1024, 2**22
"""Forests are kept once they are grown, so a large model has fewer."""


class Trees(Explorer):
    """Each move is an exact conditional draw on a random forest, and so is its own time reversal."""

    name = "trees"

    def __init__(self, system: IsingSystem, start: End, end: End, tuning: Tuning) -> None:
        super().__init__(system, start, end, tuning)
        first, change = system.ends[start], system.ends[end] - system.ends[start]
        union = sparse.csr_array(first.couplings + 1j * change.couplings)
        union.eliminate_zeros()
        self._starts, self._neighbours = union.indptr.astype(np.int64), union.indices.astype(np.int32)
        self._sizes = np.abs(union.data.real) + np.abs(union.data.real + union.data.imag)
        self._couplings = (ODDS_UNIT * np.stack([union.data.real, union.data.imag])).astype(np.float32)
        self._fields = (ODDS_UNIT * np.stack([first.fields, change.fields])).astype(np.float32)
        self._forests, self._forest = np.clip(FOREST_ENTRIES // (union.nnz + 1), 8, MOST_FORESTS), cache(self._grow)
        members, _, outer = self._forest(0)
        self.effort = (20 * len(members) + len(outer)) / system.sites

    @classmethod
    def tunings(cls, system: IsingSystem) -> Sequence[Tuning]:
        """Where all bonds are equally strong, plain sweeps do as much at a fifth of the cost."""
        sizes = np.abs(system.ends["target"].couplings.data)
        return [()] if len(sizes) and sizes.std() > sizes.mean() / 4 else []

    def sweep(self, states: Words, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        levels = np.full(LANES * len(states), t, np.float32)
        for _ in range(times):
            forest = self._forest(int(rng.integers(self._forests)))
            redraw(states, *forest, self._neighbours, self._couplings, self._fields, levels, draw_seeds(rng))

    def rounding(self, states: Words) -> float:
        """Any sum along a tree may be the one that cancels."""
        terms = self.system.ends[self.end]
        bound = FLOAT32 * 2 * float((abs(terms.couplings).sum(axis=1) + np.abs(terms.fields)).max())
        return bound if bound > NEGLIGIBLE else 0.0

    def _grow(self, number: int) -> tuple[Ints, Ints, Ints]:
        """The members, and as CSR the bonds that lead from each out of the forest."""
        rng, sites = np.random.default_rng(number), len(self._starts) - 1
        members = grow(
            self._starts, self._neighbours, self._sizes * rng.random(len(self._sizes)), rng.permutation(sites)
        )
        inside = np.zeros(sites, bool)
        inside[members[:, 0]] = True
        numbered = sparse.csr_array(
            ((np.arange(len(self._sizes)) + 1) * ~inside[self._neighbours], self._neighbours, self._starts),
            (sites, sites),
        )
        outer = numbered[members[:, 0]]
        outer.eliminate_zeros()
        return members, outer.indptr.astype(np.int32), (outer.data - 1).astype(np.int32)
