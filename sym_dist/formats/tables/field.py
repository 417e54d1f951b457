"""A lattice's external field, one number per site, from delimited text or a .npy file."""

import io
import math
import warnings
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.formats.tables.rows import SEPARATORS, Row, is_number, numbers, rows_of_numbers
from sym_dist.formats.text import Text, decode, read_bytes, shown


def read_field(path: Path, shape: tuple[int, ...]) -> Floats:
    """Read finite numbers in the lattice's shape. In text, each row runs along the last axis."""
    data = read_bytes(path)
    if data.startswith(npy.MAGIC_PREFIX) or path.suffix.lower() == ".npy":
        return _from_npy(data, str(path), tuple(shape))
    text = decode(data, str(path))
    body = "".join(line for line in text.lines() if not line.lstrip().startswith("#"))
    last_line = body.rstrip().rpartition("\n")[2]
    # "1,5" is one number or two. At most one reading fits the shape, so try each, the likeliest first.
    separators = sorted((mark for mark in SEPARATORS if mark in body or mark == " "), key=lambda m: m not in last_line)
    errors = []
    for separator in separators:
        try:
            return _from_text(text, separator, tuple(shape))
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _from_text(text: Text, separator: str, shape: tuple[int, ...]) -> Floats:
    table = rows_of_numbers(text, separator)
    # Passing over titles loses nothing unnoticed, because what remains must fill the shape exactly.
    start = next((at for at, row in enumerate(table) if not _is_heading(row)), len(table))
    headings, table = table[:start], table[start:]
    if not table:
        raise text.error(headings[0].line if headings else None, f"holds no row of numbers; {_layout(shape)}")
    if headings and not headings[-1].cells[0] and len(headings[-1].cells) == len(table[0].cells) > 1:
        table = [Row(row.line, row.cells[1:]) for row in table]  # row names below an empty corner, as from pandas or R

    cells = [cell for row in table for cell in row.cells]
    values = numbers(text, cells, [row.line for row in table for _ in row.cells], separator)
    height, width = len(table), len(table[0].cells)
    for row in table:
        if len(row.cells) != width:
            problem = f"has {len(row.cells)} numbers, but line {table[0].line} has {width}"
            raise text.error(row.line, f"{problem}; {_layout(shape)}")
    if (height, width) != (math.prod(shape[:-1]), shape[-1]) and (width, (height,)) != (1, shape):
        below = f" below the heading {shown(separator.join(headings[-1].cells))}" if headings else ""
        hint = ""
        if height > 1 and values[:width].tolist() == list(range(width)):
            hint = "; if this line numbers the columns, remove it"
        problem = f"has {height} x {width} numbers (rows x columns){below}"
        raise text.error(table[0].line, f"{problem}; {_layout(shape)}{hint}")
    return values.reshape(shape)


def _is_heading(row: Row) -> bool:
    """A title or column names: mostly words, or an empty corner and then 0, 1, 2, ..."""
    if row.cells == ["", *map(str, range(len(row.cells) - 1))]:
        return True
    starts_with_word = row.cells[0][:1].isalpha() and not is_number(row.cells[0])
    return starts_with_word or 2 * sum(map(is_number, row.cells)) < len(row.cells)


def _layout(shape: tuple[int, ...]) -> str:
    needs = f"a lattice of shape {list(shape)} needs"
    if len(shape) == 1:
        return f"{needs} one row or one column of {shape[0]}"
    if len(shape) == 2:
        return f"{needs} {shape[0]} rows of {shape[1]}"
    blocks = f"{shape[0]} blocks of {shape[1]} rows, one below the other"
    return f"{needs} {math.prod(shape[:-1])} rows of {shape[-1]}, as {blocks}"


def _from_npy(data: bytes, name: str, shape: tuple[int, ...]) -> Floats:
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            found, fortran_order, dtype = read_header(stream)
    except (ValueError, TypeError, SyntaxError, TokenError, LookupError, RecursionError, MemoryError):
        raise InputError(f"{name}: is not a valid .npy file; write it with numpy.save") from None
    if dtype.kind not in "biuf":
        raise InputError(f"{name}: holds values of type {dtype}; save an array of real numbers")
    if found != shape:
        raise InputError(f"{name}: has shape {list(found)}, but the lattice has shape {list(shape)}; make them agree")
    size, expected = len(data) - stream.tell(), math.prod(shape) * dtype.itemsize
    if size != expected:
        raise InputError(f"{name}: has {size:,} bytes of data where its header promises {expected:,}; save it again")
    stored = np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran_order else "C")
    with np.errstate(all="ignore"):
        values = stored.astype(np.float64, order="C")
    if not np.isfinite(values).all():
        site = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{name}: expected finite numbers, got {values[tuple(site)]} at index {site.tolist()}")
    return values
