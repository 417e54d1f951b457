"""Parts of a model that can each be flipped, or recoloured, on their own.

The orbit average has a closed form: the bonds between domains and the fields on them drop out. It gives all modes the
same weight, and with many domains nearly all of those are negligible in the target. So the reference is *tilted*. Each
domain has an *anchor*, one site that stands for it. The reference gains the terms b of a `ModeModel` on the anchors.
The mean of exp b over an orbit is 1, so the tilt leaves Z_R as it is, and only shifts weight between the modes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.formats.text import counted
from sym_dist.groups.finite import SiteGroup, trivial
from sym_dist.groups.mode_model import ModeModel
from sym_dist.interfaces import Group

MAX_DOMAINS = 64
OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class DomainGroup(Group):
    """For spins, colour 0 is down and colour 1 is up."""

    domains: Ints
    """Of each site, numbered from 0, or OUTSIDE."""
    opposed: Mask
    """The spins that point against their domain."""
    anchors: Ints
    fields: Floats
    """Of the tilt, as [domain, colour]."""
    ties: Floats
    moves: SiteGroup
    """A further group, which maps domains onto domains."""

    @classmethod
    def of(cls, domains: Ints, colours: int) -> Self:
        """With no tilt."""
        numbers, firsts = np.unique(domains, return_index=True)
        anchors = firsts[numbers != OUTSIDE]
        fields, ties = np.zeros((len(anchors), colours)), np.zeros((len(anchors),) * 2)
        return cls(domains, np.zeros(len(domains), bool), anchors, fields, ties, trivial(len(domains), colours))

    def untilted(self) -> Self:
        return replace(self, fields=np.zeros_like(self.fields), ties=np.zeros_like(self.ties))

    @cached_property
    def modes(self) -> ModeModel:
        return ModeModel(self.fields, self.ties)

    def anchor_ties(self) -> sparse.csr_array:
        """[site, site]."""
        first, second = np.nonzero(self.ties)
        ends = (self.anchors[first], self.anchors[second])
        return sparse.csr_array((self.ties[first, second], ends), shape=(len(self.domains),) * 2)

    def within(self, couplings: sparse.csr_array) -> sparse.csr_array:
        """The terms that stay in one domain, or outside all. A site may have several rows."""
        terms, rows = couplings.tocoo(), couplings.shape[0] // len(self.domains)
        kept = self.domains[terms.row // rows] == self.domains[terms.col // rows]
        return sparse.csr_array((terms.data[kept], (terms.row[kept], terms.col[kept])), shape=couplings.shape)

    def arrays(self) -> dict[str, Array]:
        own = {name: getattr(self, name) for name in ("domains", "opposed", "anchors", "fields", "ties")}
        return own | self.moves.arrays()

    def describe(self) -> str:
        domains = counted(len(self.anchors), "domain")
        return domains if self.moves.order == 1 else f"{domains} and {self.moves.describe()}"
