"""Which mark separates the cells of a table. The hard case is the comma, which may be a decimal mark instead."""

import re
from collections import Counter

from sym_dist.formats.tables.keys import TableKeys
from sym_dist.formats.tables.rows import SEPARATORS, TEXT, is_number, sample, split
from sym_dist.formats.text import Text

NOT_TWO_NUMBERS = re.compile(r"-0,|.*,0\d|[-+]?\d,\d+[eE]")
"""What nobody writes for two numbers, but anybody for one with a decimal comma."""

_TORN = re.compile(r'[,;|].*|.*,|[-+\d.eE]*+([\s;|,"]++[-+\d.eE]*+)++')


def separators(text: Text, keys: TableKeys) -> list[str]:
    """Those that a text may have, in order of precedence."""
    if text.sheet is not None:
        return ["\t"]
    if (stated := re.match(r"sep=(.)\s*\n", text.content, re.I)) and stated[1] in SEPARATORS:
        return [stated[1]]
    has_commas = keys.decimal != "comma" or '","' in text.content or re.search(r',"[-\d]|\d",', text.content)
    return [mark for mark in SEPARATORS if mark != "," or has_commas]


def number_separator(text: Text, keys: TableKeys) -> str:
    """For a table that is mostly numbers: the one that leaves them whole, and then fits a heading to them."""
    lines, marks = sample(text), separators(text, keys)
    if len(marks) == 1:
        return marks[0]
    if mark := _single_column(lines, keys):
        return mark
    most = sum(bool(re.search(r"\d", line)) for line in lines)

    def score(mark: str) -> tuple[int, ...]:
        # Spaces would hide an empty cell between tabs.
        table = [split(line, mark) for line in lines if mark != " " or "\t\t" not in f"\t{line}"]
        widths = Counter(len(cells) for cells in table if len(cells) > 1 and _keeps_numbers(cells))
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        is_headed = any(len(cells) == width > 0 and not any(map(is_number, cells)) for cells in table[:20])
        cuts_decimals = mark == "," and count > 0 and all(re.search(r"\s-?\d+,\d", line) for line in lines[-count:])
        is_used = any(len(cells) > 1 for cells in table[-1:])
        return count > 0 and 2 * count >= most, is_headed, not cuts_decimals, count, is_used

    return max(marks, key=score)


def _single_column(lines: list[str], keys: TableKeys) -> str | None:
    """A separator that leaves each line whole, if they are one column of numbers below any words."""
    start = next((at for at, line in enumerate(lines) if not TEXT.match(line.strip(' "'))), len(lines))
    body = [line.strip(" ") for line in lines[start:]]
    cells = [line.rstrip(";\t|, ") for line in body]
    if not body or not all(is_number(cell.strip('"')) for cell in cells):
        return None
    if all(line[-1] == body[0][-1] for line in body) and body[0][-1] in ";\t|,":
        return body[0][-1]
    commas = ["," in cell and '"' not in cell for cell in cells]
    has_one_name = start > 0 and len(split(lines[start - 1], ",")) == 1
    is_shown = has_one_name and (not all(commas) or any(map(NOT_TWO_NUMBERS.match, cells)))
    return "\t" if not any(commas) or keys.decimal == "comma" or (is_shown and keys.decimal is None) else None


def _keeps_numbers(cells: list[str]) -> bool:
    """Whether a row has a number, and none that is cut in two or joined to its neighbour."""
    is_torn = any(_TORN.fullmatch(cell) and (cell != cell.strip(",") or not is_number(cell)) for cell in cells)
    return any(map(is_number, cells)) and not is_torn
