"""The rows `i j weight` that CSV, Gset and COO files share. Each line is read, reported in a note, or refused."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.formats.models.network import counted
from sym_dist.formats.tables.rows import SEPARATORS, Row, is_number, numbers, rows, split
from sym_dist.formats.text import Text, shown

_END_NAME = re.compile(
    r"[ijuv]|source|target|src|dst|from|to|head|tail|row|col|column|(node|site|spin|vertex|var|variable|id)[12abij]"
)
_WEIGHT_NAME = re.compile(r"w|wij|jij|(edge)?weights?|coupling|bias|value|strength")
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class EdgeRows:
    text: Text
    names: list[str]  # each label once, as it is spelled, in order of appearance
    pairs: Ints  # [rows, 2], indices into `names`
    weights: Floats
    lines: Ints
    notes: list[str]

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


def whole_number(cell: str) -> int | None:
    """Read 7, or 7.0 and 7e+00 as array libraries write it."""
    try:
        return int(cell) if "_" not in cell else None
    except ValueError:
        value = float(cell.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]0*|([.,]\d*)?[eE]\+\d+)", cell) else 0.5
        return int(value) if value.is_integer() else None


def find_separator(text: Text) -> str:
    """The separator under which most of the first lines are edges, or failing that, have several cells."""
    sample = [line[:1000] for line in islice((line for line in text.lines() if _has_data(line)), _SAMPLE_LINES)]

    def score(separator: str) -> tuple[int, ...]:
        table = [split(line, separator) for line in sample]
        wide = [cells for cells in table if len(cells) >= 3]
        is_headed = any(header_columns(cells) for cells in wide[:5])
        return is_headed, sum(map(is_edge, wide)), len(wide), sum(len(cells) == 2 for cells in table)

    return max(SEPARATORS, key=score)


def _has_data(line: str) -> bool:
    return line.strip()[:1] not in ("", "#")


def is_edge(cells: list[str]) -> bool:
    return len(cells) == 3 and is_number(cells[2])


def header_columns(cells: list[str]) -> tuple[int, int, int] | None:
    """The columns of i, j and the weight, if these cells name them."""
    if any(map(is_number, cells)):
        return None
    names = ["jij" if cell == "J" and "j" in cells else re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    ends = [at for at, name in enumerate(names) if _END_NAME.fullmatch(name)]
    weights = [at for at, name in enumerate(names) if _WEIGHT_NAME.fullmatch(name)]
    if len(cells) == 3 and len(ends) == 2:
        weights = [3 - sum(ends)]
    elif len(cells) == 3 and weights == [2]:
        ends = [0, 1]
    return (ends[0], ends[1], weights[0]) if len(ends) == 2 and len(weights) == 1 else None


def read_edge_rows(text: Text, separator: str, table: Iterable[Row] | None = None) -> EdgeRows:
    """Read an optional title and header, then edges to the end. `table` is what is left of a file partly read."""
    remaining = rows(text, separator) if table is None else iter(table)
    titles, header, first_rows = _preamble(remaining, separator)
    columns = header_columns(header.cells) if header else None
    first, second, weight = columns or (0, 1, 2)
    fewest, most = max(first, second, weight) + 1, len(header.cells) if header else 3

    index: dict[str, int] = {}
    ends, lines, weights = array("q"), array("q"), []
    comments = 0
    for line, cells, is_comment in chain(first_rows, remaining):
        if is_comment:
            if fewest <= len(cells) <= most and is_number(cells[weight]) and cells[0][1:2] not in ("", " "):
                problem = f"{shown(cells[0])} may be a label or start a comment; quote it, or put a space after the #"
                raise text.error(line, problem)
            comments += 1
        elif fewest <= len(cells) <= most and cells[first] and cells[second]:
            ends.append(index.setdefault(cells[first], len(index)))
            ends.append(index.setdefault(cells[second], len(index)))
            weights.append(cells[weight])
            lines.append(line)
        else:
            expected = f"expected two labels and a weight, in {most} columns separated by {SEPARATORS[separator]}"
            raise text.error(line, f"{expected}, got {shown(cells)}")

    notes = [*text.notes(), f"Columns are separated by {SEPARATORS[separator]}."]
    # Without a header to mark where the edges begin, a damaged first edge must not pass for a title.
    for title in [] if header else titles:
        if not (index and _is_prose(title, separator)) or len(title.cells) == 3 or index.keys() & title.cells[:2]:
            problem = f"{shown(title.cells)} is neither an edge nor a known header"
            raise text.error(title.line, f"{problem}; write i,j,weight, or start a title with #")
    notes += title_notes(titles, separator) + _header_notes(header, (first, second, weight))
    if comments:
        notes.append(f"Skipped {counted(comments, 'comment line')}.")
    if any("," in cell for cell in weights):
        notes.append("Weights have decimal commas.")
    pairs = np.array(ends, np.int64).reshape(-1, 2)
    return EdgeRows(text, list(index), pairs, numbers(text, weights, lines, separator), np.array(lines), notes)


def _preamble(table: Iterator[Row], separator: str) -> tuple[list[Row], Row | None, list[Row]]:
    """Read up to the header or the first edge. Returns the titles, the header, and the other rows taken."""
    titles: list[Row] = []
    taken: list[Row] = []
    header = None
    for row in table:
        if row.is_comment:
            # numpy.savetxt writes the header as a comment.
            names = row.cells[1:] if row.cells[0] == "#" else [row.cells[0].lstrip("# "), *row.cells[1:]]
            if len(names) == 3 and header_columns(names):
                header = Row(row.line, names)
            else:
                taken.append(row)
        elif header_columns(row.cells):
            return titles, row, taken
        elif header or is_number(row.cells[0]) or is_edge(row.cells):
            return titles, header, [*taken, row]
        else:
            titles.append(row)
    return titles, header, taken


def _is_prose(row: Row, separator: str) -> bool:
    """Whether a row can only be prose: it has no weight, and is no edge under any separator."""
    line = separator.join(row.cells)[:1000]
    if separator != " " and any(map(is_number, row.cells[2:])):
        return False
    return not any(is_edge(split(line, other)) for other in SEPARATORS)


def title_notes(titles: list[Row], separator: str) -> list[str]:
    if not titles:
        return []
    where = f"Line {titles[0].line} is" if len(titles) == 1 else f"Lines {titles[0].line} to {titles[-1].line} are"
    return [f"{where} a title: {shown(separator.join(titles[0].cells))}."]


def _header_notes(header: Row | None, columns: tuple[int, int, int]) -> list[str]:
    if not header:
        return ["No header names the columns, so they are i, j and the weight, in that order."]
    first, second, weight = (shown(header.cells[at]) for at in columns)
    notes = [f"Line {header.line} is the header: edges join {first} and {second}, with the weight in {weight}."]
    if unused := [cell for at, cell in enumerate(header.cells) if at not in columns]:
        notes.append(f"These columns are not used: {', '.join(map(shown, unused))}.")
    return notes
