"""A lattice's external field, one number per site. The lattice's shape settles most of what a file leaves open."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.formats.files import within_memory
from sym_dist.formats.reading import Reading
from sym_dist.formats.tables.arrays import Arrays, open_table
from sym_dist.formats.tables.grid import HEAD_ROWS, Grid, check_size
from sym_dist.formats.tables.keys import TEXT_KEYS, TableKeys
from sym_dist.formats.tables.rows import Row, counts_up, is_number, sample
from sym_dist.formats.tables.separator import number_separator, separators
from sym_dist.formats.tables.table import Table, numbers_columns
from sym_dist.formats.text import Text, shown


def read_field(path: Path, shape: tuple[int, ...], keys: TableKeys) -> tuple[Floats, Reading]:
    """Read finite numbers in the lattice's shape. In a table, each row runs along the last axis."""
    with within_memory(path):
        content = open_table(path, keys.sheet)
        if isinstance(content, Arrays):
            keys.allow(str(path), content.kind, ["array"])
            name = content.choose(keys.array, "array")
            notes = (f"Read as a field of shape {list(shape)}, from {content.kind}.", *content.notes(name))
            return _from_array(content, name, shape), Reading(path.name, notes)
        keys.allow(str(path), "a table", TEXT_KEYS)
        values, table = _from_text(content, shape, keys)
    places = table.places()
    notes = (
        f"Read as a field of shape {list(shape)}, from a table.",
        *table.notes(places),
        *table.unused_notes(places),
    )
    return values, Reading(path.name, notes, tuple(doubt for key, doubt in table.doubts.items() if key == "row_names"))


def _from_array(arrays: Arrays, name: str, shape: tuple[int, ...]) -> Floats:
    found = arrays.real(name).shape
    if found != shape and (arrays.has_vectors or (found, len(shape)) not in (((1, *shape), 1), ((*shape, 1), 1))):
        problem = f"has shape {list(found)}, but the lattice has shape {list(shape)}"
        raise InputError(f"{arrays.name}: {problem}; make them agree")
    with np.errstate(all="ignore"):
        values = arrays.dense(name).astype(np.float64, order="C").reshape(shape)
    if not np.isfinite(values).all():
        site = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{arrays.name}: expected finite numbers, got {values[tuple(site)]} at index {site.tolist()}")
    return values


def _from_text(text: Text, shape: tuple[int, ...], keys: TableKeys) -> tuple[Floats, Table]:
    if len(text.content) > 1000 * (math.prod(shape) + 10 * HEAD_ROWS):
        raise text.error(None, f"has {len(text.content):,} characters, far too many; {_layout(shape)}")
    # "1,5" is one number or two. At most one reading fits the shape, so try each, the likeliest first.
    check_size(text, " ")
    lines, likeliest = sample(text), number_separator(text, keys)
    others = [mark for mark in separators(text, keys) if mark in " \t" or any(mark in line for line in lines)]
    errors = []
    for is_trimmed, mark in product((False, True), dict.fromkeys([likeliest, *others])):
        try:
            table = _table(Grid(text, mark), shape, keys, is_trimmed)
            # Under a wrong separator, a name or a word may hold part of a number.
            if mark == likeliest or not (table.row_names or table.unused_notes(table.places())):
                return _values(table, shape), table
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _table(grid: Grid, shape: tuple[int, ...], keys: TableKeys, is_trimmed: bool) -> Table:
    """As the file stands, or trimmed of a row and a column too many, where those only number or name the others."""
    # Passing over titles loses nothing unnoticed, because what remains must fill the shape exactly.
    starts = [at for at, row in enumerate(grid.head) if not _is_heading(row)]
    starts = starts or [at for at, row in enumerate(grid.head) if is_number(row.cells[-1])]
    if not starts:
        raise grid.text.error(grid.head[0].line if grid.head else None, f"holds no row of numbers; {_layout(shape)}")
    start = grid.below_names(keys) or (grid.below_heading(starts[0], keys) if keys.header else starts[0])
    if keys.header is None and start < len(grid.head) and grid.has_corner(start):
        start, keys = start + 1, replace(keys, header=True)
    table = grid.table(start, keys)
    if not is_trimmed:
        return table
    heights = (math.prod(shape[:-1]), math.prod(shape))
    if keys.header is None and not table.heading and len(table.lines) - 1 in heights and numbers_columns(table.row(0)):
        table = grid.table(start := start + 1, keys := replace(keys, header=True))
    first = table.columns[0]
    if keys.row_names is None and not table.row_names and counts_up(first) and min(len(first), len(table.columns)) > 1:
        with suppress(InputError):
            _values(table, shape)
            return table
        return grid.table(start, replace(keys, row_names=True))
    return table


def _values(table: Table, shape: tuple[int, ...]) -> Floats:
    if table.keys.columns is None and len(table.places()) == len(table.columns):
        table.check_rectangle(_layout(shape))
    values = table.numbers(table.places())
    height, width = values.shape
    if (height, width) != (math.prod(shape[:-1]), shape[-1]) and (width, (height,)) != (1, shape):
        above = [*table.titles, *filter(None, [table.heading])]
        below = f" below the heading {shown(above[-1].source.strip())}" if above else ""
        problem = f"has {height} x {width} numbers (rows x columns){below}"
        raise table.text.error(table.lines[0], f"{problem}; {_layout(shape)}")
    return values.reshape(shape)


def _is_heading(row: Row) -> bool:
    """A title or column names: mostly words."""
    cells = [cell for cell in row.cells if cell]
    starts_with_word = cells[0][:1].isalpha() and not is_number(cells[0])
    return starts_with_word or 2 * sum(map(is_number, cells)) < len(cells)


def _layout(shape: tuple[int, ...]) -> str:
    needs = f"a lattice of shape {list(shape)} needs"
    if len(shape) == 1:
        return f"{needs} one row or one column of {shape[0]}"
    if len(shape) == 2:
        return f"{needs} {shape[0]} rows of {shape[1]}"
    blocks = f"{shape[0]} blocks of {shape[1]} rows, one below the other"
    return f"{needs} {math.prod(shape[:-1])} rows of {shape[-1]}, as {blocks}"
