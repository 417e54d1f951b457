"""Rows and numbers of delimited text, as programs and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.formats.text import Text, shown

# In order of precedence: a comma may be a decimal mark beside any of those before it.
SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "vertical bars", ",": "commas", " ": "spaces"}

_MINUS = "\N{MINUS SIGN}"
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMULA_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


def rows(text: Text, separator: str) -> Iterator[Row]:
    """Yield the rows that hold anything, with trimmed cells and without empty ones at the end."""
    for line, content in enumerate(text.lines(), 1):
        try:
            cells = split(content, separator)
        except csv.Error:
            raise text.error(line, "has a quote that is not closed, or an overlong cell; mend that cell") from None
        if cells:
            yield Row(line, cells, content.lstrip().startswith("#"))


def rows_of_numbers(text: Text, separator: str) -> list[Row]:
    """The rows that are no comments. What a spreadsheet leaves of a failed formula only looks like one."""
    return [row for row in rows(text, separator) if not row.is_comment or _FORMULA_ERROR.fullmatch(row.cells[0])]


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        if separator == " ":
            return line.split()
        cells = line.split(separator)
    elif separator == " ":
        cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", ".").replace(_MINUS, "-"))
    except ValueError:
        return False
    return True


def numbers(text: Text, cells: Sequence[str], lines: Sequence[int], separator: str) -> Floats:
    """Read finite numbers that all use one decimal mark. `lines` holds the line of each cell."""
    joined = "".join(cells)
    spelled = cells
    if "," in joined or _MINUS in joined:
        spelled = [cell.replace(",", ".").replace(_MINUS, "-") for cell in cells]
    try:
        values = np.fromiter(map(float, spelled), np.float64, len(cells))
    except ValueError:
        at = next(at for at, cell in enumerate(cells) if not is_number(cell))
        found = shown(cells[at]) if cells[at] else "an empty cell"
        raise text.error(lines[at], f"expected a number such as -1234.5, got {found}") from None
    if not np.isfinite(values).all():
        at = int(np.argmin(np.isfinite(values)))
        raise text.error(lines[at], f"expected a finite number, got {shown(cells[at])}")

    if "," in joined and "." in joined:
        comma, point = (next(at for at, cell in enumerate(cells) if mark in cell) for mark in ",.")
        problem = f"{shown(cells[comma])} has a comma, but {shown(cells[point])} on line {lines[point]} has a point"
        raise text.error(lines[comma], f"{problem}; use one decimal mark, and no thousands separators")
    # Semicolons go with decimal commas, and other separators with points. The other mark may group thousands.
    unusual = "." if separator == ";" else ","
    if unusual in joined and all(_MAYBE_THOUSANDS.fullmatch(cell) for cell in cells if unusual in cell):
        at = next(at for at, cell in enumerate(cells) if unusual in cell)
        whole = cells[at].replace(unusual, "")
        problem = f"{shown(cells[at])} is ambiguous: it may mean {values[at]} or {whole}"
        raise text.error(lines[at], f"{problem}; write {cells[at]}0 for the first, or drop the thousands separators")
    return values
