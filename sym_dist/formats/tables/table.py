"""A table of text, parted into its titles, heading, row names and columns. A `Grid` makes one."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.formats.tables.keys import TableKeys
from sym_dist.formats.tables.rows import (
    SEPARATORS,
    Row,
    counts_up,
    is_text,
    numbers,
)
from sym_dist.formats.text import Text, counted, listed, shown

UNNAMED = re.compile(r"|Unnamed: ?\d+(\.\d+)?|\.\.\.1")
"""The heading of an index as pandas and R write it, and as they fill it in when they read such a file."""
INDEX_NAME = re.compile(r"#|(edge|link|row|e)?[\W_]?(id|index|idx|key|no|nr|number)\.?|row[\W_]?names?|level_0", re.I)


@dataclass
class Table:
    text: Text
    separator: str
    keys: TableKeys
    columns: list[list[str]]
    """Without the names of the rows. A short row is filled with empty cells."""
    lines: Ints
    widths: Ints
    """How many cells each row had in these columns."""
    titles: list[Row]
    comments: list[Row]
    heading: Row | None = None
    """With one cell for each column."""
    row_names: list[str] | None = None
    doubts: dict[str, str] = field(default_factory=dict)
    """By the key that settles each."""

    def place(self, column: str | int) -> int:
        """Of a column, given by its name or by its number from 0."""
        names = self.heading.cells if self.heading else []
        if isinstance(column, int):
            if column < len(self.columns):
                return column
            problem = f"has {counted(len(self.columns), 'column')}, and so none with the number {column}"
            raise self.text.error(None, f"{problem}; columns count from 0, after any row names")
        found = [at for at, name in enumerate(names) if name == column]
        found = found or [at for at, name in enumerate(names) if folded(name) == folded(column)]
        if len(found) == 1:
            return found[0]
        if not self.heading:
            raise self.text.error(None, f"has no heading that names the column {shown(column)}; give its number")
        problem = f"has {counted(len(found), 'column') if found else 'no column'} named {shown(column)}"
        raise self.text.error(self.heading.line, f"{problem}; the heading has {listed(names, 20)}")

    def places(self) -> list[int]:
        """Of the columns that the job names, or else of all but those of text."""
        if self.keys.columns is not None:
            return [self.place(column) for column in self.keys.columns]
        return [at for at, column in enumerate(self.columns) if not is_text(column)] or [0]

    def row(self, at: int) -> list[str]:
        return [column[at] for column in self.columns[: self.widths[at]]]

    def numbers(self, places: Sequence[int]) -> Floats:
        """[row, column], of these columns."""
        chosen = [self.columns[at] for at in places]
        cells = chosen[0] if len(chosen) == 1 else list(chain.from_iterable(zip(*chosen, strict=True)))
        values = numbers(self.text, cells, np.repeat(self.lines, len(chosen)), self.separator, self.keys.decimal)
        return values.reshape(len(self.lines), len(chosen))

    def check_rectangle(self, advice: str = "mend or remove the row") -> None:
        if (is_odd := self.widths != self.widths[0]).any():
            at = int(is_odd.argmax())
            problem = f"has {self.widths[at]} numbers, but line {self.lines[0]} has {self.widths[0]}"
            raise self.text.error(self.lines[at], f"{problem}; {advice}")

    def notes(self, numeric: Sequence[int]) -> list[str]:
        """An account of everything that is not data. `numeric` are the columns that were read as numbers."""
        notes = self.text.notes()
        if self.text.sheet is None and (len(self.columns) > 1 or self.row_names):
            notes.append(f"Columns are separated by {SEPARATORS[self.separator]}.")
        notes += title_notes(self.titles)
        if self.heading:
            notes.append(f"Line {self.heading.line} is the header: {listed(self.heading.cells)}.")
        if self.row_names:
            notes.append(f"The first column names the rows ({listed(self.row_names, 2)}), and is not data.")
        if self.comments:
            notes.append(f"Skipped {counted(len(self.comments), 'comment line')}.")
        if any("," in "".join(self.columns[at]) for at in numeric):
            notes.append("Numbers have decimal commas.")
        return notes

    def unused_notes(self, used: Sequence[int]) -> list[str]:
        names = self.heading.cells if self.heading else range(len(self.columns))
        unused = [names[at] for at in sorted(set(range(len(self.columns))) - set(used))]
        return [f"These columns are not used: {listed(unused)}."] if unused else []

    def doubt_first_row(self) -> None:
        if not self.heading and len(self.lines) > 1 and numbers_columns(self.row(0)):
            self.doubts["header"] = (
                f"Line {self.lines[0]} is read as data, but {', '.join(self.row(0)[:4])} may be the heading that "
                "pandas gives to columns with no names. Set `header: true` if it is, or else `header: false`."
            )

    def drop_column(self, at: int) -> list[str]:
        self.widths = self.widths - (self.widths > at)
        if self.heading:
            self.heading = self.heading._replace(cells=self.heading.cells[:at] + self.heading.cells[at + 1 :])
        return self.columns.pop(at)


def numbers_columns(cells: Sequence[str]) -> bool:
    """Whether a row is 0, 1, 2 and so on, which is the heading of a pandas table whose columns have no names."""
    return counts_up(cells, [0])


def folded(name: str) -> str:
    """One spelling for all that a reader would take for the same name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def title_notes(titles: Sequence[Row]) -> list[str]:
    if not titles:
        return []
    where = f"Line {titles[0].line} is" if len(titles) == 1 else f"Lines {titles[0].line} to {titles[-1].line} are"
    return [f"{where} a title: {shown(titles[0].source.strip())}."]
