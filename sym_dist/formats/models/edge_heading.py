"""Which columns of an edge list are the ends and the weight."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sym_dist.formats.tables.rows import counts_up, is_fraction, is_number
from sym_dist.formats.tables.table import INDEX_NAME, UNNAMED, Table
from sym_dist.formats.text import listed, shown

_END_NAME = re.compile(
    r"[ijuv]|source|target|src|dst|from|to|head|tail|row|col|column|(node|site|spin|vertex|var|variable|id)[12abij]"
)
_WEIGHT_NAME = re.compile(r"w|wij|jij|(edge)?weights?|coupling|bias|value|strength")
_DEFAULT_NAME = re.compile(r"(?:V|X\.?|Var|Column ?|column_)\d", re.IGNORECASE)  # of R, MATLAB and spreadsheets


class Columns(NamedTuple):
    first: int
    second: int
    weight: int | None


def names_edges(cells: Sequence[str]) -> bool:
    """Whether a row is a heading that names the two ends, or a weight after two other columns."""
    if any(map(is_number, cells)):
        return False
    ends, weights = _known(cells)
    return len(ends) == 2 or (len(cells) == 3 and weights == [2])


def has_default_names(cells: Sequence[str]) -> bool:
    """Whether a row is the heading that a program gives to columns with no names, such as V1, V2 and V3."""
    names = [cell for cell in cells if not UNNAMED.fullmatch(cell)]
    return len(names) > 1 and all(map(_DEFAULT_NAME.fullmatch, names)) and counts_up([name[-1] for name in names])


def find_columns(table: Table) -> Columns:
    """By the job, or by the heading, or else in order. Any doubt joins the table's."""
    if table.keys.columns is not None:
        places = [table.place(column) for column in table.keys.columns]
        if len(set(places)) != len(places) or len(places) not in (2, 3):
            raise table.text.error(None, "the key columns must name the two ends, and then any weight, each once")
        return Columns(places[0], places[1], places[2] if len(places) == 3 else None)
    if table.heading and names_edges(names := table.heading.cells):
        ends, weights = _known(names)
        first, second = ends if len(ends) == 2 else (0, 1)
        others = [at for at in range(len(names)) if at not in (first, second)]
        if len(weights) == 1 and [name.lower() for name in names[first : first + 3]] == ["i", "j", "k"]:
            _doubt(table, "The column 'k' is not used, but i, j and k may be the variables of terms over three.")
        return Columns(first, second, weights[0] if len(weights) == 1 else _unnamed_weight(table, others))
    _doubt_counting_column(table)
    return Columns(0, 1, 2 if len(table.columns) > 2 else None)


def _known(cells: Sequence[str]) -> tuple[list[int], list[int]]:
    """The columns whose names are those of an end, and those of a weight."""
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    ends = [at for at, name in enumerate(names) if _END_NAME.fullmatch(name)]
    if len(ends) == 3 and "J" in cells:  # the physicist's coupling, where two other columns are the ends
        ends.remove(coupling := len(cells) - 1 - cells[::-1].index("J"))
        names[coupling] = "jij"
    return ends, [at for at, name in enumerate(names) if _WEIGHT_NAME.fullmatch(name)]


def _unnamed_weight(table: Table, others: list[int]) -> int | None:
    """The one column of numbers that is neither an end nor an index, if there is one."""
    assert table.heading
    names = table.heading.cells

    def is_index(at: int) -> bool:
        return bool(INDEX_NAME.fullmatch(names[at]) or UNNAMED.fullmatch(names[at]))

    found = [at for at in others if any(re.match(r"[-+\u2212$(]?[.,]?\d|[{#]", cell) for cell in table.columns[at])]
    found = [at for at in found if not is_index(at) or any(map(is_fraction, table.columns[at]))]
    if len(found) > 1:
        problem = f"any of the columns {listed([names[at] for at in found])} may be the weight"
        raise table.text.error(table.heading.line, f"{problem}; name the ends and the weight in the key columns")
    for at in found:
        is_alone = all(other == at or is_index(other) for other in others)
        if is_index(at) or _tells_rows_apart(table.columns[at]) or not is_alone:
            _doubt(table, f"The column {shown(names[at])} is read as the weight, but may be an index or an id.")
    return found[0] if found else None


def _tells_rows_apart(column: list[str]) -> bool:
    """Whether a column has another whole number in each row. Two rows say little, unless they are numbered."""
    return (
        all(map(str.isdecimal, column))
        and len(set(column)) == len(column)
        and (len(column) > 2 or (len(column) == 2 and counts_up(column)))
    )


def _doubt_counting_column(table: Table) -> None:
    """With no heading, an index before or after two labels has the shape of a weighted list."""

    def is_index(column: list[str]) -> bool:  # a few weights or labels may well be 1, 2, 3
        return counts_up(column, [0, 1] if len(column) > 4 else [0] if len(column) > 2 else [])

    if len(table.columns) != 3 or table.row_names:
        return
    first, second, third = table.columns
    if is_index(third):
        _doubt(table, "The third column is read as the weight, but it counts the rows, as an index or an id does.")
    may_be_labels = all(map(str.isdecimal, third)) and len(set(third)) > 1
    is_chain = second[:-1] == first[1:] and third[:-1] != second[1:]  # whose first ends count up too
    if is_index(first) and may_be_labels and not is_chain and table.keys.row_names is None:
        _doubt(table, "The first column is read as an end, but it counts the rows, as an index or an id does.")


def _doubt(table: Table, reason: str) -> None:
    table.doubts["columns"] = f"{reason} List the two ends, and then any weight, in `columns`, as in [0, 1, 2]."
