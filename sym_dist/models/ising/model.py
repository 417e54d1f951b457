"""An Ising model as a job gives it: its terms, and the variables as its user knows them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from sym_dist.arrays import Array, Mask
from sym_dist.formats.text import counted
from sym_dist.groups.domains import DomainGroup
from sym_dist.groups.finite import SiteGroup, flip_with, trivial
from sym_dist.interfaces import Explorer, System, Thermal
from sym_dist.models.discrete.model import DiscreteModel
from sym_dist.models.discrete.variables import Variables
from sym_dist.models.ising.terms import SpinTerms
from sym_dist.models.ising.thermal import spin_thermal


@dataclass(frozen=True, eq=False)
class Ising(SpinTerms, DiscreteModel):
    named: Variables | None = None
    """Left out, the variables are numbered spins."""

    @property
    def allowed(self) -> Mask:  # type: ignore[override]
        return np.ones((self.sites, 2), bool)

    @cached_property
    def variables(self) -> Variables:  # type: ignore[override]
        return self.named or Variables.of_lattice([self.sites], 2, "spin")

    @property
    def observables(self) -> tuple[str, ...]:
        return ("log_density", "magnetization", "p_positive")

    @property
    def thermal(self) -> Thermal:
        return spin_thermal(self, self.variables)

    def trivial_group(self) -> SiteGroup:
        return trivial(self.sites)

    def colour_permutations(self) -> SiteGroup:
        return flip_with(np.arange(self.sites))

    def system(self, group: SiteGroup | DomainGroup) -> System:
        from sym_dist.models.ising.system import IsingSystem

        return IsingSystem(self, self.variables, group)

    def explorers(self) -> Sequence[type[Explorer]]:
        from sym_dist.models.ising.clusters import Clusters
        from sym_dist.models.ising.heat_bath import HeatBath
        from sym_dist.models.ising.trees import Trees

        return [HeatBath, Clusters, Trees]

    def arrays(self) -> dict[str, Array]:
        bonds = sparse.triu(self.couplings.sorted_indices(), format="coo")
        pairs = np.stack([bonds.row, bonds.col], axis=1).astype(np.int64)
        terms = {"bonds": pairs, "couplings": bonds.data, "fields": self.fields, "offset": np.array(self.offset)}
        return terms | self.variables.arrays()

    def describe(self) -> list[str]:
        fields = int(np.count_nonzero(self.fields))
        size = f"{counted(self.sites, 'spin')}, {counted(self.couplings.nnz // 2, 'bond')}"
        return [f"{size}, a field on {counted(fields, 'site')}", *self.variables.notes]
