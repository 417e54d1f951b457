"""The rows `i j weight` that all edge lists share. Each line is read, reported in a note, or refused."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.formats.models.attributes import choose_couplings, finite, numeric_names, parse_attributes
from sym_dist.formats.models.edge_heading import Columns, find_columns, has_default_names, names_edges
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.tables.rows import SEPARATORS, Row, is_fraction, is_number, sample, split, whole_number
from sym_dist.formats.tables.separator import separators
from sym_dist.formats.tables.table import Grid, Table, check_size, commented_names, numbers_columns
from sym_dist.formats.text import Text, counted, listed, shown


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


def find_separator(text: Text, keys: ModelKeys) -> str:
    """The separator under which most of the first lines are edges, or failing that, have several cells."""
    check_size(text, " ")
    lines = sample(text)

    def score(separator: str) -> tuple[int, ...]:
        table = [split(line, separator) for line in lines]
        heading = next((cells for cells in table[:20] if names_edges(cells) and not _is_cut(cells)), [])
        whole = [cells for cells in table if separator != " " or not _is_cut(cells)]
        widths = [len(cells) for cells in table]
        edges, pairs = sum(map(is_edge, whole)), sum(len(cells) == 2 for cells in whole)
        wide = sum(len(cells) >= 3 for cells in whole)
        headed = widths.count(len(heading)) if heading else 0
        return headed, edges if 2 * edges >= pairs else 0, wide + pairs, sum(map(is_edge, table)), widths.count(3)

    return max(separators(text, keys), key=score)


def _is_cut(cells: list[str]) -> bool:
    """Whether a cell still holds what looks like a separator, as `1,Room` does when spaces cut `Room 1,Room 2`."""
    return any(re.search(r"^[^({]*[,;|]", cell) and (cell[-1] == "," or not is_number(cell)) for cell in cells)


def is_edge(cells: list[str]) -> bool:
    return len(cells) == 3 and (is_number(cells[2]) or has_attributes(cells))


def has_attributes(cells: list[str]) -> bool:
    return len(cells) == 3 and cells[2][:1] + cells[2][-1:] == "{}"


def read_edge_rows(grid: Grid, keys: ModelKeys, may_lack_weights: bool = False) -> EdgeRows:
    """Read an optional title and heading, then edges to the end.

    Either every edge has a weight or none has, since a row may have been cut short. NetworkX alone leaves out some.
    """
    start, is_headed = _start(grid, keys, may_lack_weights)
    if start == len(grid.head):
        for row in grid.head[: start - is_headed]:
            raise _neither(grid.text, row)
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
        _check_titles(table, index)
    if keys.header is None and not is_headed:
        _doubt_first_row(table, columns, pairs, is_plain=may_lack_weights)
    weights, weight_notes, is_bias = _weights(table, columns.weight, keys)
    notes = [*table.notes([] if weight_notes else [columns.weight or 0]), *_column_notes(table, columns), *weight_notes]
    return EdgeRows(grid.text, list(index), pairs, weights, table.lines, notes, table.doubts, is_bias)


def _start(grid: Grid, keys: ModelKeys, may_lack_weights: bool) -> tuple[int, bool]:
    """The first edge, and whether the row above it is a heading."""
    if (start := grid.below_names(keys)) is not None:
        return start, True
    width = grid.width()
    commented = [row.line for row in grid.comments if names_edges(commented_names(row, width))]
    for at, row in enumerate(grid.head):
        cells, below = row.cells, grid.head[at + 1 :]
        is_pair = len(cells) == 2 and (width == 2 or may_lack_weights) and not cells[0].lower().startswith("sep=")
        if keys.header is not False and _is_heading(grid, at):
            return at + 1, True
        if keys.header and len(cells) >= width - 1 and (is_number(cells[0]) or len(cells) >= width or not below):
            return at + 1, True
        is_chosen = keys.columns is not None and len(cells) == width and any(map(is_number, cells))
        is_below_comment = any(line < row.line for line in commented) and len(cells) > 1
        if is_number(cells[0]) or is_edge(cells) or is_pair or is_chosen or is_below_comment:
            return at, False
        if not cells[0] and is_edge(cells[next(place for place, cell in enumerate(cells) if cell) :]):
            return at, False
    return len(grid.head), False


def _is_heading(grid: Grid, at: int) -> bool:
    """By its names, or since it is unlike the labels below: words above numbers, or pandas' 0, 1, 2 above words."""
    cells, below = grid.head[at].cells, grid.head[at + 1 :]
    if len(cells) == 2 == grid.width(at) and any(set(cells) & set(row.cells) for row in below):
        return False  # they are labels, as in `u v` above `v w`
    if names_edges(cells) or has_default_names(cells) or (len(cells) > 2 and grid.has_corner(at)):
        return True
    if not below or len(cells) != grid.width(at + 1):
        return False
    are_numbers = [is_number(cell) for row in below for cell in row.cells[:2]]
    if numbers_columns(cells):
        return not any(are_numbers)
    return len(cells) == 2 and not any(map(is_number, cells)) and all(are_numbers)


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
        problem = f"expected two labels{weight}, separated by {SEPARATORS[table.separator]}, got {shown(table.row(at))}"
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


