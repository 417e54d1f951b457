"""The one reader of tables, for fields, data and edges. It compares the heading with the rows.

A caller looks at the first rows of a `Grid` and says where its data begin. What stands above them is a heading if it
fits them, and else a title. A heading also shows whether the first column holds the names of the rows: pandas and R's
write.csv leave the corner empty, and R's write.table leaves it out.
"""

from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from sym_dist.formats.files import MIB
from sym_dist.formats.tables.keys import TableKeys
from sym_dist.formats.tables.rows import (
    Row,
    counts_up,
    is_fraction,
    is_number,
    rows,
    whole_number,
)
from sym_dist.formats.tables.table import UNNAMED, Table, folded, numbers_columns
from sym_dist.formats.text import Text, counted

MAX_LINES = 25_000_000
MAX_CELLS = 3 * MAX_LINES
HEAD_ROWS = 1000


class Grid:
    """The rows of a text under one separator."""

    def __init__(self, text: Text, separator: str, below: int = 0) -> None:
        """Lines up to `below` belong to another format's own preamble."""
        check_size(text, separator)
        self.text, self.separator, self._below = text, separator, below
        self.head = list(_first(row for row in self._rows() if not row.is_comment))
        """The first rows that are no comments."""
        self.comments = [row for row in _first(self._rows()) if row.is_comment]
        """The first that are."""

    def width(self, start: int = 0) -> int:
        """The most common number of cells from this row on, or the largest of those."""
        widths = Counter(len(row.cells) for row in self.head[start:])
        return max(widths, key=lambda width: (widths[width], width), default=0)

    def below_names(self, keys: TableKeys) -> int | None:
        """If the job names columns, the row below the first that has all of those names."""
        if names := {folded(column) for column in keys.columns or () if isinstance(column, str)}:
            return next((at + 1 for at, row in enumerate(self.head) if names <= set(map(folded, row.cells))), None)
        return None

    def below_heading(self, start: int, keys: TableKeys) -> int:
        """Where the data begin if they seem to at `start`, and the job says that they have a heading."""
        lacking = self.width(start) - len(self.head[start - 1].cells) if start else 2
        is_short = lacking == 1 and keys.row_names is not False and not numbers_columns(self.head[start].cells)
        is_prose = lacking < 0 and self.separator == " "
        return start if (lacking <= 0 and not is_prose) or is_short else start + 1

    def has_corner(self, at: int) -> bool:
        """Whether a row with numbers in it is a heading all the same, as the row names below its corner show."""
        first, below = self.head[at].cells, [row.cells[0] for row in self.head[at + 1 :]]
        if not below or not all(below):
            return False
        if numbers_columns(first):
            return len(first) == self.width(at + 1) - 1 and counts_up(below, [0]) and self.separator == " "
        names = [cell for cell in first if not UNNAMED.fullmatch(cell)]
        is_mirrored = (
            names[: len(below)] == below and len(set(names)) == len(names) and not any(map(is_fraction, names))
        )
        is_named = numbers_columns(names) or is_mirrored or not any(map(is_number, below))
        return bool(UNNAMED.fullmatch(first[0])) and is_named

    def table(self, start: int, keys: TableKeys, has_labels: bool = False) -> Table:
        """The table whose data begin with `head[start]`. With `has_labels`, text is data and shows no row names."""
        if start >= len(self.head):
            raise self.text.error(self.head[-1].line if self.head else None, "has no rows of data")
        table = self._body(start, keys)
        above = table.titles[-1] if start and not table.titles[-1].cells[0].lower().startswith("sep=") else None
        if above and keys.header is not False:
            self._compare(table, above, start, has_labels)
        if not table.heading and not keys.header:
            self._take_comment(table, start)
        if len(table.lines) > 1 or table.heading:
            for at in reversed(range(len(table.columns))):
                if not any(table.columns[at]) and not (table.heading and table.heading.cells[at]):
                    table.drop_column(at)
        self._take_row_names(table, start)
        if not table.columns:
            raise self.text.error(table.lines[0], "holds the names of rows and nothing else; is row_names right?")
        return table

    def _rows(self) -> Iterator[Row]:
        return (row for row in rows(self.text, self.separator) if row.line > self._below)

    def _body(self, start: int, keys: TableKeys) -> Table:
        cells: list[str] = []
        comments, lines, sizes, first = [], array("q"), array("q"), self.head[start].line
        for row in self._rows():
            if row.is_comment:
                comments.append(row)
            elif row.line >= first:
                cells += row.cells
                lines.append(row.line)
                sizes.append(len(row.cells))
        widths, widest = np.array(sizes), max(sizes)
        if widest * len(widths) > MAX_CELLS:
            raise self.text.error(lines[widths.argmax()], f"has {widest:,} cells, far more than other rows; mend it")
        if len(cells) < widest * len(widths):
            padded = np.full((len(widths), widest), "", object)
            padded[np.arange(widest) < widths[:, None]] = cells
            cells = padded.ravel().tolist()
        columns = [cells[at::widest] for at in range(widest)]
        return Table(self.text, self.separator, keys, columns, np.array(lines), widths, self.head[:start], comments)

    def _compare(self, table: Table, above: Row, start: int, has_labels: bool) -> None:
        """Make the row above the data their heading, if it fits them."""
        names, width, keys = above.cells, self.width(start), table.keys
        if len(names) == width - 1 and keys.row_names is not False:
            if keys.row_names or self._lacks_corner(table, above, start, has_labels):
                names = ["", *names]
        elif 1 < len(names) < width and self.separator != " " and ", " not in above.source:
            table.doubts["header"] = (
                f"Line {above.line} is read as a title, but may be a heading of {len(names)} columns above rows of "
                f"{width} cells, as when decimal commas are not quoted. Mend the file, or set `header: false`."
            )
        is_prose = len(names) > width and self.separator == " " and not keys.header
        if len(names) < width or is_prose:
            return
        if len(table.columns) > len(names):
            at = int((table.widths > len(names)).argmax())
            problem = f"has {table.widths[at]} cells, but the heading on line {above.line} has {len(names)}"
            raise self.text.error(table.lines[at], f"{problem}; mend the row")
        if len(names) * len(table.lines) > MAX_CELLS:
            raise self.text.error(above.line, f"has {len(names):,} cells, far more than the rows below; mend it")
        table.columns += [[""] * len(table.lines) for _ in names[len(table.columns) :]]
        table.heading = table.titles.pop()._replace(cells=names)

    def _lacks_corner(self, table: Table, above: Row, start: int, has_labels: bool) -> bool:
        """Whether a row that is one cell short is a heading with no cell for the row names. It may be a title."""
        first = table.columns[0]
        if len(set(first)) < len(first):
            return False
        if not any(map(is_number, first)):
            return not has_labels
        if not all(map(str.isdecimal, first)):
            return False
        if self._quotes_first_cell(start, alone=not has_labels):
            return True
        has_decimal_commas = self.separator == "," and not any("." in row.source for row in self.head[start:])
        is_heading = len(above.cells) > 2 if has_labels else len(above.cells) > 1 and self.separator != " "
        if ((is_heading and counts_up(first)) or numbers_columns(above.cells)) and not has_decimal_commas:
            return True
        names = [whole_number(cell) or 0 for cell in first]  # of a frame that was filtered or sorted, if not in order
        if not (counts_up(first) or (len(names) > 1 and (names == sorted(names) or max(names) == len(names)))):
            return False
        table.doubts["row_names"] = (
            f"Line {above.line} is read as a title, but may be a heading that is one column name short, as R writes it "
            "above row names. Set `row_names: true` if the first column is such, or else `row_names: false`."
        )
        return False

    def _quotes_first_cell(self, start: int, alone: bool) -> bool:
        """R quotes the names of rows, even when they are numbers, and does not quote numbers."""
        row = self.head[start]
        is_plain = any(
            is_number(cell) and f'"{cell}"' not in row.source.replace(f'"{row.cells[0]}"', "", 1)
            for cell in row.cells[1:]
        )
        return row.source.lstrip().startswith('"') and (is_plain or not alone)

    def _take_comment(self, table: Table, start: int) -> None:
        """numpy.savetxt writes the heading as a comment."""
        title = table.titles[-1].line if table.titles else 0
        above = [row for row in self.comments if title < row.line < self.head[start].line]
        for comment in reversed(above):
            names = commented_names(comment, len(table.columns))
            is_prose = any(" " in name for name in names) and (len(names) == 1 or ", " in comment.source)
            if len(names) == len(table.columns) and not is_prose and not any(map(is_number, names)):
                table.comments.remove(comment)
                table.heading = comment._replace(cells=names)
                return

    def _take_row_names(self, table: Table, start: int) -> None:
        if table.keys.row_names is False:
            return
        heading = table.heading
        if heading is None or heading.is_comment:
            is_named = len(table.lines) > 1 and counts_up(table.columns[0]) and self._quotes_first_cell(start, True)
            unnamed = int(is_named and heading is None and table.text.sheet is None)
        else:
            unnamed = next((at for at, name in enumerate(heading.cells) if not UNNAMED.fullmatch(name)), 1)
            is_odd = unnamed and (heading.cells[:unnamed].count("") > 1 or any(map(is_fraction, table.columns[0])))
            if is_odd and table.keys.row_names is None:
                table.doubts["row_names"] = (
                    f"Line {heading.line} gives no column name to {counted(unnamed, 'column')} on the left, left out "
                    "as row names. Set `row_names: true` if that is right, or else `row_names: false`."
                )
        for _ in range(max(unnamed, bool(table.keys.row_names))):
            table.row_names = table.drop_column(0)


