"""Rows and numbers of delimited text, as programs and spreadsheets write them."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.formats.text import Text, shown

# In order of precedence: a comma may be a decimal mark beside any of those before it.
SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "vertical bars", ",": "commas", " ": "spaces"}
FORMULA_ERROR = re.compile(r"(#N/A|#[A-Z/0]+[!?])(?=\s*([;\t|,]|$)|\s+[-\d#])")
TEXT = re.compile(r"[^\W\d_]|\d{1,4}[-/.]\d\d?[-/.]\d|\d\d?[-. ]+[^\W\d_]{3,}[-., ]+\d|\d\d?:\d\d")
"""The start of a word, a date or a time. A number with a unit, such as 5% or $3, is none of those."""
MISSING = {"nan", "na", "n/a", "#n/a", "<na>", "null", "none", "inf", "-", "?"}

_MINUS = "\N{MINUS SIGN}"
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE_FLOAT = re.compile(r"-?\d+([.,]0*|([.,]\d*)?[eE]\+\d+)")
_FILLED_LINE = re.compile(r"^[^\S\n]*+[^\s#].*", re.MULTILINE)
_TUPLE = r"\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)"  # nested up to three deep
_SEPARATOR_MASK, _QUOTE_MASK = "\ud800", "\ud801"  # lone surrogates, which no decoded text holds
_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 10_000
_WORD = re.compile(r'"([^"]*)"|(\S+)')


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False
    source: str = ""
    """The line as it was written."""


def rows(text: Text, separator: str) -> Iterator[Row]:
    """Yield the rows that hold anything, with trimmed cells and without empty ones at the end."""
    for line, content in _records(text.content, separator):
        # What a spreadsheet leaves of a failed formula only looks like a comment.
        is_comment = "#" in content and content.lstrip().startswith("#") and not FORMULA_ERROR.match(content.lstrip())
        try:
            cells = split(content, separator)
        except csv.Error:
            raise text.error(line, "has a quote that is not closed, or an overlong cell; mend that cell") from None
        if cells:
            yield Row(line, cells, is_comment, content)


def _records(content: str, separator: str) -> Iterator[tuple[int, str]]:
    """The numbered lines. One that ends within a quoted cell is joined with those that complete the cell."""
    left_open = re.compile(rf'(?!\s*#)(?:(?:"(?:[^"]|"")*+"|[^"{separator}]*+)[{separator}])*+"(?:[^"]|"")*+')
    closing = re.compile(rf'(?:[^"]|""){{0,{_SAMPLE_WIDTH}}}+"(?=[{separator}\n]|\Z)[^\n]*\n?')
    place, line = 0, 1
    while place < len(content):
        end, breaks = content.find("\n", place) + 1 or len(content), 0
        record = content[place:end]
        while '"' in record and breaks < _SAMPLE_LINES and left_open.fullmatch(record):
            if not (rest := closing.match(content, end)):
                break
            end, breaks = rest.end(), breaks + rest[0].count("\n")
            record = f"{record[:-1]} " + rest[0][:-1].replace("\n", " ") + rest[0][-1]
        yield line, record
        place, line = end, line + 1 + breaks


def sample(text: Text) -> list[str]:
    """The first lines that are neither blank nor comments, from which to tell the separator."""
    lines = (found[0][:_SAMPLE_WIDTH] for found in islice(_FILLED_LINE.finditer(text.content), _SAMPLE_LINES))
    return [line.rstrip("\n") for _, line in _records("\n".join(lines), "".join(SEPARATORS))]


def split(line: str, separator: str) -> list[str]:
    """Double quotes keep a cell whole. So do the brackets of a Python tuple or dict, which NetworkX does not quote."""
    if "(" not in line and "}" not in line:
        return _split_quoted(line, separator)
    masked = _bracketed(separator, line.rstrip(f"{separator} \t\n").endswith("}")).sub(
        lambda found: found[0].replace(separator, _SEPARATOR_MASK).replace('"', _QUOTE_MASK), line
    )
    cells = _split_quoted(masked, separator)
    return [cell.replace(_SEPARATOR_MASK, separator).replace(_QUOTE_MASK, '"').strip() for cell in cells]


@cache
def _bracketed(separator: str, ends_in_dict: bool) -> re.Pattern[str]:
    mark = r"\s" if separator == " " else re.escape(separator)
    padding = "" if separator == " " else " ?"
    cell = _TUPLE + (r"|\{['\"].*\}" if ends_in_dict else "")
    return re.compile(rf"(?:^|(?<={mark})){padding}(?:{cell})(?={padding}(?:{mark}|$))")


def _split_quoted(line: str, separator: str) -> list[str]:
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


def whole_number(cell: str) -> int | None:
    """Read 7, or 7.0 and 7e+00 as array libraries write it."""
    try:
        return int(cell) if "_" not in cell else None
    except ValueError:
        value = float(cell.replace(",", ".")) if _WHOLE_FLOAT.fullmatch(cell) else 0.5
        return int(value) if value.is_integer() else None


def is_fraction(cell: str) -> bool:
    """Whether a cell is a finite number that is not whole, and so is unlikely to be a name."""
    return "_" not in cell and is_number(cell) and float(cell.replace(",", ".").replace(_MINUS, "-")) % 1 > 0


def is_text(column: Sequence[str]) -> bool:
    """Whether a column is empty or holds words. One with a single number is not such, and its words are faults."""
    known = [cell for cell in column if cell and cell.lower() not in MISSING]
    has_number = any(is_number(cell) or cell.lower() in ("true", "false") for cell in known)
    return not any(column) or (not has_number and any(map(TEXT.match, known)))


def counts_up(cells: Sequence[str], starts: Sequence[int] = (0, 1)) -> bool:
    """Whether cells read 0, 1, 2 and so on, or 1, 2, 3, as the numbers that programs give to rows and columns."""
    return bool(cells) and any(all(cell == str(at) for at, cell in enumerate(cells, start)) for start in starts)


def is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", ".").replace(_MINUS, "-"))
    except ValueError:
        return False
    return True


def numbers(text: Text, cells: Sequence[str], lines: Ints, separator: str, decimal: str | None = None) -> Floats:
    """Read finite numbers that all use one decimal mark: `point`, `comma`, or whichever they show.

    `lines` holds the line of each cell.
    """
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
    if decimal:
        if (other := "," if decimal == "point" else ".") in joined:
            at = next(at for at, cell in enumerate(cells) if other in cell)
            problem = f"{shown(cells[at])} has no decimal {decimal}, as the key decimal says"
            raise text.error(lines[at], f"{problem}; drop any thousands separators")
        return values
    # Semicolons go with decimal commas, and other separators with points. The other mark may group thousands.
    unusual = "." if separator == ";" else ","
    if unusual in joined and all(_MAYBE_THOUSANDS.fullmatch(cell) for cell in cells if unusual in cell):
        at = next(at for at, cell in enumerate(cells) if unusual in cell)
        whole, mend = cells[at].replace(unusual, ""), f"`decimal: {'point' if unusual == '.' else 'comma'}`"
        problem = f"{shown(cells[at])} is ambiguous: it may mean {values[at]} or {whole}"
        raise text.error(lines[at], f"{problem}; set {mend} for the first, or drop the thousands separators")
    return values
