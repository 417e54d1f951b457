"""Summing sites out exactly (variable elimination), which leaves a smaller and smoother model to sample.

The tables that hold a site are its *bucket*. Their product, summed over the site, is one table over its neighbours,
which takes their place. That keeps Z, and the joint distribution of the sites that remain: the *core*. Given the core,
the other sites are drawn exactly from their buckets, the last one first. So a hard constraint that is summed out is no
barrier to any move.
"""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.models.factors.terms import Scope, Terms

MOST_ENTRIES = 2**24
"""Of all the tables that are made, which take 128 MB in each worker."""
LARGEST_IN_CORE = 2**16
"""Of one table that is made, if a core must remain. Sweeps read these at random, so they should fit a cache."""


@dataclass(frozen=True)
class Elimination:
    core: Terms
    buckets: dict[int, Terms]
    """By site, in the order of summing."""


def elimination_order(scopes: Iterable[Scope], sizes: Ints) -> list[int]:
    """All the sites if their tables fit, and else those that make only small ones."""
    neighbours: list[set[int]] = [set() for _ in sizes]
    for scope in scopes:
        for site in scope:
            neighbours[site].update(scope)
    for site, others in enumerate(neighbours):
        others.discard(site)
    whole = _least_fill([set(others) for others in neighbours], sizes.tolist(), MOST_ENTRIES)
    return whole if len(whole) == len(sizes) else _least_fill(neighbours, sizes.tolist(), LARGEST_IN_CORE)


def eliminate(terms: Terms, sizes: Ints, order: list[int]) -> Elimination:
    turns, core = {site: turn for turn, site in enumerate(order)}, dict[Scope, Floats]()
    buckets: dict[int, Terms] = {site: {} for site in order}

    def place(scope: Scope, table: Floats) -> None:
        first = min((turns[site] for site in scope if site in turns), default=None)
        home = core if first is None else buckets[order[first]]
        home[scope] = np.asarray(home[scope] + table) if scope in home else table

    for scope, table in terms.items():
        place(scope, table)
    for site, bucket in buckets.items():
        place(*_sum_out(site, bucket, sizes))
    return Elimination(core, buckets)


def _sum_out(site: int, bucket: Terms, sizes: Ints) -> tuple[Scope, Floats]:
    others = tuple(sorted({other for scope in bucket for other in scope} - {site}))
    total = np.array(-np.inf)
    for state in range(sizes[site]):
        term = np.array(0.0)
        for scope, table in sorted(bucket.items(), key=lambda item: item[1].size):  # the sum stays small for longest
            shape = [sizes[other] if other in scope else 1 for other in others]
            term = term + table.take(state, scope.index(site)).reshape(shape)
        total = np.logaddexp(total, term) if state else term
    return others, np.asarray(total)


def _least_fill(neighbours: list[set[int]], sizes: list[int], largest: int) -> list[int]:
    """Each time the site that joins the fewest strangers, among those that make a table of at most `largest`."""

    def cost(site: int) -> tuple[int, int] | None:
        others = neighbours[site]
        if len(others) > largest.bit_length() or (entries := math.prod(sizes[other] for other in others)) > largest:
            return None
        return len(others) * (len(others) - 1) - sum(len(others & neighbours[other]) for other in others), entries

    costs = {site: cost(site) for site in range(len(sizes))}
    waiting = sorted((known, site) for site, known in costs.items() if known)
    order, room = [], MOST_ENTRIES
    while waiting:
        known, site = heapq.heappop(waiting)
        if costs.get(site) != known:
            continue
        if (room := room - known[1]) < 0:
            break
        order.append(site)
        del costs[site]
        others = neighbours[site]
        changed = set(others)
        for other in others:
            neighbours[other].discard(site)
            for stranger in others - neighbours[other] - {other}:
                changed |= neighbours[other] & neighbours[stranger]
                neighbours[other].add(stranger)
        for other in changed - {site}:
            costs[other] = now = cost(other)
            if now:
                heapq.heappush(waiting, (now, other))
    return order