def _first(table: Iterator[Row]) -> Iterator[Row]:
    """Enough rows to tell a layout by. Wide ones need fewer."""
    cells = 0
    for count, row in enumerate(islice(table, HEAD_ROWS)):
        if cells > 100 * HEAD_ROWS and count > 20:
            return
        cells += len(row.cells)
        yield row


def check_size(text: Text, separator: str) -> None:
    """Refuse a text that is too long to be a table, before a cell of it takes memory."""
    content = text.content
    if content.count("\n") > MAX_LINES:
        raise text.error(None, f"has more lines than the limit of {MAX_LINES:,}; is it the right file?")
    cells = content.count(separator) + content.count("\n")
    if separator == " " and len(content) > 2 * MAX_CELLS:
        cells = 0
        for start in range(0, len(content), MIB):
            if (cells := cells + len(content[start : start + MIB].split())) > MAX_CELLS:
                break
    elif separator == " ":
        return
    if cells > MAX_CELLS:
        raise text.error(None, f"has more cells than the limit of {MAX_CELLS:,}; is it the right file?")


def commented_names(comment: Row, width: int) -> list[str]:
    """The cells of a comment without its mark, unless that is the name of a column, as in `#,source,target`."""
    first, *others = comment.cells
    if first == "#" and len(comment.cells) == width and not comment.source.lstrip().startswith("# "):
        return comment.cells
    return [name, *others] if (name := first.lstrip("# ")) else others
