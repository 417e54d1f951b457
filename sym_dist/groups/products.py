"""The group that two others generate together."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sym_dist.arrays import Ints
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.domains import OUTSIDE, DomainGroup
from sym_dist.groups.finite import SiteGroup, TooLargeError, element, generate
from sym_dist.interfaces import Group

MAX_ORDER = 256
"""The orbit average of a product is taken element by element."""


def product(one: Group, other: Group) -> Group | None:
    """None if it would be too large, or no larger than one of them."""
    if isinstance(other, DomainGroup):
        one, other = other, one
    if isinstance(one, DomainGroup):
        if not isinstance(other, SiteGroup) or not keeps_domains(other, one.domains):
            return None
        moves = _generated(one.moves, other)
        return replace(one, moves=moves) if moves and _placings(moves) > _placings(one.moves) else None
    if isinstance(one, ColourGroup):
        one, other = other, one
    if not isinstance(one, SiteGroup) or not isinstance(other, SiteGroup | ColourGroup):
        return None
    both = _generated(one, other)
    return both if both and both.order > max(one.order, other.order) else None


def keeps_domains(moves: SiteGroup, domains: Ints) -> bool:
    """Whether each element takes every domain whole onto a domain, and recolours all of its sites alike."""
    count, inside = len(np.unique(domains)), domains != OUTSIDE
    for sources, relabel in zip(moves.sources, moves.relabel, strict=True):
        traits = np.column_stack([domains, domains[sources], relabel * (inside[:, None] & (relabel.shape[1] > 2))])
        if len(np.unique(traits, axis=0)) > count or (inside[sources] != inside).any():
            return False
    return True


def generators(group: SiteGroup) -> list[int]:
    """The numbers of a few elements whose products are all the others."""
    elements, chosen, known = group.indicator_sources(), list[int](), set[bytes]()
    for number in range(1, group.order):
        if elements[number].tobytes() not in known:
            chosen.append(number)
            known = {row.tobytes() for row in generate(elements[chosen], *group.relabel.shape[1:]).indicator_sources()}
    return chosen


def _generated(one: SiteGroup, other: SiteGroup | ColourGroup) -> SiteGroup | None:
    sites, states = one.relabel.shape[1:]
    if isinstance(other, ColourGroup):
        palettes = (np.roll(np.arange(states), 1), np.array([1, 0, *range(2, states)]))
        more = [element(np.arange(sites), np.tile(palette.astype(np.uint8), (sites, 1))) for palette in palettes]
    else:
        more = list(other.indicator_sources())
    with suppress(TooLargeError):
        return generate([*one.indicator_sources(), *more], sites, states, MAX_ORDER)
    return None


def _placings(moves: SiteGroup) -> int:
    return len({sources.tobytes() for sources in moves.sources})
