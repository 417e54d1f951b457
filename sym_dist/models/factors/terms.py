"""The log density of a factor graph, as a sum of tables, and the arithmetic on such sums.

A table has an axis for each site of its scope, with a place for each state that the site may take. Minus infinity marks
a *forbidden* entry. The table of the empty scope is a constant.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from sym_dist.arrays import Floats, Ints, Mask
from sym_dist.formats.models.factor_graph import check_entries
from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.finite import SiteGroup

Scope: TypeAlias = tuple[int, ...]
Terms: TypeAlias = dict[Scope, Floats]
"""One table for each scope, whose sites are in ascending order."""

ROUNDING = 1e-13
"""Relative to a table's entries. A mean over a group that differs from them by less is the same table."""


def collect(factors: Iterable[tuple[Sequence[int], Floats]]) -> Terms:
    """The sum of tables whose scopes come in any order, and may repeat."""
    terms: Terms = {}
    entries = 0
    for sites, table in factors:
        scope, table = tuple(sorted(sites)), np.transpose(table, sorted(range(len(sites)), key=sites.__getitem__))
        if scope not in terms:
            check_entries("model", entries := entries + table.size)
        terms[scope] = np.asarray(terms[scope] + table) if scope in terms else table
    return terms


def hard(terms: Terms) -> Terms:
    """The tables that forbid something."""
    return {scope: table for scope, table in terms.items() if table.min() == -np.inf}


def violations(terms: Terms) -> Terms:
    """Their sum counts the tables that forbid a state."""
    return {scope: np.isneginf(table).astype(float) for scope, table in hard(terms).items()}


def softened(terms: Terms, penalty: float) -> Terms:
    """Each forbidden entry becomes the best allowed one, less `penalty` for every site at which the two differ.

    So even in a large table that allows little, single sites can find their way to an allowed entry.
    """
    result = dict(terms)
    for scope, table in hard(terms).items():
        nearby = table
        for axis in range(table.ndim):
            nearby = np.maximum(nearby, nearby.max(axis, keepdims=True) - penalty)
        result[scope] = np.where(np.isneginf(table), nearby, table)
    return result


def difference(terms: Terms, other: Terms) -> Terms:
    """Of finite terms, without the tables that cancel."""
    changes = {scope: np.asarray(terms.get(scope, 0.0) - other.get(scope, 0.0)) for scope in terms | other}
    return {scope: change for scope, change in changes.items() if change.any()}


def orbit_average(terms: Terms, group: SiteGroup | ColourGroup, allowed: Mask) -> Terms:
    """The mean of E(gx) over the group, for finite terms. A table that the group keeps comes back unrounded."""
    if isinstance(group, ColourGroup):
        means = {scope: _colour_average(table) for scope, table in terms.items()}
    elif group.order == 1:
        return terms
    else:
        means = {scope: total / group.order for scope, total in collect(_images(terms, group, allowed)).items()}
    for scope in terms:
        if np.allclose(means[scope], terms[scope], rtol=ROUNDING, atol=0):
            means[scope] = terms[scope]
    return means


def relabelling(sources: Ints, relabel: Ints, allowed: Mask) -> Ints:
    """An element's `relabel`, for states that are numbered among those that their site may take."""
    becomes = np.take_along_axis(relabel, choices(allowed)[sources], axis=1)
    return np.take_along_axis(np.cumsum(allowed, axis=1) - 1, becomes, axis=1)


def choices(allowed: Mask) -> Ints:
    """[site, k]: the k-th state that the site may take."""
    return np.argsort(~allowed, axis=1, kind="stable")


def _images(terms: Terms, group: SiteGroup, allowed: Mask) -> Iterator[tuple[Sequence[int], Floats]]:
    """The tables of E(gx), for every g."""
    for sources, relabel in zip(group.sources, group.relabel, strict=True):
        becomes, source_of = relabelling(sources, relabel, allowed), sources.tolist()
        for scope, table in terms.items():
            for axis, site in enumerate(scope):
                table = table.take(becomes[site, : table.shape[axis]], axis)
            yield [source_of[site] for site in scope], table


def _colour_average(table: Floats) -> Floats:
    """Permuting the colours takes an entry to all those, and only those, in which the same sites are alike."""
    states = np.indices(table.shape, sparse=True)
    patterns = np.zeros(table.shape, np.int64)
    for axis in range(1, table.ndim):
        first_alike = np.full(table.shape, axis)
        for earlier in reversed(range(axis)):
            first_alike = np.where(states[earlier] == states[axis], earlier, first_alike)
        patterns = np.unique(patterns * table.ndim + first_alike, return_inverse=True)[1].reshape(table.shape)
    return np.asarray((np.bincount(patterns.ravel(), table.ravel()) / np.bincount(patterns.ravel()))[patterns])
