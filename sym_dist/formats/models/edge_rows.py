"""The rows `i j weight` that all edge lists share. Each line is read, reported in a note, or refused."""

from dataclasses import dataclass, replace

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.formats.models.attributes import choose_couplings, finite, numeric_names, parse_attributes
from sym_dist.formats.models.edge_heading import Columns, find_columns, names_edges
from sym_dist.formats.models.edge_layout import check_titles, doubt_first_edge, find_start, neither
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.tables.grid import Grid
from sym_dist.formats.tables.rows import SEPARATORS, is_number, whole_number
from sym_dist.formats.tables.table import Table
from sym_dist.formats.text import Text, counted, shown


@dataclass(frozen=True)
class EdgeRows:
    text: Text
    names: list[str]  # each label once, as it is spelled, in order of appearance
    pairs: Ints  # [rows, 2], indices into `names`
    weights: Floats
    lines: Ints
    notes: list[str]
    doubts: dict[str, str]  # by the key that settles each
    is_bias: bool = False  # whether the weights are the attribute that dimod gives to a graph's edges

    def line_of(self, name: str) -> int:
        return int(self.lines[np.argmax((self.pairs == self.names.index(name)).any(axis=1))])

    def whole_labels(self, least: int, most: int) -> Ints:
        """The number that each of `names` spells, for formats that number their variables."""
        labels = []
        for name in self.names:
            if (label := whole_number(name)) is None or not least <= label <= most:
                problem = f"expected a variable number from {least} to {most:,}, got {shown(name)}"
                raise self.text.error(self.line_of(name), problem)
            labels.append(label)
        return np.array(labels, np.int64)


def read_edge_rows(grid: Grid, keys: ModelKeys, may_lack_weights: bool = False) -> EdgeRows:
    """Read an optional title and heading, then edges to the end.

    Either every edge has a weight or none has, since a row may have been cut short. NetworkX alone leaves out some.
    """
    start, is_headed = find_start(grid, keys, may_lack_weights)
    if start == len(grid.head):
        for row in grid.head[: start - is_headed]:
            raise neither(grid.text, row)
        return EdgeRows(grid.text, [], np.zeros((0, 2), np.int64), np.zeros(0), np.zeros(0, np.int64), [], {})
    table = grid.table(start, replace(keys, header=is_headed), has_labels=True)
    if is_headed and not table.heading and names_edges(grid.head[start - 1].cells):
        problem = f"has {grid.width(start)} cells, but the header above it has {len(grid.head[start - 1].cells)}"
        raise grid.text.error(table.lines[0], f"{problem}; mend that, or set `row_names: true` if the first is a name")
    columns = find_columns(table)
    _check_rows(table, columns, may_lack_weights)

    ends = [
        cell for pair in zip(table.columns[columns.first], table.columns[columns.second], strict=True) for cell in pair
    ]
    index = {name: at for at, name in enumerate(dict.fromkeys(ends))}
    pairs = np.fromiter(map(index.__getitem__, ends), np.int64, len(ends)).reshape(-1, 2)
    if not (is_headed or keys.header is False or (table.heading and names_edges(table.heading.cells))):
        check_titles(table, index)
    if keys.header is None and not is_headed:
        doubt_first_edge(table, columns, pairs, is_plain=may_lack_weights)
    weights, weight_notes, is_bias = _weights(table, columns.weight, keys)
    notes = [*table.notes([] if weight_notes else [columns.weight or 0]), *_column_notes(table, columns), *weight_notes]
    return EdgeRows(grid.text, list(index), pairs, weights, table.lines, notes, table.doubts, is_bias)


