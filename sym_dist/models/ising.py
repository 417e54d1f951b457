"""Ising models on any sparse graph: E(s) = offset + sum over bonds of J_ij s_i s_j + sum of h_i s_i."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints
from sym_dist.formats.models.network import counted
from sym_dist.groups.finite import SiteGroup, trivial
from sym_dist.models.variables import Variables
from sym_dist.seam import System


@dataclass(frozen=True, eq=False)
class Ising:
    couplings: sparse.csr_array
    """J, symmetric, with an empty diagonal."""
    fields: Floats
    offset: float = 0.0
    named: Variables | None = None
    """The user's variables. A model that was derived from another has none."""

    @classmethod
    def from_bonds(cls, bonds: Ints, couplings: Floats | float, fields: Floats, offset: float = 0.0) -> "Ising":
        """Bonds join two different sites. Repeated ones add."""
        values = np.broadcast_to(couplings, len(bonds)).astype(float)
        one_way = sparse.csr_array((values, (bonds[:, 0], bonds[:, 1])), shape=(len(fields), len(fields)))
        return cls(one_way + one_way.T, np.asarray(fields, float), offset)

    @property
    def sites(self) -> int:
        return len(self.fields)

    @property
    def states(self) -> int:
        return 2

    @cached_property
    def variables(self) -> Variables:
        return self.named or Variables.of_lattice([self.sites], 2, "spin")

    @property
    def observables(self) -> tuple[str, ...]:
        return ("log_density", "magnetization", "p_positive")

    def trivial_group(self) -> SiteGroup:
        return trivial(self.sites)

    def system(self, group: SiteGroup) -> System:
        from sym_dist.models.ising_system import IsingSystem

        return IsingSystem(self, group)

    def arrays(self) -> dict[str, Array]:
        bonds = sparse.triu(self.couplings.sorted_indices(), format="coo")
        pairs = np.stack([bonds.row, bonds.col], axis=1).astype(np.int64)
        terms = {"bonds": pairs, "couplings": bonds.data, "fields": self.fields, "offset": np.array(self.offset)}
        return terms | self.variables.arrays()

    def describe(self) -> list[str]:
        fields = int(np.count_nonzero(self.fields))
        size = f"{counted(self.sites, 'spin')}, {counted(self.couplings.nnz // 2, 'bond')}"
        return [f"{size}, a field on {counted(fields, 'site')}", *self.variables.notes]

    def __sub__(self, other: "Ising") -> "Ising":
        return Ising(self.couplings - other.couplings, self.fields - other.fields, self.offset - other.offset)

    def orbit_average(self, group: SiteGroup) -> "Ising":
        """The reference E_R(s), the mean of E(gs) over the group."""
        bonds = self.couplings.tocoo()
        # The mean of the changes, not of the terms: where g is exact they are all zero, with no rounding.
        coupling_changes, field_changes = sparse.csr_array(bonds.shape), np.zeros(self.sites)
        for sources, relabel in zip(group.sources[1:], group.relabel[1:], strict=True):
            signs = 1 - 2.0 * relabel[:, 0]
            moved = (bonds.data * signs[bonds.row] * signs[bonds.col], (sources[bonds.row], sources[bonds.col]))
            coupling_changes += sparse.csr_array(moved, shape=bonds.shape) - self.couplings
            field_changes += np.bincount(sources, self.fields * signs, self.sites) - self.fields
        couplings = self.couplings + coupling_changes / group.order
        return Ising(couplings, self.fields + field_changes / group.order, self.offset)
