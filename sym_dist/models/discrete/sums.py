"""Quadratic forms of packed bits: gaps, log densities and magnetizations."""

import numpy as np
from scipy import sparse

from sym_dist.arrays import Floats, Words
from sym_dist.kernels.spins.sums import MAX_RUN, weigh_terms


class SpinSum:
    """Evaluates offset + s J s / 2 + h s on packed spins. The cost goes with the terms that are not zero."""

    def __init__(self, couplings: sparse.csr_array, fields: Floats, offset: float) -> None:
        bonds = sparse.triu(couplings, format="coo")
        # A field is a bond to the extra row, whose spin is always down.
        left = np.concatenate([bonds.row, np.arange(len(fields))])
        right = np.concatenate([bonds.col, np.full(len(fields), len(fields))])
        weights = np.concatenate([bonds.data, -fields])
        order = np.flatnonzero(weights)
        order = order[np.lexsort((left[order], np.abs(weights[order])))]
        sizes = np.abs(weights[order])
        place_in_size = np.arange(len(sizes)) - np.searchsorted(sizes, sizes)
        starts = np.flatnonzero(place_in_size % MAX_RUN == 0)

        self.terms = np.stack([left, right, weights < 0], axis=1)[order].astype(np.int32)
        self.is_zero = len(sizes) == 0 and offset == 0
        self.effort = len(sizes) / 10 + 0.8 * len(starts)
        # Start from every term satisfied; a broken one loses twice its size.
        self._runs = (np.append(starts, len(sizes)), -2 * sizes[starts], float(offset + sizes.sum()))

    def __call__(self, spins: Words) -> Floats:
        return weigh_terms(spins, self.terms, *self._runs)
