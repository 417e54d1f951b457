"""Where the edges of a list begin, and what separates their cells. Labels may be words, so little marks a heading."""

import re

import numpy as np

from sym_dist.arrays import Ints
from sym_dist.errors import InputError
from sym_dist.formats.models.edge_heading import Columns, has_default_names, names_edges
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.tables.grid import Grid, check_size, commented_names
from sym_dist.formats.tables.rows import SEPARATORS, Row, is_fraction, is_number, sample, split, whole_number
from sym_dist.formats.tables.separator import separators
from sym_dist.formats.tables.table import Table, numbers_columns
from sym_dist.formats.text import Text, shown


def find_separator(text: Text, keys: ModelKeys) -> str:
    """The separator under which most of the first lines are edges, or failing that, have several cells."""
    check_size(text, " ")
    lines = sample(text)

    def score(separator: str) -> tuple[int, ...]:
        table = [split(line, separator) for line in lines]
        heading = next((cells for cells in table[:20] if names_edges(cells) and not _is_cut(cells)), [])
        whole = [cells for cells in table if not (_is_cut(cells) if separator == " " else _cuts_tuple(cells))]
        widths = [len(cells) for cells in table]
        edges, pairs = sum(map(is_edge, whole)), sum(len(cells) == 2 for cells in whole)
        wide = sum(len(cells) >= 3 for cells in whole)
        headed = widths.count(len(heading)) if heading else 0
        return headed, edges if 2 * edges >= pairs else 0, wide + pairs, sum(map(is_edge, table)), widths.count(3)

    return max(separators(text, keys), key=score)


def _is_cut(cells: list[str]) -> bool:
    """Whether a cell still holds what looks like a separator, as `1,Room` does when spaces cut `Room 1,Room 2`."""
    return any(re.search(r"^[^({]*[,;|]", cell) and (cell[-1] == "," or not is_number(cell)) for cell in cells)


def _cuts_tuple(cells: list[str]) -> bool:
    return any(cell.count("(") > cell.count(")") for cell in cells[:1])


def is_edge(cells: list[str]) -> bool:
    return len(cells) == 3 and (is_number(cells[2]) or has_attributes(cells))


def has_attributes(cells: list[str]) -> bool:
    return len(cells) == 3 and cells[2][:1] + cells[2][-1:] == "{}"


def find_start(grid: Grid, keys: ModelKeys, may_lack_weights: bool) -> tuple[int, bool]:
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


def check_titles(table: Table, labels: dict[str, int]) -> None:
    """Without a heading to mark where the edges begin, a damaged first edge must not pass for a title."""
    for title in table.titles:
        is_remark = title.cells[0] in ("%", "%%") or title.source.lower().startswith("sep=")
        is_like_edge = len(title.cells) == 3 or labels.keys() & title.cells[:2] or title.cells[-1].endswith("}")
        if not is_remark and (is_like_edge or not _is_prose(title, table.separator)):
            raise neither(table.text, title)
        if not is_remark and len(title.cells) > 3 and is_fraction(title.cells[-1]):
            table.doubts["header"] = (
                f"Line {title.line} is read as a title, but may be an edge whose labels have spaces in them. "
                "Quote those labels, or set `header: false`."
            )


def neither(text: Text, row: Row) -> InputError:
    problem = f"{shown(row.cells)} is neither an edge nor a known header"
    return text.error(row.line, f"{problem}; write i,j,weight, start a title with #, or name the columns in `columns`")


def _is_prose(row: Row, separator: str) -> bool:
    """Whether a row can only be prose: it has no weight, and is no edge under any separator."""
    if separator != " " and any(map(is_number, row.cells[2:])):
        return False
    return not any(is_edge(split(separator.join(row.cells)[:1000], other)) for other in SEPARATORS)


def doubt_first_edge(table: Table, columns: Columns, pairs: Ints, is_plain: bool) -> None:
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
