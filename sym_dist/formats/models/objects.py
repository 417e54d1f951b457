"""Pairwise models from other libraries' objects, which are known by their attributes: none of them is imported."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.errors import InputError
from sym_dist.formats.models.edge_csv import CONVENTION
from sym_dist.formats.models.energy import VARTYPES, energy_network
from sym_dist.formats.models.network import Network, check_size, quadratic_network
from sym_dist.formats.text import shown


def to_network(obj: Any) -> Network:
    """Convert a NumPy or SciPy matrix, a NetworkX graph or a dimod binary quadratic model.

    Matrices and graphs give log density = sum weight s_i s_j over spins, with the diagonal or self-loops as fields.
    A symmetric or triangular matrix counts each pair once. dimod models give log density = -energy.
    """
    if isinstance(obj, Network):
        return obj
    if all(hasattr(obj, name) for name in ("linear", "quadratic", "offset", "vartype")):
        return _from_dimod(obj)
    if all(hasattr(obj, name) for name in ("nodes", "edges", "is_multigraph")):
        return _from_networkx(obj)
    if hasattr(obj, "tocoo") or isinstance(obj, np.ndarray | list | tuple):
        return _from_matrix(obj)
    expected = "a NumPy or SciPy matrix, a NetworkX graph or a dimod BinaryQuadraticModel"
    raise InputError(f"a model must be {expected}, got {type(obj).__name__}")


def _from_dimod(model: Any) -> Network:
    values = VARTYPES.get(getattr(model.vartype, "name", ""))
    if values is None:
        raise InputError(f"a dimod model must be a BinaryQuadraticModel, got {type(model).__name__}")
    labels = list(model.variables)
    linear, (heads, tails, quadratic), offset = model.to_numpy_vectors(labels)
    own = np.arange(len(labels))
    pairs = np.column_stack([np.r_[own, heads], np.r_[own, tails]]).astype(np.int64)
    biases = np.r_[linear, quadratic].astype(np.float64)
    return energy_network("the dimod model", "a dimod model", labels, pairs, biases, values, float(offset))


def _from_networkx(graph: Any) -> Network:
    labels = list(graph.nodes)
    fields = [(node, node, field) for node, field in graph.nodes(data="field") if field is not None]
    pairs, weights = _terms(labels, [*fields, *graph.edges(data="weight", default=1.0)])
    notes = [
        f"Read as a NetworkX graph: {CONVENTION}.",
        "Weights are the edge attribute 'weight', or else 1. The node attribute 'field' adds to the field.",
    ]
    return quadratic_network("the graph", labels, pairs, weights, notes)


def _terms(labels: Sequence[Hashable], terms: Iterable[tuple[Hashable, Hashable, Any]]) -> tuple[Ints, Floats]:
    index = {label: at for at, label in enumerate(labels)}
    ends, weights = [], []
    for first, second, weight in terms:
        try:
            value = float(weight)
        except (TypeError, ValueError, OverflowError):
            value = np.nan
        if not abs(value) < np.inf:
            where = f"node {shown(first)}" if first == second else f"edge {shown((first, second))}"
            raise InputError(f"the graph: {where} needs a finite number, got {shown(weight)}")
        ends += [index[first], index[second]]
        weights.append(value)
    return np.array(ends, np.int64).reshape(-1, 2), np.array(weights, np.float64)


def _from_matrix(matrix: Any) -> Network:
    from scipy import sparse  # slow to import, and no other reader needs it

    try:
        matrix = matrix if sparse.issparse(matrix) else np.asarray(matrix)
    except ValueError:
        raise InputError("the matrix: its rows differ in length; make it square") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix: must be square, got shape {list(matrix.shape)}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"the matrix: must hold real numbers, got type {matrix.dtype}")
    size = matrix.shape[0]
    check_size("the matrix", size)
    tolerance = 16 * np.finfo(matrix.dtype).eps if matrix.dtype.kind == "f" else 0
    entries = sparse.coo_array(matrix.astype(np.float64))
    if not np.isfinite(entries.data).all():
        at = np.argmin(np.isfinite(entries.data))
        raise InputError(f"the matrix: entry [{entries.row[at]}, {entries.col[at]}] is {entries.data[at]}, not finite")

    upper, lower = sparse.triu(entries, 1, "csr"), sparse.tril(entries, -1, "csr").T
    if upper.count_nonzero() and lower.count_nonzero():
        gaps = abs(upper - lower).tocoo()
        if gaps.max() > tolerance * abs(upper).max():
            row, column = gaps.row[gaps.data.argmax()], gaps.col[gaps.data.argmax()]
            problem = f"entries [{row}, {column}] and [{column}, {row}] differ, so their coupling is ambiguous"
            raise InputError(f"the matrix: {problem}; pass a symmetric or a triangular matrix")
        couplings, layout = upper / 2 + lower / 2, "symmetric"
    else:
        couplings, layout = upper + lower, "triangular"
    terms = (couplings + sparse.diags_array(entries.diagonal())).tocoo()
    notes = [f"Read as a {layout} matrix, in which each pair counts once: {CONVENTION}."]
    return quadratic_network("the matrix", range(size), np.column_stack([terms.row, terms.col]), terms.data, notes)
