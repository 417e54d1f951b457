"""A finite group that moves sites and relabels their states."""

from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array, Ints


@dataclass(frozen=True, eq=False)
class SiteGroup:
    """Every element, the identity first. Element g maps x to (gx)[i] = relabel[g, i, x[sources[g, i]]].

    For spins, state 0 is down and state 1 is up.
    """

    sources: Ints
    relabel: Array

    @property
    def order(self) -> int:
        return len(self.sources)

    def arrays(self) -> dict[str, Array]:
        return {"sources": self.sources, "relabel": self.relabel}

    def describe(self) -> str:
        return f"order {self.order}"


def trivial(sites: int, states: int = 2) -> SiteGroup:
    return SiteGroup(np.arange(sites, dtype=np.int32)[None], np.tile(np.arange(states, dtype=np.uint8), (1, sites, 1)))


def flip_with(partners: Ints) -> SiteGroup:
    """The group of two whose move flips every spin, and swaps each site with its partner."""
    identity = trivial(len(partners))
    sources = np.stack([identity.sources[0], partners.astype(np.int32)])
    return SiteGroup(sources, np.concatenate([identity.relabel, identity.relabel[..., ::-1]]))
