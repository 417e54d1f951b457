"""The groups that may suit a factor graph: those of a pairwise sketch of it that keep its hard constraints."""

from itertools import permutations

import numpy as np
from scipy import sparse

from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.finite import SiteGroup
from sym_dist.interfaces import Group
from sym_dist.models.factors.model import FactorModel
from sym_dist.models.factors.terms import difference, orbit_average, softened, violations
from sym_dist.models.potts.candidates import usual_groups
from sym_dist.models.potts.model import Potts
from sym_dist.models.potts.terms import alike_bonds


def candidates(model: FactorModel) -> dict[str, Group]:
    """There are none if every site is summed out, since no group can improve on exact, independent draws."""
    if len(model.summed_out) == model.sites:
        return {}
    zeros = violations(model.terms)

    def keeps_zeros(group: Group) -> bool:
        assert isinstance(group, SiteGroup | ColourGroup)
        return not difference(zeros, orbit_average(zeros, group, model.allowed))

    return {name: group for name, group in usual_groups(_sketch(model)).items() if keeps_zeros(group)}


def _sketch(model: FactorModel) -> Potts:
    """A table's means by state become fields, and its spread a bond between every two of its sites."""
    fields, pairs, strengths = np.zeros(model.allowed.shape), list[tuple[int, int]](), list[float]()
    for scope, table in softened(model.terms, 1.0).items():
        for axis, site in enumerate(scope):
            fields[site, model.allowed[site]] += np.moveaxis(table, axis, 0).reshape(table.shape[axis], -1).mean(axis=1)
        pairs += permutations(scope, 2)
        strengths += [float(table.std())] * (len(pairs) - len(strengths))
    bonds = sparse.csr_array((strengths, tuple(np.array(pairs, int).reshape(-1, 2).T)), shape=(model.sites,) * 2)
    return Potts(alike_bonds(bonds, model.allowed.shape[1]), fields, model.allowed, 0.0, model.variables)
