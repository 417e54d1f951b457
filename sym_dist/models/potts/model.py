"""A model with many colours as a job gives it: its terms, and the variables as its user knows them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints
from sym_dist.formats.text import counted
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.domains import DomainGroup
from sym_dist.groups.finite import SiteGroup, trivial
from sym_dist.interfaces import Explorer, System, Thermal
from sym_dist.models.discrete.model import DiscreteModel
from sym_dist.models.discrete.variables import Variables
from sym_dist.models.potts.terms import ColourTerms, alike_bonds


@dataclass(frozen=True, eq=False)
class Potts(ColourTerms, DiscreteModel):
    variables: Variables

    @classmethod
    def from_bonds(cls, bonds: Ints, coupling: Floats | float, fields: Floats, variables: Variables) -> "Potts":
        """Each bond adds `coupling` if its two sites have the same colour."""
        sites, states = fields.shape
        one_way = sparse.csr_array((np.full(len(bonds), coupling), tuple(bonds.T)), shape=(sites, sites))
        return cls(alike_bonds(one_way + one_way.T, states), fields, np.ones(fields.shape, bool), 0.0, variables)

    @property
    def observables(self) -> tuple[str, ...]:
        return ("log_density", "magnetization", *(f"p_majority_{colour}" for colour in range(self.cardinality)))

    @property
    def thermal(self) -> Thermal:
        return Thermal(self.variables.beta, len(self.variables.labels))

    def trivial_group(self) -> SiteGroup:
        return trivial(self.sites, self.cardinality)

    def colour_permutations(self) -> ColourGroup:
        return ColourGroup(self.cardinality)

    def system(self, group: SiteGroup | ColourGroup | DomainGroup) -> System:
        from sym_dist.models.potts.system import PottsSystem

        return PottsSystem(self, self.variables, group)

    def explorers(self) -> Sequence[type[Explorer]]:
        from sym_dist.models.potts.clusters import Clusters
        from sym_dist.models.potts.heat_bath import HeatBath

        return [HeatBath, Clusters]

    def arrays(self) -> dict[str, Array]:
        terms = sparse.triu(self.couplings.sorted_indices(), format="coo")
        return {
            "bonds": np.stack([terms.row, terms.col], axis=1).astype(np.int64),
            "couplings": terms.data,
            "fields": self.fields,
            "allowed": self.allowed,
            "offset": np.array(self.offset),
        } | self.variables.arrays()

    def describe(self) -> list[str]:
        counts = self.allowed.sum(axis=1)
        states = counted(counts.max(), "state")
        states = states if counts.min() == counts.max() else f"{counts.min()} to {states}"
        size = f"{counted(self.sites, 'site')} with {states}, {counted(self.bond_strengths().nnz // 2, 'bond')}"
        return [size, *self.variables.notes]
