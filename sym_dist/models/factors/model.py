"""A factor graph as the `Model` that a job gives."""

from collections.abc import Sequence

import numpy as np

from sym_dist.arrays import Array
from sym_dist.formats.models.factor_graph import starts_of
from sym_dist.formats.text import counted
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.finite import SiteGroup, trivial
from sym_dist.interfaces import Explorer, System
from sym_dist.models.discrete.model import DiscreteModel
from sym_dist.models.factors.definition import Definition
from sym_dist.models.factors.terms import hard


class FactorModel(Definition, DiscreteModel):
    def trivial_group(self) -> SiteGroup:
        return trivial(*self.allowed.shape)

    def colour_permutations(self) -> ColourGroup:
        return ColourGroup(self.allowed.shape[1])

    def system(self, group: SiteGroup | ColourGroup) -> System:
        from sym_dist.models.factors.system import FactorSystem

        return FactorSystem(self, group)

    def explorers(self) -> Sequence[type[Explorer]]:
        from sym_dist.models.factors.heat_bath import HeatBath

        return [HeatBath]

    def arrays(self) -> dict[str, Array]:
        return {
            "scope_starts": starts_of([len(scope) for scope in self.terms]),
            "scopes": np.array([site for scope in self.terms for site in scope], np.int64),
            "log_tables": np.concatenate([table.ravel() for table in self.terms.values()]),
            "allowed": self.allowed,
        } | self.variables.arrays()

    def describe(self) -> list[str]:
        fewest, most = self.sizes.min(), self.sizes.max()
        states = counted(most, "state") if fewest == most else f"{fewest} to {most} states"
        factors = counted(sum(map(bool, self.terms)), "factor")
        widest, constraints = counted(max(map(len, self.terms)), "site"), len(hard(self.terms))
        size = f"{counted(self.sites, 'site')} with {states}, {factors} over up to {widest}, {constraints:,} with zeros"
        left = self.sites - len(self.summed_out)
        rest = f"which leaves {left:,} to sample" if left else "so log Z is exact and the rows are independent"
        summed = [f"With no group, {len(self.summed_out):,} of the sites are summed out, {rest}."]
        doubt = ["A short search found no state that the zeros allow, so the model may be unsatisfiable."]
        return [
            size,
            *summed * bool(self.summed_out),
            *doubt * (self.witness is None and left > 0),
            *self.variables.notes,
        ]
