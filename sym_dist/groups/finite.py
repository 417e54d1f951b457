"""A finite group that moves sites and relabels their states."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sym_dist.arrays import Array, Ints
from sym_dist.interfaces import Group

MAX_ORDER = 4096
MAX_ENTRIES = 2**25
"""Of order * sites * states, which bounds the memory and the time of a closure."""


@dataclass(frozen=True, eq=False)
class SiteGroup(Group):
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

    @cached_property
    def as_spins(self) -> tuple[Ints, Array]:
        """For the kernel that moves bits: each row's source, and whether it is flipped."""
        return np.array(self.sources, np.int32), np.array(self.relabel[..., 0], np.uint8)

    @cached_property
    def as_colours(self) -> tuple[Ints, Array]:
        """The same, where each colour of a site has a row."""
        return (sources := self.indicator_sources()), np.zeros(sources.shape, np.uint8)

    def indicator_sources(self) -> Ints:
        """[element, q i + c]: the entry of x's indicators that tells whether (gx)[i] = c. See `element`."""
        return element(self.sources, self.relabel)


class TooLargeError(ValueError):
    """Generators give more elements than `largest_order` allows."""


def largest_order(sites: int, states: int) -> int:
    return min(MAX_ORDER, max(MAX_ENTRIES // (sites * states), 8))


def element(sources: Ints, relabel: Array) -> Ints:
    """The map x -> relabel[i, x[sources[i]]] as a permutation of indicators, so that maps compose by indexing.

    Indicator q i + c says whether site i is in state c. Those of the image are `indicators[element]`.
    """
    states = relabel.shape[-1]
    return (states * sources[..., None] + _inverse(relabel)).reshape(*sources.shape[:-1], -1).astype(np.int32)


def generate(generators: Iterable[Ints], sites: int, states: int, most: int = MAX_ORDER) -> SiteGroup:
    """All products of the generators, each of which is an `element`."""
    identity = np.arange(sites * states, dtype=np.int32)
    found, needed = {identity.tobytes(): identity}, []
    for generator in generators:
        if generator.tobytes() in found:
            continue
        needed.append(generator)
        waiting = list(found.values())
        for known in waiting:
            for step in needed:
                if (key := known[step].tobytes()) not in found:
                    found[key] = np.frombuffer(key, np.int32)
                    waiting.append(found[key])
            if len(found) > min(largest_order(sites, states), most):
                raise TooLargeError
    elements = np.stack(list(found.values())).reshape(-1, sites, states)
    return SiteGroup(elements[..., 0] // states, _inverse((elements % states).astype(np.uint8)))


def _inverse(permutations: Array) -> Array:
    """Along the last axis."""
    if permutations.shape[-1] == 2:
        return permutations
    inverse = np.empty(permutations.shape, np.uint8)
    np.put_along_axis(inverse, permutations, np.arange(permutations.shape[-1]), axis=-1)
    return inverse


def trivial(sites: int, states: int = 2) -> SiteGroup:
    return SiteGroup(np.arange(sites, dtype=np.int32)[None], np.tile(np.arange(states, dtype=np.uint8), (1, sites, 1)))


def flip_with(partners: Ints) -> SiteGroup:
    """The group of two whose move flips every spin, and swaps each site with its partner."""
    identity = trivial(len(partners))
    sources = np.stack([identity.sources[0], partners.astype(np.int32)])
    return SiteGroup(sources, np.concatenate([identity.relabel, identity.relabel[..., ::-1]]))
