"""Models from other libraries' objects, which are known by their attributes: none of them is imported."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.errors import InputError
from sym_dist.formats.models.attributes import choose_couplings, finite, numeric_names
from sym_dist.formats.models.convention import VARTYPES, Convention, Values
from sym_dist.formats.models.dimod_objects import from_dimod
from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.formats.models.keys import CONVENTION_KEYS, ModelKeys
from sym_dist.formats.models.matrix import MATRIX_KEYS, matrix_network
from sym_dist.formats.models.network import Network
from sym_dist.formats.text import listed, shown

_FIELD_NAMES = ("h", "bias", "linear", "Field", "fields")


def from_object(obj: Any, keys: ModelKeys) -> Network | FactorGraph:
    """Convert a NumPy or SciPy matrix, a NetworkX graph or a dimod model."""
    if isinstance(obj, Network | FactorGraph):
        return obj
    if (model := from_dimod(obj, keys)) is not None:
        return model
    if all(hasattr(obj, name) for name in ("nodes", "edges", "is_multigraph")):
        return _from_networkx(obj, keys)
    if hasattr(obj, "tocoo") or isinstance(obj, np.ndarray | list | tuple):
        keys.allow("model.data", "a matrix", MATRIX_KEYS)
        try:
            matrix = obj if hasattr(obj, "tocoo") else np.asarray(obj)
        except ValueError:
            raise InputError("the matrix: its rows differ in length; make it square") from None
        return matrix_network("the matrix", matrix, keys)
    expected = "a NumPy or SciPy matrix, a NetworkX graph or a dimod model"
    raise InputError(f"a model must be {expected}, got {type(obj).__name__}")


def _from_networkx(graph: Any, keys: ModelKeys) -> Network:
    """`dimod.to_networkx_graph` marks the graph and its nodes with a vartype, and calls the weights biases."""
    keys.allow("model.data", "a NetworkX graph", [*CONVENTION_KEYS, "couplings", "fields"])
    stated = _vartype(graph)
    on_edges = numeric_names(attributes for *_, attributes in graph.edges(data=True))
    couplings = choose_couplings(on_edges, keys, "the graph", is_dimod=stated is not None)
    field_name, doubts = _field_name(graph, keys, couplings.is_bias)

    labels, default = list(graph.nodes), 0.0 if couplings.is_bias and couplings.name else 1.0
    fields = graph.nodes(data=field_name) if field_name else ()
    edges = graph.edges(data=couplings.name, default=default) if couplings.name else [(*e, 1) for e in graph.edges()]
    pairs, weights = _terms(labels, [*((node, node, field) for node, field in fields if field is not None), *edges])
    convention = Convention(stated or "spin", couplings.is_bias).under(keys, "the graph", is_stated=stated is not None)
    offset = finite(getattr(graph, "offset", 0.0)) if couplings.is_bias else 0.0

    attribute = couplings.name or ("weight" if keys.couplings is None else None)
    note = f"Weights are the edge attribute {attribute!r}, or else {default:g}." if attribute else "Every weight is 1."
    note += f" The node attribute {field_name!r} adds to the field." if field_name else ""
    doubts = [*couplings.doubts, *doubts]
    return convention.network("the graph", "a NetworkX graph", labels, pairs, weights, offset, [note], doubts)


def _vartype(graph: Any) -> Values | None:
    marks = [getattr(graph, "vartype", None), *(mark for _, mark in graph.nodes(data="vartype"))]
    names = {str(getattr(mark, "name", mark)).upper().removeprefix("VARTYPE.") for mark in marks if mark is not None}
    if len(names & VARTYPES.keys()) > 1:
        raise InputError("the graph: has the vartypes SPIN and BINARY; give all its nodes the same one")
    return next((values for name, values in VARTYPES.items() if name in names), None)


def _field_name(graph: Any, keys: ModelKeys, is_dimod: bool) -> tuple[str | None, list[str]]:
    """The attribute of the nodes that is their field, and any doubt of it."""
    names = numeric_names(attributes for _, attributes in graph.nodes(data=True))
    if keys.fields is not None:
        if keys.fields is not False and keys.fields not in names:
            raise InputError(f"the graph: no node has a number named {shown(keys.fields)}; check the key fields")
        return keys.fields or None, []
    name = "field"
    if is_dimod and names and name not in names:
        name = names[0] if len(names) == 1 and hasattr(graph, "vartype") else "bias"
    unused = [other for other in names if other != name and other in _FIELD_NAMES]
    doubt = (
        f"The fields are read from the node attribute {name!r}, but the nodes have {listed(unused)}. "
        "Name the attribute that holds the fields in `fields`, or set `fields: false`."
    )
    return name, [doubt] if unused else []


def _terms(labels: Sequence[Hashable], terms: Iterable[tuple[Hashable, Hashable, Any]]) -> tuple[Ints, Floats]:
    index = {label: at for at, label in enumerate(labels)}
    ends, weights = [], []
    for first, second, weight in terms:
        if np.isnan(value := finite(weight)):
            where = f"node {shown(first)}" if first == second else f"edge {shown((first, second))}"
            raise InputError(f"the graph: {where} needs a finite number, got {shown(weight)}")
        ends += [index[first], index[second]]
        weights.append(value)
    return np.array(ends, np.int64).reshape(-1, 2), np.array(weights, np.float64)
