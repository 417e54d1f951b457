"""Ising models on any sparse graph: E(s) = offset + sum over bonds of J_ij s_i s_j + sum of h_i s_i."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from sym_dist.arrays import Floats, Ints
from sym_dist.groups.domains import OUTSIDE, DomainGroup
from sym_dist.groups.finite import SiteGroup


@dataclass(frozen=True, eq=False)
class SpinTerms:
    couplings: sparse.csr_array
    """J, symmetric, with an empty diagonal."""
    fields: Floats
    offset: float = 0.0

    @classmethod
    def from_bonds(cls, bonds: Ints, couplings: Floats | float, fields: Floats, offset: float = 0.0) -> Self:
        """Bonds join two different sites. Repeated ones add."""
        values = np.broadcast_to(couplings, len(bonds)).astype(float)
        one_way = sparse.csr_array((values, (bonds[:, 0], bonds[:, 1])), shape=(len(fields), len(fields)))
        return cls(one_way + one_way.T, np.asarray(fields, float), offset)

    @property
    def sites(self) -> int:
        return len(self.fields)

    def __sub__(self, other: "SpinTerms") -> "SpinTerms":
        return SpinTerms(self.couplings - other.couplings, self.fields - other.fields, self.offset - other.offset)

    def orbit_average(self, group: SiteGroup | DomainGroup) -> "SpinTerms":
        """The reference E_R(s), the mean of E(gs) over the group, with its tilt if it has one."""
        if isinstance(group, DomainGroup):
            apart = SpinTerms(group.within(self.couplings), self.fields * (group.domains == OUTSIDE), self.offset)
            return apart.orbit_average(group.moves)._tilted(group)
        bonds = self.couplings.tocoo()
        # The mean of the changes, not of the terms: where g is exact they are all zero, with no rounding.
        coupling_changes, field_changes = sparse.csr_array(bonds.shape), np.zeros(self.sites)
        for sources, relabel in zip(group.sources[1:], group.relabel[1:], strict=True):
            signs = 1 - 2.0 * relabel[:, 0]
            moved = (bonds.data * signs[bonds.row] * signs[bonds.col], (sources[bonds.row], sources[bonds.col]))
            coupling_changes += sparse.csr_array(moved, shape=bonds.shape) - self.couplings
            field_changes += np.bincount(sources, self.fields * signs, self.sites) - self.fields
        couplings = self.couplings + coupling_changes / group.order
        return SpinTerms(couplings, self.fields + field_changes / group.order, self.offset)

    def _tilted(self, group: DomainGroup) -> "SpinTerms":
        """Two spins are alike by (1 + s s') / 2."""
        fields = self.fields.copy()
        fields[group.anchors] += (group.fields[:, 1] - group.fields[:, 0]) / 2
        constant = group.fields.sum() / 2 + group.ties.sum() / 4 - group.modes.log_mean
        return SpinTerms(self.couplings + group.anchor_ties() / 2, fields, self.offset + constant)
