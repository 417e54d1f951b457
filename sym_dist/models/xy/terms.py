"""XY models on a lattice: E(a) = coupling * sum over bonds of cos(a_i - a_j) + sum of h_i . (cos a_i, sin a_i).

A rotation keeps the bonds, and the mean of (cos, sin) over a full turn is zero. So the Haar average of E over U(1) is
the same model with no field.
"""

from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class RotorTerms:
    shape: tuple[int, ...]
    bonds: Ints
    coupling: float
    fields: Floats
    """h, as [site, axis]."""

    @property
    def sites(self) -> int:
        return len(self.fields)

    @property
    def parities(self) -> Ints:
        """The colour of each site on a checkerboard."""
        return np.indices(self.shape).sum(axis=0).ravel() % 2
