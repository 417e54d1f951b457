"""The data of a custom model: a table or an array of any shape.

Nothing says how many rows and columns there should be, so only what cannot be a damaged row is passed over.
"""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.formats.files import within_memory
from sym_dist.formats.reading import Reading
from sym_dist.formats.tables.arrays import Arrays, open_table
from sym_dist.formats.tables.grid import Grid, check_size
from sym_dist.formats.tables.keys import TEXT_KEYS, TableKeys
from sym_dist.formats.tables.rows import FORMULA_ERROR, MISSING, Row, counts_up, is_fraction, is_number
from sym_dist.formats.tables.separator import NOT_TWO_NUMBERS, number_separator
from sym_dist.formats.tables.table import INDEX_NAME, Table
from sym_dist.formats.text import Text, counted, listed, shown

_TRUTHS = {"true": "1", "false": "0"}
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?|all|gesamt", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d+(\.\d{3})*(,\d+([eE][-+]?\d+)?)?")
_ONE_NAME = re.compile(r'(?!sep=)([^,#][^,]*(, [^,]+)?|"[^"]*"|#\s*[^\s,]+)')  # or with its unit, as in `Mass, kg`
_EMPTY_VALUE = re.compile(r'^[^\S\n]*""[^\S\n]*$(?!\n"?[^\W\d])', re.MULTILINE)
"""How pandas and Python's csv write a missing value in a single column. Above a heading it is only a blank row."""


def read_data(path: Path, keys: TableKeys) -> tuple[Array, Reading]:
    """An array as it was saved, or a table as [row, column]. A single column becomes a vector."""
    with within_memory(path):
        content = open_table(path, keys.sheet)
        if isinstance(content, Arrays):
            keys.allow(str(path), content.kind, ["array"])
            values = content.dense(name := content.choose(keys.array, "array"))
            notes = (f"Read as {content.kind}, of shape {list(values.shape)}.", *content.notes(name))
            return values, Reading(path.name, notes)
        keys.allow(str(path), "a table", TEXT_KEYS)
        values, notes, doubts = _from_text(content, keys)
        return values[:, 0].copy() if values.shape[1] == 1 else values, Reading(path.name, notes, doubts)


def _from_text(text: Text, keys: TableKeys) -> tuple[Floats, tuple[str, ...], tuple[str, ...]]:
    grid = number_grid(text, keys)
    if empty := _EMPTY_VALUE.search(text.content):
        raise text.error(text.line_at(empty.start()), "has an empty value; mend or remove the row")
    table = number_table(grid, keys)
    if keys.header is None:
        table.doubt_first_row()
    if not table.heading:
        hint = ", or set `decimal: comma` if the commas are decimal marks" if table.separator == "," else ""
        table.check_rectangle(f"mend or remove the row{hint}")
    for column in table.columns:
        if all(cell.lower() in _TRUTHS for cell in column):
            column[:] = [_TRUTHS[cell.lower()] for cell in column]
    places = table.places()
    if keys.header is None and not table.heading and not all(map(is_number, table.row(0))):
        _refuse_text_in_first_row(table)
    values = table.numbers(places)
    _refuse_total(table, values)

    size = f"{counted(len(values), 'row')} and {counted(len(places), 'column')}"
    notes = [f"Read as a table of {size}, whose first row is {listed(values[0].tolist(), 4)}.", *table.notes(places)]
    notes += table.unused_notes(places)
    _doubt_decimal_commas(table, [row for row in grid.head if row.line >= table.lines[0]])
    _doubt_index(table, places)
    return values, tuple(notes), tuple(table.doubts.values())


def number_grid(text: Text, keys: TableKeys) -> Grid:
    check_size(text, " ")
    return Grid(text, number_separator(text, keys))


def number_table(grid: Grid, keys: TableKeys) -> Table:
    """The table that begins with the first row of numbers."""
    start, has_header = _start(grid, keys)
    if keys.header is None:
        _check_above(grid.head[:start], grid.width(start), grid.text)
    return grid.table(start, replace(keys, header=has_header))


