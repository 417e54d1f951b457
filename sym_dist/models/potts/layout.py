"""Lays out models with many colours as the kernel wants them."""

import numpy as np
from numpy.random import Generator
from scipy import sparse

from sym_dist.arrays import Floats, Ints, Words
from sym_dist.kernels.simd.streams import draw_seeds
from sym_dist.kernels.spins import colour_sweep
from sym_dist.models.discrete.sums import SpinSum
from sym_dist.models.potts.terms import ColourTerms

_SHARED_T = np.empty(0, np.float32)


def colour_sum(model: ColourTerms) -> SpinSum:
    """Evaluates a log density on packed colours. Each bit z is a spin s in disguise: z = (1 + s) / 2."""
    couplings, fields = model.couplings / 4, model.fields.ravel() / 2
    return SpinSum(couplings, fields + couplings.sum(axis=1), model.offset + fields.sum() + couplings.sum() / 2)


class ColourLayout:
    def __init__(self, start: ColourTerms, end: ColourTerms, order: Ints | None = None) -> None:
        """Sweeps visit the sites in `order`, or else as they are numbered."""
        change = end - start

        # One complex matrix carries each term of either end: its value at t = 0, and its change to t = 1.
        rows = np.flatnonzero(start.allowed)
        union = sparse.csr_array(start.couplings + 1j * change.couplings)[rows]
        union.eliminate_zeros()
        ends = np.append(0, np.cumsum(start.allowed.sum(axis=1)))
        visits = np.stack([ends[:-1], ends[1:]], axis=1)
        steps = colour_sweep.WEIGHT_UNIT * np.stack([union.data.real, union.data.imag])
        alone = colour_sweep.WEIGHT_UNIT * np.stack([_from_highest(start), _from_highest(change)])
        self._layout = (
            (visits if order is None else visits[order]).astype(np.int32),
            np.stack([rows, union.indptr[:-1], union.indptr[1:]], axis=1).astype(np.int32),
            union.indices.astype(np.int32),
            steps,
            alone,
        )
        self._reaches = [
            _largest_field(union, start.cardinality, steps[0] + t * steps[1], alone[0] + t * alone[1]) for t in (0, 1)
        ]
        self.effort = (2 * len(rows) + union.nnz / 6) / start.sites

    def sweep(self, states: Words, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        t, own_t = (0.0, t.astype(np.float32)) if isinstance(t, np.ndarray) else (float(t), _SHARED_T)
        reach = abs(1 - t) * self._reaches[0] + abs(t) * self._reaches[1]
        multiply = not len(own_t) and reach <= colour_sweep.MAX_MULTIPLIED
        colour_sweep.sweep(states, *self._layout, t, own_t, multiply, draw_seeds(rng), times, reverse)


def _largest_field(layout: sparse.csr_array, colours: int, steps: Floats, alone: Floats) -> float:
    """A bound on the size of any field, and of any part of its sum. Each neighbour takes just one of its steps."""
    rows = np.repeat(np.arange(len(alone)), np.diff(layout.indptr))
    firsts = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(layout.indices // colours, prepend=-1))
    largest = np.maximum.reduceat(np.abs(steps), firsts) if len(firsts) else steps
    return float((np.abs(alone) + np.bincount(rows[firsts], largest, len(alone))).max())


def _from_highest(model: ColourTerms) -> Floats:
    """The fields of the allowed colours, less each site's highest, so that float32 holds their differences."""
    highest = model.fields.max(axis=1, keepdims=True, where=model.allowed, initial=-np.inf)
    return (model.fields - highest)[model.allowed]
