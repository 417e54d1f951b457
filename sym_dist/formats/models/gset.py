"""Gset max-cut instances: a line `n m`, then m rows `i j w` that count from 1."""

import numpy as np

from sym_dist.formats.models.edge_rows import find_separator, read_edge_rows, title_notes, whole_number
from sym_dist.formats.models.network import Network, check_size, counted, quadratic_network
from sym_dist.formats.tables.rows import is_number, rows
from sym_dist.formats.text import Text, shown


def read_gset(text: Text) -> Network:
    separator = find_separator(text)
    table = rows(text, separator)
    titles = []
    for first in table:
        if is_number(first.cells[0]):
            break
        titles.append(first)
    else:
        raise text.error(None, "a Gset file starts with its numbers of variables and edges; found no such line")
    counts = [number for number in map(whole_number, first.cells) if number is not None and number >= 0]
    if not len(counts) == len(first.cells) == 2:
        raise text.error(first.line, f"expected the numbers of variables and edges, got {shown(first.cells)}")
    variables, promised = counts
    check_size(f"{text.name}:{first.line}", variables, promised)

    edges = read_edge_rows(text, separator, table)
    if len(edges.pairs) != promised:
        problem = f"promises {counted(promised, 'edge')}, but {len(edges.pairs):,} follow"
        raise text.error(first.line, f"{problem}; mend the count, or check that the file is complete")
    pairs = edges.whole_labels(1, variables)[edges.pairs] - 1
    notes = [
        "Read as Gset: the weights are max-cut weights, so log density = -beta * sum w s_i s_j over spins -1 and +1.",
        *title_notes(titles, separator),
        *edges.notes,
    ]
    is_loop = pairs[:, 0] == pairs[:, 1]
    with np.errstate(over="ignore", invalid="ignore"):
        offset = 0.0 - float(edges.weights[is_loop].sum())
    if is_loop.any():
        notes.append(f"Self-loops are constants, since s_i s_i = 1: they add beta * {offset:g} to the log density.")
    labels = range(1, variables + 1)
    return quadratic_network(text.name, labels, pairs[~is_loop], -edges.weights[~is_loop], notes, offset=offset)