def _check_titles(table: Table, labels: dict[str, int]) -> None:
    """Without a heading to mark where the edges begin, a damaged first edge must not pass for a title."""
    for title in table.titles:
        is_remark = title.cells[0] in ("%", "%%") or title.source.lower().startswith("sep=")
        is_like_edge = len(title.cells) == 3 or labels.keys() & title.cells[:2] or title.cells[-1].endswith("}")
        if not is_remark and (is_like_edge or not _is_prose(title, table.separator)):
            raise _neither(table.text, title)
        if not is_remark and len(title.cells) > 3 and is_fraction(title.cells[-1]):
            table.doubts["header"] = (
                f"Line {title.line} is read as a title, but may be an edge whose labels have spaces in them. "
                "Quote those labels, or set `header: false`."
            )


def _neither(text: Text, row: Row) -> Exception:
    problem = f"{shown(row.cells)} is neither an edge nor a known header"
    return text.error(row.line, f"{problem}; write i,j,weight, start a title with #, or name the columns in `columns`")


def _is_prose(row: Row, separator: str) -> bool:
    """Whether a row can only be prose: it has no weight, and is no edge under any separator."""
    if separator != " " and any(map(is_number, row.cells[2:])):
        return False
    return not any(is_edge(split(separator.join(row.cells)[:1000], other)) for other in SEPARATORS)


def _doubt_first_row(table: Table, columns: Columns, pairs: Ints, is_plain: bool) -> None:
    """It may be a heading, or give the size. A plain list, as NetworkX writes it, often begins with the edge 0 1."""
    cells, others = table.row(0), len(pairs) - 1
    if not others or (table.heading and names_edges(table.heading.cells)):
        return
    if not is_plain and table.separator != " ":
        table.doubt_first_row()
    reason = ""
    if all(map(str.isdecimal, cells)) and cells[-1] == str(others) and len(set(cells[:-1])) == 1:
        labels = [whole_number(cell) for at in columns[:2] if at is not None for cell in table.columns[at][1:]]
        if all(label is not None and label <= (whole_number(cells[0]) or 0) for label in labels):
            reason = "may be the size line of a matrix or a graph, whose last number counts the rows below"
    elif len(cells) == 2 and not any(map(is_number, cells)):
        is_apart = not np.isin(pairs[0], pairs[1:]).any()
        if names_edges(cells) or (is_apart and not cells[0].startswith("(")):
            reason = "may be a heading or a title"
    if reason:
        table.doubts["header"] = (
            f"Line {table.lines[0]} is read as an edge, but {shown(cells)} {reason}. "
            "Set `header: true` to pass over it, or else `header: false`."
        )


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
    unused = [name for at, name in enumerate(names) if at not in used]
    return [*notes, *([f"These columns are not used: {listed(unused)}."] if unused else [])]
