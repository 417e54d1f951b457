"""Matrix Market files, through SciPy.

SciPy reads as much of a line as looks like a number, so that `0,5` would be 0. The lines are therefore checked first.
"""

import io
import re
from typing import Any

import numpy as np

from sym_dist.formats.files import damaged
from sym_dist.formats.tables.grid import check_size
from sym_dist.formats.text import Text, shown

BANNER = re.compile(r"^[^\S\n]*%%?MatrixMarket\b(.*)", re.IGNORECASE | re.MULTILINE)

_SKIPPED = re.compile(r"^[^\S\n]*+(?:[%#].*)?(?:\n|\Z)", re.MULTILINE)
_SIZES = re.compile(r"^[^\S\n]*+([^\s%#].*)", re.MULTILINE)
_GAP = r"[^\S\n]++"
_REAL = r"[-+\u2212]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")


def read_matrix_market(text: Text) -> Any:
    """A sparse matrix from the coordinate form, or a dense one from the array form."""
    from scipy.io import mmread  # slow to import, and few jobs need it

    check_size(text, " ")
    banner = BANNER.search(text.content)
    if banner is None:
        raise text.error(1, "a Matrix Market file starts with %%MatrixMarket; found no such line")
    words = banner[1].lower().split()[:4]
    if len(words) != 4 or words[0] != "matrix" or words[1] not in ("coordinate", "array") or words[2] not in _FIELDS:
        expected = "matrix, coordinate or array, real, integer or pattern, and the symmetry"
        raise text.error(text.line_at(banner.end()), f"expected {expected}, got {shown(banner[1].strip())}")
    _, form, field, symmetry = words

    sizes = _SIZES.search(text.content, banner.end())
    counts = sizes[1].split() if sizes else []
    if (
        not sizes
        or len(counts) != 2 + (form == "coordinate")
        or not all(re.fullmatch("[0-9]{1,18}", n) for n in counts)
    ):
        line = text.line_at((sizes or banner).end())
        raise text.error(line, f"expected the numbers of rows, columns and any entries, got {shown(counts)}")
    _check_lines(text, sizes.end(), [r"[0-9]++"] * 2 * (form == "coordinate") + [_REAL] * (field != "pattern"))
    body = _SKIPPED.sub("", text.content[sizes.end() :].replace("\N{MINUS SIGN}", "-")).rstrip()
    promised, found = _entries(*map(int, counts), symmetry=symmetry), body.count("\n") + bool(body)
    if promised != found or (symmetry != "general" and int(counts[0]) != int(counts[1])):
        problem = f"promises {promised:,} entries of a {symmetry} matrix of {counts[0]} x {counts[1]}"
        raise text.error(text.line_at(sizes.end()), f"{problem}, and {found:,} follow; is the file complete?")
    if not found and form == "array":
        return np.zeros((0, 0))

    # Every kind of number is read as real, so that a fraction in a file of integers is not cut short.
    header = (
        f"%%MatrixMarket matrix {form} {'pattern' if field == 'pattern' else 'real'} {symmetry}\n{' '.join(counts)}"
    )
    body = re.sub(r"[^\S\n ]|(?<![eE])\+", " ", re.sub("[dD]", "e", body))
    with damaged(text.name, "Matrix Market file"):
        matrix = mmread(io.BytesIO(f"{header}\n{body}\n".encode()))
    if form == "coordinate" and symmetry != "general":
        _check_one_triangle(text, matrix.row[:found], matrix.col[:found])
    return matrix


def _entries(rows: int, columns: int, stated: int | None = None, *, symmetry: str) -> int:
    if stated is not None:
        return stated
    return rows * columns if symmetry == "general" else rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2


def _check_lines(text: Text, start: int, cells: list[str]) -> None:
    entry = _GAP.join(cells)
    bad = re.compile(rf"\n(?![^\S\n]*+(?:[%#].*|{entry}[^\S\n]*+)?$)(.*)", re.MULTILINE).search(text.content, start)
    if bad:
        problem = f"expected {len(cells)} numbers with spaces between them and decimal points, got {shown(bad[1])}"
        raise text.error(text.line_at(bad.end()), problem)


def _check_one_triangle(text: Text, rows: Any, columns: Any) -> None:
    """The mirror image of every entry is implied, so one that is also written would count twice."""
    entries = np.column_stack([rows, columns])
    if (rows < columns).any() and len(np.unique(np.sort(entries), axis=0)) < len(np.unique(entries, axis=0)):
        raise text.error(None, "is marked symmetric, but has an entry and its mirror image; mark it general")
