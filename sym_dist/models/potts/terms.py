"""Pairwise models whose sites have any number of states, or *colours*. The Potts model is the best known.

Let z have an entry for each colour of each site, 1 for the colours taken and else 0: entry q i + c is colour c of
site i. Then E = offset + h z + z J z / 2. A Potts bond has just q entries in J, and a group element permutes z.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from sym_dist.arrays import Floats, Mask
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.domains import OUTSIDE, DomainGroup
from sym_dist.groups.finite import SiteGroup


@dataclass(frozen=True, eq=False)
class ColourTerms:
    couplings: sparse.csr_array
    """J, symmetric, with nothing within a site."""
    fields: Floats
    """h, as [site, colour]."""
    allowed: Mask
    """[site, colour]: the colours that a site may take. The others have no terms."""
    offset: float

    @property
    def sites(self) -> int:
        return len(self.fields)

    @property
    def cardinality(self) -> int:
        return self.fields.shape[1]

    def bond_strengths(self) -> sparse.csr_array:
        """[site, site]: the root mean square of the rows of each bond's table. For a Potts bond that is its size."""
        return (self._by_bond(self.couplings.data**2) / self.cardinality).sqrt()

    def __sub__(self, other: Self) -> Self:
        couplings, fields = self.couplings - other.couplings, self.fields - other.fields
        return replace(self, couplings=couplings, fields=fields, offset=self.offset - other.offset)

    def orbit_average(self, group: SiteGroup | ColourGroup | DomainGroup) -> Self:
        """The reference E_R(x), the mean of E(gx) over the group, with its tilt if it has one."""
        if isinstance(group, DomainGroup):
            return self._domain_average(group).orbit_average(group.moves)._tilted(group)
        if isinstance(group, ColourGroup):
            return self._colour_average()
        terms, fields = self.couplings.tocoo(), self.fields.ravel()
        # The mean of the changes, not of the terms: where g is exact they are all zero, with no rounding.
        coupling_changes, field_changes = sparse.csr_array(terms.shape), np.zeros(len(fields))
        for moves in group.indicator_sources()[1:]:
            moved = sparse.csr_array((terms.data, (moves[terms.row], moves[terms.col])), shape=terms.shape)
            coupling_changes += moved - self.couplings
            field_changes += np.bincount(moves, fields, len(fields)) - fields
        couplings = self.couplings + coupling_changes / group.order
        field_changes /= group.order
        return replace(self, couplings=couplings, fields=self.fields + field_changes.reshape(self.fields.shape))

    def _colour_average(self) -> Self:
        """Over all permutations, a table becomes the mean of its diagonal there, and the mean of the rest elsewhere.

        That is a Potts bond and a constant. A site's fields become their mean.
        """
        terms, states = self.couplings.tocoo(), self.cardinality
        on_diagonal = terms.row % states == terms.col % states
        unlike = self._by_bond(terms.data * ~on_diagonal) / (states * (states - 1))
        # Means are taken from colour 0, so that equal numbers give themselves back with no rounding.
        first = self.couplings[::states, ::states]
        changes = replace(self, couplings=self.couplings - alike_bonds(first, states))
        rest = changes.couplings.tocoo()
        alike = first + changes._by_bond(rest.data * (rest.row % states == rest.col % states)) / states
        means = self.fields[:, :1] + (self.fields - self.fields[:, :1]).mean(axis=1, keepdims=True)
        fields, offset = np.repeat(means, states, axis=1), self.offset + unlike.sum() / 2
        return replace(self, couplings=alike_bonds(alike - unlike, states), fields=fields, offset=offset)

    def _domain_average(self, group: DomainGroup) -> Self:
        """Within a domain it is the average over all permutations. Seen from elsewhere, each colour has its turn."""
        inside = np.repeat(group.domains != OUTSIDE, self.cardinality)
        within, fields, evenly = group.within(self.couplings), self.fields.ravel(), inside / self.cardinality
        own, pulls = sparse.csr_array(sparse.diags_array(1.0 * inside) @ within), (self.couplings - within) @ evenly
        mean = replace(self, couplings=own, fields=(fields * inside).reshape(self.fields.shape))._colour_average()
        fields = mean.fields + ((fields + pulls) * ~inside).reshape(self.fields.shape)
        couplings, offset = mean.couplings + (within - own), mean.offset + evenly @ pulls / 2
        return replace(self, couplings=couplings, fields=fields, offset=offset)

    def _tilted(self, group: DomainGroup) -> Self:
        fields, ties = self.fields.copy(), alike_bonds(group.anchor_ties(), self.cardinality)
        fields[group.anchors] += group.fields
        return replace(self, couplings=self.couplings + ties, fields=fields, offset=self.offset - group.modes.log_mean)

    def _by_bond(self, values: Floats) -> sparse.csr_array:
        """[site, site]: sums of values that stand one for each entry of J."""
        terms = self.couplings.tocoo()
        ends = (terms.row // self.cardinality, terms.col // self.cardinality)
        return sparse.csr_array((values, ends), shape=(self.sites, self.sites))


def alike_bonds(bonds: sparse.csr_array, states: int) -> sparse.csr_array:
    return sparse.csr_array(sparse.kron(bonds, sparse.eye_array(states), format="csr"), dtype=float)
