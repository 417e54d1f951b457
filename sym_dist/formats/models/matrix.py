"""A square matrix of couplings, with the fields on its diagonal. It means the same in a file as in Python."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.formats.models.convention import Convention
from sym_dist.formats.models.keys import CONVENTION_KEYS, ModelKeys
from sym_dist.formats.models.network import Network, check_size
from sym_dist.formats.tables.arrays import Arrays
from sym_dist.formats.text import shown

MATRIX_KEYS = (*CONVENTION_KEYS, "pairs")


def read_matrix_file(arrays: Arrays, keys: ModelKeys) -> Network:
    keys.allow(arrays.name, arrays.kind, [*MATRIX_KEYS, "couplings", "fields"])
    if keys.couplings is False:
        raise InputError(f"{arrays.name}: is {arrays.kind}, so the key couplings must name one of its arrays")
    used = [arrays.choose(keys.couplings, "couplings")]
    fields = None
    if keys.fields:
        used.append(arrays.choose(keys.fields, "fields"))
        fields = arrays.dense(used[1]).astype(np.float64)
    notes = [f"It is {arrays.kind}.", *arrays.notes(*used)]
    return matrix_network(arrays.name, arrays.real(used[0]), keys, fields=fields, notes=notes)


def matrix_network(
    where: str,
    matrix: Any,
    keys: ModelKeys,
    labels: Sequence[Hashable] | None = None,
    fields: Floats | None = None,
    notes: Sequence[str] = (),
) -> Network:
    """`matrix` is dense or sparse, and `fields` add to its diagonal."""
    from scipy import sparse  # slow to import, and few readers need it

    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{where}: a matrix of couplings must be square, got shape {list(matrix.shape)}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{where}: must hold real numbers, got type {matrix.dtype}")
    size = matrix.shape[0]
    check_size(where, size, int(matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)) // 2)
    if fields is not None and fields.shape != (size,):
        raise InputError(f"{where}: {shown(keys.fields)} must have {size:,} numbers, got shape {list(fields.shape)}")
    tolerance = 16 * np.finfo(matrix.dtype).eps if matrix.dtype.kind == "f" else 0
    with np.errstate(all="ignore"):
        entries = sparse.coo_array(matrix.astype(np.float64))
        if not np.isfinite(entries.data).all():
            at = np.argmin(np.isfinite(entries.data))
            raise InputError(f"{where}: entry [{entries.row[at]}, {entries.col[at]}] is {entries.data[at]}, not finite")
        convention = Convention().under(keys, where)
        upper, lower = sparse.triu(entries, 1, "csr"), sparse.tril(entries, -1, "csr").T
        couplings, source = _couplings(where, upper, lower, keys, tolerance)
        diagonal = entries.diagonal() if fields is None else entries.diagonal() + fields
        terms = (couplings + sparse.diags_array(diagonal)).tocoo()
    pairs = np.column_stack([terms.row, terms.col])
    return convention.network(where, source, labels or range(size), pairs, terms.data, notes=notes)


def _couplings(where: str, upper: Any, lower: Any, keys: ModelKeys, tolerance: float) -> tuple[Any, str]:
    """The coupling of each pair, from the two triangles, and what the matrix was taken for."""
    if keys.pairs == "both_ways":
        return upper + lower, "a matrix in which the entries [i, j] and [j, i] both count"
    if not (upper.count_nonzero() and lower.count_nonzero()):
        return upper + lower, "a triangular matrix, in which each pair counts once"
    gaps = abs(upper - lower).tocoo()
    if gaps.max() > tolerance * abs(upper).max():
        row, column = gaps.row[gaps.data.argmax()], gaps.col[gaps.data.argmax()]
        problem = f"entries [{row}, {column}] and [{column}, {row}] differ, so their coupling is ambiguous"
        mend = "give a symmetric or a triangular matrix, or set `pairs: both_ways` to add them"
        raise InputError(f"{where}: {problem}; {mend}")
    if keys.variables == "bits" and keys.pairs is None:
        problem = "a symmetric matrix over bits is often a QUBO x'Qx, in which each pair counts twice"
        raise InputError(f"{where}: {problem}; set `pairs: both_ways` for that, or else `pairs: once`")
    return upper / 2 + lower / 2, "a symmetric matrix, in which each pair counts once"
