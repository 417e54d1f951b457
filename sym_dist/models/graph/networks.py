"""From a network as it was read to the model that samples it fastest. Every constant goes into the offset."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from sym_dist.arrays import Floats, Mask
from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.formats.models.network import Network
from sym_dist.formats.text import counted
from sym_dist.models.discrete.variables import FREE, Variables
from sym_dist.models.ising.model import Ising
from sym_dist.models.potts.model import Potts

NEAR = 16.0
"""Log potentials that differ by less than this lose nothing that matters when subtracted in float32."""


def from_network(network: Network, beta: float) -> Ising | Potts:
    """The model with log density beta times the network's. A state that is ruled out stays so at beta = 0."""
    possible = np.isfinite(network.unary)
    variables = variables_of(network, possible, beta)

    free = _without_fixed(replace(network, unary=np.where(possible, network.unary, 0)), variables)
    free = replace(free, unary=beta * free.unary, tables=beta * free.tables, offset=beta * free.offset)
    allowed = possible[variables.free]
    if allowed.shape[1] == 2 and allowed.all():
        return replace(_as_spins(free), named=variables)
    return _as_colours(free, allowed, variables)


def variables_of(source: Network | FactorGraph, possible: Mask, beta: float) -> Variables:
    """`possible` is [variable, state]."""
    fixed = np.where(possible.sum(axis=1) == 1, possible.argmax(axis=1), FREE)
    if (fixed != FREE).all():  # a model needs a site, even one with no choice
        fixed[0] = FREE
    notes: tuple[str, ...] = ()
    if count := int(np.count_nonzero(possible.sum(axis=1) == 1)):
        notes = (f"Fixed in the one possible state: {counted(count, 'variable')} of {len(fixed):,}.",)
    return Variables(source.labels, source.cardinalities, source.values, fixed, beta, notes=notes)


def _without_fixed(network: Network, variables: Variables) -> Network:
    """An edge to a fixed variable is a field on its other end, or a constant if that is fixed too."""
    fixed, edges, tables = variables.fixed, network.edges, network.tables
    is_free = fixed == FREE
    if is_free.all():
        return network
    unary, (first, second) = network.unary.copy(), edges.T
    at = np.flatnonzero(~is_free[first])
    np.add.at(unary, second[at], tables[at, fixed[first[at]]])
    at = np.flatnonzero(is_free[first] & ~is_free[second])
    np.add.at(unary, first[at], tables[at, :, fixed[second[at]]])
    offset = network.offset + unary[~is_free, fixed[~is_free]].sum()
    kept, site_of = is_free[edges].all(axis=1), np.cumsum(is_free) - 1
    return replace(network, unary=unary[is_free], edges=site_of[edges[kept]], tables=tables[kept], offset=offset)


def _as_spins(network: Network) -> Ising:
    # The brackets pair entries that a symmetry makes equal, so that it leaves exact zeros.
    (down_down, down_up), (up_down, up_up) = network.tables.transpose(1, 2, 0) / 4
    down, up = network.unary.T / 2
    fields = up - down
    fields += np.bincount(network.edges[:, 0], (up_up - down_down) + (up_down - down_up), len(fields))
    fields += np.bincount(network.edges[:, 1], (up_up - down_down) - (up_down - down_up), len(fields))
    offset = network.offset + (up + down).sum() + ((up_up + up_down) + (down_down + down_up)).sum()
    return Ising.from_bonds(network.edges, (up_up - up_down) + (down_down - down_up), fields, float(offset))


def _as_colours(network: Network, allowed: Mask, variables: Variables) -> Potts:
    first, second = network.edges.T
    exists = allowed[first, :, None] & allowed[second, None, :]
    levels = _levels(network.tables, exists)
    tables = np.where(exists, network.tables - levels[:, None, None], 0)
    edge, row, column = np.nonzero(tables)
    ends = (first[edge] * allowed.shape[1] + row, second[edge] * allowed.shape[1] + column)
    one_way = sparse.csr_array((tables[edge, row, column], ends), shape=(allowed.size, allowed.size))
    offset = float(network.offset + levels.sum())
    return Potts(one_way + one_way.T, np.where(allowed, network.unary, 0), allowed, offset, variables)


def _levels(tables: Floats, exists: Mask) -> Floats:
    """A constant to take out of each table: an entry off the diagonal, which leaves only q terms of a Potts bond.

    If that is far below the highest entry, as under a hard constraint, the highest keeps the likely sums small.
    """
    highest = tables.max(axis=(1, 2), where=exists, initial=-np.inf)
    return np.where(abs(highest - tables[:, 0, 1]) < NEAR, tables[:, 0, 1], highest)