def _check_rows(table: Table, columns: Columns, may_lack_weights: bool) -> None:
    is_named = table.keys.columns is not None or (table.heading and names_edges(table.heading.cells))
    most = len(table.columns) if is_named else 3
    fewest = max(columns.first, columns.second, 0 if may_lack_weights else columns.weight or 0) + 1
    is_bad = (table.widths < fewest) | (table.widths > most)
    for at in (columns.first, columns.second):
        if at < len(table.columns) and "" in table.columns[at]:
            is_bad[table.columns[at].index("")] = True
    if is_bad.any():
        at = int(is_bad.argmax())
        weight = "" if columns.weight is None and len(table.columns) > 1 else " and a weight"
        parted = f", separated by {SEPARATORS[table.separator]}" if table.text.sheet is None else ""
        problem = f"expected two labels{weight}{parted}, got {shown(table.row(at))}"
        if table.widths.min() > most:
            problem += "; name the ends and the weight in the key columns, or if it is a matrix, make it square"
        elif at == 0 and table.widths[0] == 2 and all(map(str.isdecimal, table.row(0))):
            problem += "; if these are the numbers of variables and edges, set format to gset or mqlib"
        raise table.text.error(table.lines[at], problem)
    for row in table.comments:
        is_like_edge = fewest <= len(row.cells) <= most and row.cells[0][1:2] not in ("", " ")
        if (
            is_like_edge
            and columns.weight is not None
            and is_number(row.cells[min(columns.weight, len(row.cells) - 1)])
        ):
            problem = f"{shown(row.cells[0])} may be a label or start a comment; quote it, or put a space after the #"
            raise table.text.error(row.line, problem)


def _weights(table: Table, place: int | None, keys: ModelKeys) -> tuple[Floats, list[str], bool]:
    """Also returns notes, unless they are plain numbers, and whether they are dimod's biases."""
    column = [] if place is None else table.columns[place]
    if column and column[0].startswith("{"):
        return _from_attributes(table, column, keys)
    if keys.couplings is not None:
        raise table.text.error(None, "has no attributes for the key couplings to name; name a weight in `columns`")
    if place is None:
        return np.ones(len(table.lines)), ["No column holds a weight, so every weight is 1."], False
    lacking = np.flatnonzero(table.widths <= place)
    for at in lacking:
        column[at] = "1"
    notes = [f"The weight is 1 for {counted(len(lacking), 'edge')} that had none."] if len(lacking) else []
    return table.numbers([place])[:, 0], notes, False


def _from_attributes(table: Table, column: list[str], keys: ModelKeys) -> tuple[Floats, list[str], bool]:
    attributes = []
    for cell, line in zip(column, table.lines, strict=True):
        if (found := parse_attributes(cell)) is None:
            raise table.text.error(line, f"expected attributes such as {{'weight': 0.5}}, got {shown(cell)}")
        attributes.append(found)
    couplings = choose_couplings(numeric_names(attributes), keys, table.text.name)
    table.doubts.update(("couplings", doubt) for doubt in couplings.doubts)
    weights = np.ones(len(column))
    if couplings.name is None:
        return weights, ["No attribute holds a weight, so every weight is 1."], False
    for at, found in enumerate(attributes):
        weights[at] = finite(value := found.get(couplings.name, 0.0 if couplings.is_bias else 1.0))
        if np.isnan(weights[at]):
            raise table.text.error(table.lines[at], f"expected a finite number as {couplings.name}, got {shown(value)}")
    if couplings.is_bias:
        return weights, ["The weights are the attribute 'bias'. An edge list holds no linear bias of a node."], True
    return weights, [f"The weights are the attribute {shown(couplings.name)}, or else 1."], False


def _column_notes(table: Table, columns: Columns) -> list[str]:
    used = [at for at in columns if at is not None]
    if not table.heading or (table.heading.is_comment and not names_edges(table.heading.cells)):
        if used == list(range(len(table.columns))):
            return [f"No header names the columns, so they are i, j{' and the weight' * (len(used) == 3)}, in order."]
        names: list[str] | range = range(len(table.columns))
    else:
        names = table.heading.cells
    weight = "" if columns.weight is None else f", with the weight in {shown(names[columns.weight])}"
    notes = [f"Edges join the columns {shown(names[columns.first])} and {shown(names[columns.second])}{weight}."]
    return [*notes, *table.unused_notes(used)]
