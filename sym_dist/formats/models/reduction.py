"""Exact simplifications of a factor graph, and its pairwise form where it has one. Z and every marginal are kept.

A state is *ruled out* if some factor is zero wherever it is taken, given the states that are ruled out already. To
repeat that until nothing changes is known as enforcing arc consistency. A variable with one state left is *fixed*.
"""

from collections import deque
from functools import reduce

import numpy as np

from sym_dist.arrays import Floats, Ints, Mask
from sym_dist.errors import InputError
from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.formats.models.network import Network, check_size, merge_edges
from sym_dist.formats.text import shown


def simplified(graph: FactorGraph, where: str) -> FactorGraph:
    """The same distribution over the same variables, with as little as possible left in the larger factors.

    Factors over one variable rule out every state that arc consistency can. The others lose their fixed variables, and
    any on which they do not depend. Their entries for states that are ruled out mean nothing, and are never -inf.
    A graph that is pairwise already, with no zero in a pair's table, is returned as it is.
    """
    possible = _possible_states(graph, where)
    is_hard = graph.arities > 2
    is_hard[graph.with_zeros()] |= graph.arities[graph.with_zeros()] == 2
    if not is_hard.any():
        return graph
    counts = possible.sum(axis=1)
    owners = np.repeat(np.arange(len(graph)), graph.arities)
    is_hard[owners[(counts[graph.scopes] == 1) & (graph.arities[owners] > 1)]] = True
    changed = np.flatnonzero(is_hard).tolist()
    masks = (
        ([variable], np.where(possible[variable, : graph.cardinalities[variable]], 0.0, -np.inf))
        for variable in np.flatnonzero(counts < graph.cardinalities).tolist()
    )
    return graph.without(changed).extended([*(_restricted(*graph.factor(at), possible) for at in changed), *masks])


def first_obstacle(graph: FactorGraph) -> int | None:
    """The first factor that no pairwise model has: one over more than two variables, or a zero in a pair's table."""
    zeros = graph.with_zeros()
    obstacles = np.r_[np.flatnonzero(graph.arities > 2), zeros[graph.arities[zeros] == 2]]
    return int(obstacles.min()) if len(obstacles) else None


def as_network(graph: FactorGraph, where: str) -> Network:
    """The pairwise form of a simplified graph that has no obstacle."""
    cardinalities, states = graph.cardinalities, max(2, int(graph.cardinalities.max()))
    constants, singles, doubles = (np.flatnonzero(graph.arities == arity) for arity in range(3))
    check_size(where, len(cardinalities), len(doubles), states)

    unary = np.where(np.arange(states) < cardinalities[:, None], 0.0, -np.inf)
    variables = graph.scopes[graph.scope_starts[singles]]
    shapes = np.column_stack([cardinalities[variables], np.ones_like(variables)])
    np.add.at(unary, variables, _padded(graph, singles, shapes, states, 1)[:, :, 0])
    pairs = graph.scopes[graph.scope_starts[doubles, None] + np.arange(2)]
    edges, tables, merged = merge_edges(pairs, _padded(graph, doubles, cardinalities[pairs], states, states))
    offset = float(graph.log_tables[graph.table_starts[constants]].sum())
    notes = (*graph.notes, *merged)
    return Network(graph.labels, cardinalities, unary, edges, tables, offset, graph.values, notes, graph.doubts)


def _possible_states(graph: FactorGraph, where: str) -> Mask:
    """[variable, state]. Only a factor with a zero can rule a state out."""
    cardinalities = graph.cardinalities
    check_size(where, len(cardinalities), 0, int(cardinalities.max()))
    possible = np.arange(cardinalities.max()) < cardinalities[:, None]
    waiting = deque(graph.with_zeros().tolist())
    is_waiting, factors_of = set(waiting), dict[int, list[int]]()
    for number in waiting:
        for variable in graph.factor(number)[0]:
            factors_of.setdefault(variable, []).append(number)
    while waiting:
        is_waiting.remove(number := waiting.popleft())
        scope, table = graph.factor(number)
        entries = np.argwhere((table > -np.inf) & _within(scope, table, possible))
        if not len(entries):
            names = [graph.labels[variable] for variable in scope]
            what = (
                f"every state of variable {shown(names[0])}" if len(names) == 1 else f"every entry of factor {number}"
            )
            problem = f"{what} is ruled out by zero potentials or by evidence, so Z = 0: the model is unsatisfiable"
            raise InputError(f"{where}: {problem}; mend the factors over {shown(names)}, or the evidence")
        for variable, supported in zip(scope, entries.T, strict=True):
            is_supported = np.bincount(supported, minlength=possible.shape[1]) > 0
            if (is_supported != possible[variable]).any():
                possible[variable] = is_supported
                woken = [other for other in factors_of[variable] if other not in is_waiting and other != number]
                waiting += woken
                is_waiting.update(woken)
    return possible


def _within(scope: list[int], table: Floats, possible: Mask) -> Mask:
    """The entries of a table whose states are all possible."""
    masks = (possible[variable, :size] for variable, size in zip(scope, table.shape, strict=True))
    return reduce(np.logical_and.outer, masks, np.array(True))


def _restricted(scope: list[int], table: Floats, possible: Mask) -> tuple[list[int], Floats]:
    """A factor without the variables whose possible states all give it the same values. A fixed one is such."""
    # A state that is ruled out copies the first possible one, which leaves the comparison below to the possible ones.
    for axis, variable in enumerate(scope):
        if not (is_possible := possible[variable, : table.shape[axis]]).all():
            table = table.take(np.where(is_possible, np.arange(len(is_possible)), is_possible.argmax()), axis)
    kept: list[int] = []
    for variable in scope:
        first = table.take([0], axis := len(kept))
        if (table == first).all():
            table = first.squeeze(axis)
        else:
            kept.append(variable)
    return kept, np.where(_within(kept, table, possible) | (table > -np.inf), table, 0.0)


def _padded(graph: FactorGraph, factors: Ints, shapes: Ints, height: int, width: int) -> Floats:
    """Gather the tables of factors into one array [factor, height, width], padded with zeros."""
    tables, starts = np.zeros((len(factors), height, width)), graph.table_starts[factors]
    for row in range(height):
        which, column = np.nonzero((row < shapes[:, :1]) & (np.arange(width) < shapes[:, 1:]))
        tables[which, row, column] = graph.log_tables[starts[which] + row * shapes[which, 1] + column]
    return tables
