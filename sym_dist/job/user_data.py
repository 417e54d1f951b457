"""The data of a custom model: numbers from the job, a file or an array."""

import io
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from sym_dist.arrays import Array, Floats
from sym_dist.errors import InputError
from sym_dist.formats.tables.rows import SEPARATORS, is_number, numbers, rows_of_numbers
from sym_dist.formats.text import Text, decode, read_bytes

MISSING = ("na", "n/a", "null", "none", "-", "?")


def as_array(value: Any) -> Array:
    """A copy as float64, int64 or bool, whichever kind the numbers are."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError("its rows must be equally long") from None
    if array.dtype.kind not in "biuf":
        raise ValueError("it must be a file's path, a number, or an array of real numbers")
    return array.astype({"b": "?", "f": "f8"}.get(array.dtype.kind, "i8"), order="C")


def read_data(path: Path) -> Array:
    """A .npy file, or a table of numbers with perhaps a title and headings. A single column becomes a vector."""
    content = read_bytes(path)
    if not content.startswith(npy.MAGIC_PREFIX):
        return _from_text(decode(content, str(path)))
    try:
        return as_array(np.load(io.BytesIO(content), allow_pickle=False))
    except Exception:  # a damaged header fails in many ways
        raise InputError(f"{path}: is not a .npy file of real numbers; write one with numpy.save") from None


def _from_text(text: Text) -> Floats:
    for number, line in enumerate(text.lines(), 1):
        if line.strip() == '""':  # how pandas and Python's csv write a missing value in a single column
            raise text.error(number, "has an empty value; mend or remove the row")
    body = "".join(line for line in text.lines() if not line.lstrip().startswith("#") and not line[:1].isalpha())
    separator = next((mark for mark in SEPARATORS if mark in body), " ")
    table = rows_of_numbers(text, separator)
    first = next((at for at, row in enumerate(table) if any(map(is_number, row.cells))), None)
    if first is None:
        raise text.error(None, "holds no row of numbers")
    above, table = table[:first], table[first:]
    # Nothing says how many rows there should be, so only what cannot be a damaged row is passed over.
    if above and not above[-1].cells[0]:
        raise text.error(above[-1].line, "has a column with no heading, such as row numbers; remove or name it")
    for title, below in pairwise(above):
        is_narrow = len(title.cells) < len(table[0].cells) or title.cells[0].startswith("sep=")
        if not is_narrow and below.line == title.line + 1:
            raise text.error(below.line, "holds no number, and there is a heading above it; mend or remove it")
    if above and (above[-1].is_comment or above[-1].cells[0].lower() in MISSING):
        raise text.error(above[-1].line, f"has the missing value {above[-1].cells[0]!r}; mend or remove the row")
    width = len(table[0].cells)
    for row in table:
        if len(row.cells) != width:
            raise text.error(row.line, f"has {len(row.cells)} numbers, but line {table[0].line} has {width}")
    cells, lines = zip(*((cell, row.line) for row in table for cell in row.cells), strict=True)
    values = numbers(text, cells, lines, separator)
    return values if width == 1 else values.reshape(-1, width)