def _start(grid: Grid, keys: TableKeys) -> tuple[int, bool | None]:
    """The first row of data, and whether there is certainly a heading above it, or certainly none."""
    if (start := grid.below_names(keys)) is not None and keys.header is not False:
        return start, True
    width = grid.width()

    def is_data(row: Row) -> bool:
        is_prose = grid.separator == " " and len(row.cells) != width and row.cells[0][:1].isalpha()
        is_prose = is_prose and not any(map(is_fraction, row.cells))  # `Trial 2` is, and `lost 2.5` is not
        has_number = any(is_number(cell) or cell.lower() in _TRUTHS for cell in row.cells)
        return has_number and not (is_prose and row.cells[0].lower() not in MISSING)

    start = next((at for at, row in enumerate(grid.head) if is_data(row)), None)
    if start is None:
        raise grid.text.error(None, "holds no row of numbers")
    if keys.header is None and grid.has_corner(start):
        return start + 1, True
    return grid.below_heading(start, keys) if keys.header else start, keys.header


def _check_above(above: list[Row], width: int, text: Text) -> None:
    for title, below in pairwise(above):
        is_title = len(title.cells) != width or title.cells[0].lower().startswith("sep=")
        if not (is_title or (width == 1 and " " in title.cells[0])) and below.line == title.line + 1:
            problem = "holds no number, and there is a heading above it; mend or remove it"
            raise text.error(below.line, f"{problem}, or set `header: true` if it is the heading below a title")
    for cell in above[-1].cells[:1] if above else ():
        if FORMULA_ERROR.match(cell) or cell.lower() in MISSING:
            raise text.error(above[-1].line, f"has the missing value {shown(cell)}; mend or remove the row")


def _refuse_total(table: Table, values: Floats) -> None:
    """A spreadsheet's row of sums shows itself by its name, which a column of text would hide."""
    names = [*table.row(len(values) - 1), *(table.row_names or [])[-1:]]
    if len(values) > 2 and any(map(_TOTAL.fullmatch, names)):
        with np.errstate(all="ignore"):
            is_sum = np.isclose(values[:-1].sum(axis=0), values[-1], rtol=1e-3).any()
        if is_sum:
            raise table.text.error(table.lines[-1], "is the total of the rows above it, and no observation; remove it")


def _refuse_text_in_first_row(table: Table) -> None:
    cell = next(cell for cell in table.row(0) if not is_number(cell))
    problem = f"has both numbers and {shown(cell) if cell else 'an empty cell'}, and may be a heading or data"
    raise table.text.error(table.lines[0], f"{problem}; mend it, or set `header: true` or `header: false`")


def _doubt_decimal_commas(table: Table, rows: list[Row]) -> None:
    """Two columns of whole numbers are also one column with decimal commas, if a heading or their digits suggest it."""
    lines = [row.source.strip() for row in rows]
    if table.separator != "," or table.row_names or not all(map(_DECIMAL_COMMA.fullmatch, lines)):
        return
    above = [table.heading] if table.heading else table.titles[-1:] or table.comments[:1]
    is_one_name = any(_ONE_NAME.fullmatch(row.source.strip()) for row in above)
    is_suggested = any(line.startswith("-") or NOT_TWO_NUMBERS.match(line) for line in lines)
    if is_one_name or (is_suggested and not table.heading):
        table.doubts.pop("row_names", None)
        if table.keys.decimal is None and table.keys.header is not False and len(table.columns) == 2:
            table.doubts["decimal"] = (
                f"Rows such as {shown(lines[0])} are read as two columns, but may be one number with a decimal comma. "
                "Set `decimal: comma` if they are, or else `decimal: point`."
            )


def _doubt_index(table: Table, places: list[int]) -> None:
    """A first column that counts the rows is an index or, say, the time. Only a name of its own tells which."""
    keys, column = table.keys, table.columns[places[0]]
    if keys.columns or keys.row_names is not None or table.row_names or len(places) < 2 or not counts_up(column):
        return
    if table.heading and INDEX_NAME.fullmatch(name := table.heading.cells[places[0]]):
        table.doubts["columns"] = (
            f"The column {shown(name)} is read as data, but its heading and its numbers are those of an index of "
            "row names. List the columns to use in `columns`."
        )
    elif not table.heading and len(column) > 2 and not table.doubts:
        table.doubts["row_names"] = (
            "The first column is read as data, but it counts the rows and no heading names it, as with an index. "
            "Set `row_names: true` if it is one, or else `row_names: false`."
        )
