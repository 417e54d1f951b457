"""Pairwise models whose sites have any number of states, or *colours*. The Potts model is the best known.

Let z have an entry for each colour of each site, 1 for the colours taken and else 0: entry q i + c is colour c of
site i. Then E = offset + h z + z J z / 2. A Potts bond has just q entries in J, and a group element permutes z.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.formats.models.network import counted
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.finite import SiteGroup, trivial
from sym_dist.models.variables import Variables
from sym_dist.seam import System


@dataclass(frozen=True, eq=False)
class Potts:
    couplings: sparse.csr_array
    """J, symmetric, with nothing within a site."""
    fields: Floats
    """h, as [site, colour]."""
    allowed: Mask
    """[site, colour]: the colours that a site may take. The others have no terms."""
    offset: float
    variables: Variables

    @classmethod
    def from_bonds(cls, bonds: Ints, coupling: float, fields: Floats, variables: Variables) -> "Potts":
        """Each bond adds `coupling` if its two sites have the same colour."""
        sites, states = fields.shape
        one_way = sparse.csr_array((np.full(len(bonds), coupling), tuple(bonds.T)), shape=(sites, sites))
        return cls(_alike(one_way + one_way.T, states), fields, np.ones(fields.shape, bool), 0.0, variables)

    @property
    def sites(self) -> int:
        return len(self.fields)

    @property
    def states(self) -> int:
        return self.fields.shape[1]

    @property
    def observables(self) -> tuple[str, ...]:
        return ("log_density", "magnetization", *(f"p_majority_{colour}" for colour in range(self.states)))

    def trivial_group(self) -> SiteGroup:
        return trivial(self.sites, self.states)

    def system(self, group: SiteGroup | ColourGroup) -> System:
        from sym_dist.models.potts_system import PottsSystem

        return PottsSystem(self, group)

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

    def bond_strengths(self) -> sparse.csr_array:
        """[site, site]: the root mean square of the rows of each bond's table. For a Potts bond that is its size."""
        return (self._by_bond(self.couplings.data**2) / self.states).sqrt()

    def __sub__(self, other: "Potts") -> "Potts":
        couplings, fields = self.couplings - other.couplings, self.fields - other.fields
        return replace(self, couplings=couplings, fields=fields, offset=self.offset - other.offset)

    def orbit_average(self, group: SiteGroup | ColourGroup) -> "Potts":
        """The reference E_R(x), the mean of E(gx) over the group."""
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

    def _colour_average(self) -> "Potts":
        """Over all permutations, a table becomes the mean of its diagonal there, and the mean of the rest elsewhere.

        That is a Potts bond and a constant. A site's fields become their mean.
        """
        terms, states = self.couplings.tocoo(), self.states
        on_diagonal = terms.row % states == terms.col % states
        unlike = self._by_bond(terms.data * ~on_diagonal) / (states * (states - 1))
        # Means are taken from colour 0, so that equal numbers give themselves back with no rounding.
        first = self.couplings[::states, ::states]
        changes = replace(self, couplings=self.couplings - _alike(first, states))
        rest = changes.couplings.tocoo()
        alike = first + changes._by_bond(rest.data * (rest.row % states == rest.col % states)) / states
        means = self.fields[:, :1] + (self.fields - self.fields[:, :1]).mean(axis=1, keepdims=True)
        fields, offset = np.repeat(means, states, axis=1), self.offset + unlike.sum() / 2
        return replace(self, couplings=_alike(alike - unlike, states), fields=fields, offset=offset)

    def _by_bond(self, values: Floats) -> sparse.csr_array:
        """[site, site]: sums of values that stand one for each entry of J."""
        terms = self.couplings.tocoo()
        ends = (terms.row // self.states, terms.col // self.states)
        return sparse.csr_array((values, ends), shape=(self.sites, self.sites))


def _alike(bonds: sparse.csr_array, states: int) -> sparse.csr_array:
    return sparse.csr_array(sparse.kron(bonds, sparse.eye_array(states), format="csr"), dtype=float)
