"""A matrix of couplings in a table of text, and how to tell it from an edge list."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.formats.models.edge_heading import has_default_names, names_edges
from sym_dist.formats.models.keys import ROW_KEYS, ModelKeys
from sym_dist.formats.models.matrix import matrix_network
from sym_dist.formats.models.network import Network
from sym_dist.formats.tables.data import number_grid, number_table
from sym_dist.formats.tables.grid import Grid
from sym_dist.formats.tables.rows import counts_up, is_number, whole_number
from sym_dist.formats.tables.table import Table, folded, numbers_columns
from sym_dist.formats.text import Text, listed

_MOST_ABOVE = 20  # rows of titles and headings


@dataclass(frozen=True)
class Matrix:
    table: Table
    values: Floats
    labels: Sequence[Hashable] | None
    is_certain: bool = True
    """False if the table is a sound edge list too."""

    def network(self, keys: ModelKeys) -> Network:
        name = self.table.text.name
        keys.allow(name, "a matrix", [*ROW_KEYS, "pairs"])
        notes = [*self.table.notes(places := self.table.places()), *self.table.unused_notes(places)]
        return matrix_network(name, self.values, keys, self.labels, notes=notes)


def read_matrix_table(text: Text, keys: ModelKeys) -> Network:
    return _matrix(number_grid(text, keys), keys).network(keys)


def find_matrix(text: Text, keys: ModelKeys) -> Matrix | None:
    """The matrix that a table holds, if it may hold one."""
    grid = number_grid(text, keys)
    if keys.pairs:
        return _matrix(grid, keys)
    width, has_edge_heading = grid.width(), any(names_edges(row.cells) for row in grid.head[:_MOST_ABOVE])
    if not 0 < len(grid.head) <= width + _MOST_ABOVE:
        return None
    try:
        matrix = _matrix(grid, keys)
    except InputError:
        last = grid.head[-1].cells
        if min(width, len(grid.head), sum(map(is_number, last))) > 3 and not has_edge_heading:
            raise  # it is too wide for edges, so the fault is the matrix's
        return None
    table, values = matrix.table, matrix.values
    if values.shape[0] != values.shape[1] or (len(values) < 4 and len(table.columns) > len(values)):
        return None
    if table.row_names and table.heading and not counts_up(table.row_names) and matrix.labels:
        return matrix
    if has_edge_heading or (table.heading and names_edges(table.heading.cells)):
        return None
    if len(values) > 3:
        return matrix
    if len(values) == 1 or not any(
        np.array_equal(values, form) for form in (values.T, np.triu(values), np.tril(values))
    ):
        return None
    return _beside_edges(matrix, keys)


def _beside_edges(matrix: Matrix, keys: ModelKeys) -> Matrix | None:
    """Two or three rows are edges as well, unless their first columns cannot be labels, or a heading names them."""
    table = matrix.table
    names = table.heading.cells if table.heading and not table.heading.is_comment else []
    is_named = names and not numbers_columns(names) and not has_default_names(names)
    if (matrix.values[:, :2] % 1).any() or is_named or (names and not table.row(0)[0].lstrip("-").isdecimal()):
        return matrix
    if numbers_columns(names) and not table.row_names and not keys.header:
        return None  # as one more edge, this heading has its own doubt
    return replace(matrix, is_certain=False)


def _matrix(grid: Grid, keys: ModelKeys) -> Matrix:
    """Being square settles whether the first row and the first column are numbers of the others."""
    table = number_table(grid, keys)
    first_row, first_column = table.row(0), table.columns[0]
    is_bare = not table.heading or table.heading.is_comment
    if keys.header is None and is_bare and len(table.lines) == len(first_row) + 1 and counts_up(first_row):
        table = grid.table(len(table.titles) + 1, replace(keys, header=True))
    elif keys.row_names is None and not table.row_names and len(table.columns) == len(table.lines) + 1:
        is_named = counts_up(first_column) and len(first_column) > 3
        if is_named or (table.heading and sorted(first_column) == sorted(table.heading.cells[1:])):
            table = number_table(grid, replace(keys, row_names=True))
    if not table.heading:
        table.check_rectangle()
    values = table.numbers(table.places() if table.heading or keys.columns else range(len(table.columns)))
    if values.shape != (len(table.columns),) * 2:
        return Matrix(table, values, None)
    return Matrix(table, *_labelled(table, values))


def _labelled(table: Table, values: Floats) -> tuple[Floats, Sequence[Hashable] | None]:
    """The values with their rows in the order of their columns, and the names of those."""
    columns = table.heading.cells if table.heading and not table.heading.is_comment else None
    columns = None if columns and has_default_names(columns[:9]) else columns
    rows = table.row_names
    if rows and columns and not (counts_up(rows) and set(rows) != set(columns)):
        for form in (str, folded, lambda name: folded(name).removeprefix("x")):  # R puts X before a number
            place = {form(name): at for at, name in enumerate(rows)}
            if sorted(place) == sorted(map(form, columns)):
                order = [place[form(name)] for name in columns]
                values, columns = values[order], [rows[at] for at in order]
                break
        else:
            problem = f"its rows are named {listed(rows, 4)}, and its columns {listed(columns, 4)}"
            raise table.text.error(table.lines[0], f"{problem}; a matrix of couplings has the same names for both")
    names = columns or rows
    if not names:
        return values, None
    if len(set(names)) < len(names):
        raise table.text.error(table.lines[0], "the matrix has a name twice; give each variable its own")
    numbers = [whole_number(name) for name in names]
    return values, names if None in numbers or len(set(numbers)) < len(numbers) else numbers
