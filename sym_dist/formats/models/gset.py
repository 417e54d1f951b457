"""A line `n m`, then m rows `i j w` that count from 1: Gset's max-cut instances, and MQLib's QUBOs.

Nothing in the layout tells the two apart. But a cut has no use for a row with i = j, and a QUBO nearly always has some.
"""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from sym_dist.arrays import Ints
from sym_dist.formats.models.convention import Convention
from sym_dist.formats.models.edge_layout import find_separator
from sym_dist.formats.models.edge_rows import EdgeRows, read_edge_rows
from sym_dist.formats.models.keys import ROW_KEYS, ModelKeys
from sym_dist.formats.models.network import Network, check_size
from sym_dist.formats.tables.grid import Grid
from sym_dist.formats.tables.rows import is_number, whole_number
from sym_dist.formats.tables.table import title_notes
from sym_dist.formats.text import Text, counted, shown

_QUBO_WORD = re.compile(r"qubo|bqp|qpbo", re.IGNORECASE)


def read_gset(text: Text, keys: ModelKeys) -> Network:
    variables, pairs, edges, preamble = _read_rows(text, keys)
    convention = Convention(is_energy=True).under(keys, text.name)
    if keys.variables:
        source = "counted rows i j w, in which i = j gives a linear term"
        return convention.network(text.name, source, variables, pairs, edges.weights, 0.0, edges.notes)
    is_loop = pairs[:, 0] == pairs[:, 1]
    with np.errstate(over="ignore", invalid="ignore"):
        offset = float(edges.weights[is_loop].sum())
    notes = [*edges.notes, *(["Self-loops are constants, since s_i s_i = 1."] if is_loop.any() else [])]
    source = "Gset's max-cut weights"
    network = convention.network(text.name, source, variables, pairs[~is_loop], edges.weights[~is_loop], offset, notes)

    name = PurePath(text.name).name
    word = _QUBO_WORD.search(f"{name} {preamble}")
    if keys.format == "gset" or ".gset" in name.lower() or not (is_loop.any() or word):
        return network
    reason = f"has {counted(int(is_loop.sum()), 'row')} with i = j" if is_loop.any() or not word else f"says {word[0]}"
    doubt = (
        f"It is read as a max-cut instance, but it {reason}, and so may be a QUBO. Set `format: mqlib` for a QUBO that "
        "MQLib would maximise, `format: gset` for a cut, or `variables` and `meaning` for other weights."
    )
    return replace(network, doubts=(doubt,))


def read_mqlib(text: Text, keys: ModelKeys) -> Network:
    """The rows are one triangle of a symmetric Q, and x'Qx is to be large."""
    variables, pairs, edges, _ = _read_rows(text, keys)
    if len(np.unique(np.sort(pairs), axis=0)) < len(np.unique(pairs, axis=0)):
        problem = "has an entry and its mirror image, where MQLib has one triangle"
        raise text.error(None, f"{problem}; to count each row once, set `format: gset` and `variables: bits`")
    with np.errstate(over="ignore"):
        weights = np.where(pairs[:, 0] == pairs[:, 1], 1, 2) * edges.weights
    source = "MQLib's QUBO x'Qx, in which a row with i != j counts twice"
    return (
        Convention("binary")
        .under(keys, text.name)
        .network(text.name, source, variables, pairs, weights, 0, edges.notes)
    )


def _read_rows(text: Text, keys: ModelKeys) -> tuple[range, Ints, EdgeRows, str]:
    """The labels, the pairs as indices into them, the rows, and the words above the counts."""
    keys.allow(text.name, "in Gset's layout", ROW_KEYS)
    grid = Grid(text, find_separator(text, keys))
    start = next((at for at, row in enumerate(grid.head) if is_number(row.cells[0])), None)
    if start is None:
        raise text.error(None, "a Gset file starts with its numbers of variables and edges; found no such line")
    first, titles = grid.head[start], grid.head[:start]
    counts = [number for number in map(whole_number, first.cells) if number is not None and number >= 0]
    if not len(counts) == len(first.cells) == 2:
        raise text.error(first.line, f"expected the numbers of variables and edges, got {shown(first.cells)}")
    variables, promised = counts
    check_size(f"{text.name}:{first.line}", variables, promised)

    edges = read_edge_rows(Grid(text, grid.separator, first.line), keys)
    if len(edges.pairs) != promised:
        problem = f"promises {counted(promised, 'edge')}, but {len(edges.pairs):,} follow"
        raise text.error(first.line, f"{problem}; mend the count, or check that the file is complete")
    # Ising instances in this layout often count from 0. Gset's and MQLib's own never do.
    zero = next((name for name in edges.names if whole_number(name) == 0), None)
    if zero and not keys.variables:
        problem = f"expected a variable number from 1 to {variables:,}, got {shown(zero)}"
        raise text.error(edges.line_of(zero), f"{problem}; if this is no Gset file, set `variables` and `meaning`")
    least = 0 if zero else 1
    labels = range(least, variables + least)
    pairs = edges.whole_labels(labels[0], labels[-1])[edges.pairs] - least
    preamble = " ".join(row.source for row in [*titles, *grid.comments])
    return labels, pairs, replace(edges, notes=[*title_notes(titles), *edges.notes]), preamble
