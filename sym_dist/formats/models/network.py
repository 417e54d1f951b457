"""A pairwise model, in the one form that its readers return."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.errors import InputError
from sym_dist.formats.text import counted

MAX_VARIABLES = 10_000_000
MAX_STATES = 256
MAX_ENTRIES = 100_000_000  # in `unary` and `tables` together: 800 MB


@dataclass(frozen=True, eq=False)
class Network:
    """At beta = 1 the log density is offset + sum_i unary[i, x_i] + sum_e tables[e, x_i, x_j], with (i, j) = edges[e].

    There are n variables, m edges and q = max(2, largest cardinality) states. State 0 is spin -1, or binary 0.
    """

    labels: Sequence[Hashable]
    cardinalities: Ints  # [n]
    unary: Floats  # [n, q]; -inf for a state that the variable lacks or may not take
    edges: Ints  # [m, 2]; unique and sorted, with i < j
    tables: Floats  # [m, q, q]; finite, and 0 for states that a variable lacks
    offset: float
    values: Literal["spin", "binary", "index"]
    notes: tuple[str, ...]  # how the source was read, in sentences
    doubts: tuple[str, ...] = ()  # as in `Reading`


def check_size(where: str, variables: int, edges: int = 0, states: int = 2) -> None:
    """Refuse a model that is empty or too large, before its arrays are allocated."""
    if variables < 1:
        raise InputError(f"{where}: the model has no variables; it needs at least one")
    if variables > MAX_VARIABLES:
        raise InputError(f"{where}: {variables:,} variables are over the limit of {MAX_VARIABLES:,}; check the count")
    if states > MAX_STATES:
        raise InputError(f"{where}: a variable with {states:,} states is over the limit of {MAX_STATES}; merge states")
    if (entries := (variables + edges * states) * states) > MAX_ENTRIES:
        size = f"{variables:,} variables and {edges:,} edges with up to {states} states need {entries:,} table entries"
        raise InputError(f"{where}: {size}, over the limit of {MAX_ENTRIES:,}; use a smaller model")


def merge_edges(pairs: Ints, tables: Floats) -> tuple[Ints, Floats, list[str]]:
    """Turn every pair so that i < j, and add up the tables of equal pairs. Also returns a note, if any were equal."""
    low, high = np.sort(pairs, axis=1).astype(np.int64).T
    tables = np.where((pairs[:, 0] > pairs[:, 1])[:, None, None], tables.transpose(0, 2, 1), tables)
    keys = low * MAX_VARIABLES + high
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    edges = np.column_stack([low, high])[order[starts]]
    if len(edges) == len(pairs):
        return edges, tables[order], []
    note = f"Repeated and reversed edges add up: {len(pairs):,} terms became {counted(len(edges), 'edge')}."
    return edges, np.add.reduceat(tables[order], starts), [note]


def quadratic_network(
    where: str,
    labels: Sequence[Hashable],
    pairs: Ints,
    weights: Floats,
    notes: Sequence[str],
    values: Literal["spin", "binary"] = "spin",
    offset: float = 0.0,
) -> Network:
    """The model with log density offset + sum weight x_i x_j, where a pair (i, i) stands for weight x_i."""
    check_size(where, len(labels), len(pairs))
    with np.errstate(over="ignore"):
        if not np.isfinite(np.abs(weights).sum() + abs(offset)):
            raise InputError(f"{where}: the weights and the offset must be finite, and so must their sum; rescale them")
    levels = np.array([-1.0, 1.0] if values == "spin" else [0.0, 1.0])
    is_linear = pairs[:, 0] == pairs[:, 1]
    linear = np.bincount(pairs[is_linear, 0], weights[is_linear], len(labels))
    edges, tables, merged = merge_edges(pairs[~is_linear], weights[~is_linear, None, None] * np.outer(levels, levels))
    unary = np.outer(linear, levels).astype(np.float64)
    return Network(labels, np.full(len(labels), 2), unary, edges, tables, offset, values, (*notes, *merged))
