"""Unit vectors on a lattice: E(s) = coupling * sum over bonds of strength_ij s_i . s_j + sum of h_i . s_i.

They have two axes in the XY model, and three in the Heisenberg model. A rotation keeps the bonds, and the mean of a
vector over all rotations is zero. So the Haar average of E is the same model with no field.
"""

from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.interfaces import Thermal


@dataclass(frozen=True, eq=False)
class RotorTerms:
    shape: tuple[int, ...]
    bonds: Ints
    coupling: float
    fields: Floats
    """h, as [site, axis]."""
    unequal: Floats | None = None
    """The strength of each bond, at most 1 in size. Left out, all are 1."""
    beta: float = 1.0
    """The factor between these terms and the user's own numbers."""
    sublattices: Floats | None = None
    """1 or -1 for each site of a bipartite lattice."""

    @property
    def sites(self) -> int:
        return len(self.fields)

    @property
    def strengths(self) -> Floats:
        return np.ones(len(self.bonds)) if self.unequal is None else self.unequal

    @property
    def parities(self) -> Ints:
        """The sublattice of each site, or else its colour on a checkerboard."""
        if self.sublattices is not None:
            return (self.sublattices < 0).astype(int)
        return np.indices(self.shape).sum(axis=0).ravel() % 2

    @property
    def components(self) -> tuple[str, ...]:
        """The names of the parts of the magnetization."""
        return tuple(f"magnetization_{axis}" for axis in "xyz"[: self.fields.shape[1]])

    @property
    def thermal(self) -> Thermal:
        vanishing = tuple(name for name, field in zip(self.components, self.fields.T, strict=True) if not field.any())
        against = bool((self.coupling * self.strengths < 0).any())
        return Thermal(self.beta, self.sites, self.sublattices is not None, against, vanishing)
