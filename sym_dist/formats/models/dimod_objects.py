"""dimod's binary, discrete and polynomial models. They are known by their attributes, so dimod is not imported."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from sym_dist.errors import InputError
from sym_dist.formats.models.attributes import finite
from sym_dist.formats.models.convention import VARTYPES, dimod_convention
from sym_dist.formats.models.factor_graph import FactorGraph, check_entries
from sym_dist.formats.models.keys import CONVENTION_KEYS, ModelKeys
from sym_dist.formats.models.network import Network, check_size, merge_edges
from sym_dist.formats.text import shown

_NAME = "the dimod model"


def from_dimod(model: Any, keys: ModelKeys) -> Network | FactorGraph | None:
    """None if the object is none of dimod's."""

    def has(*names: str) -> bool:
        return all(hasattr(model, name) for name in names)

    if has("linear", "quadratic", "offset", "vartype"):
        return _binary_model(model, keys)
    if has("num_cases", "to_numpy_vectors"):
        return discrete_network(_NAME, model.to_numpy_vectors(return_offset=True), keys)
    return _polynomial(model, keys) if has("to_hubo", "vartype", "items") else None


def _binary_model(model: Any, keys: ModelKeys) -> Network:
    keys.allow(_NAME, "a binary quadratic model", CONVENTION_KEYS)
    values = VARTYPES.get(getattr(model.vartype, "name", ""))
    if values is None:
        raise InputError(f"a dimod model must be a BinaryQuadraticModel, got {type(model).__name__}")
    labels = list(model.variables)
    linear, (heads, tails, quadratic), offset = model.to_numpy_vectors(labels)
    own = np.arange(len(labels))
    pairs = np.column_stack([np.r_[own, heads], np.r_[own, tails]]).astype(np.int64)
    biases = np.r_[linear, quadratic].astype(np.float64)
    return dimod_convention(values, keys, _NAME).network(_NAME, "a dimod model", labels, pairs, biases, float(offset))


def discrete_network(where: str, vectors: Sequence[Any], keys: ModelKeys) -> Network:
    """From what `to_numpy_vectors` gives, which numbers the states, or *cases*, of all the variables in one run."""
    keys.allow(where, "a discrete quadratic model", ["format"])
    starts, linear, (rows, columns, biases), labels, offset = vectors
    starts, cases = starts.astype(np.int64), np.column_stack([rows, columns]).astype(np.int64)
    cardinalities = np.diff(starts, append=len(linear))
    states = max(2, int(cardinalities.max(initial=0)))
    check_size(where, len(starts), 0, states)
    if starts[0] or cardinalities.min() < 1 or ((cases < 0) | (cases >= len(linear))).any():
        raise InputError(f"{where}: its cases are out of range; save it again")
    if not np.isfinite(np.abs(linear).sum() + np.abs(biases).sum() + abs(offset)):
        raise InputError(f"{where}: the biases and the offset must be finite, and so must their sum; rescale them")
    ends = np.repeat(np.arange(len(starts)), cardinalities)[cases]
    if (ends[:, 0] == ends[:, 1]).any():
        raise InputError(f"{where}: two cases of one variable interact; save it again")
    pairs, edge = np.unique(ends, axis=0, return_inverse=True)
    check_size(where, len(starts), len(pairs), states)

    unary, tables = np.full((len(starts), states), -np.inf), np.zeros((len(pairs), states, states))
    unary[np.arange(states) < cardinalities[:, None]] = -linear
    np.subtract.at(tables, (edge.ravel(), *(cases - starts[ends]).T), biases)
    edges, tables, _ = merge_edges(pairs, tables)
    note = "Read as dimod's discrete quadratic model: the biases are an energy, so log density = -beta * energy."
    return Network(list(labels), cardinalities, unary, edges, tables, 0.0 - float(offset), "index", (note,))


def _polynomial(polynomial: Any, keys: ModelKeys) -> FactorGraph:
    """A term of degree k becomes a table of 2^k entries."""
    keys.allow(_NAME, "a polynomial", CONVENTION_KEYS)
    convention = dimod_convention(VARTYPES[polynomial.vartype.name], keys, _NAME)
    labels = _in_order(polynomial.variables)
    check_size(_NAME, len(labels))
    index = {label: at for at, label in enumerate(labels)}
    terms = sorted((sorted(map(index.__getitem__, term)), finite(bias)) for term, bias in polynomial.items())
    for scope, bias in terms:
        if np.isnan(bias):
            raise InputError(f"{_NAME}: the term {shown([labels[at] for at in scope])} needs a finite bias")
    terms = [(scope, -bias if convention.is_energy else bias) for scope, bias in terms if bias]
    check_entries(_NAME, sum(2 ** len(scope) for scope, _ in terms))

    products = [np.ones(())]
    while len(products) <= max((len(scope) for scope, _ in terms), default=0):
        products.append(np.multiply.outer(products[-1], [-1.0 if convention.values == "spin" else 0.0, 1.0]))
    factors = [(scope, bias * products[len(scope)]) for scope, bias in terms]
    meaning = "an energy" if convention.is_energy else "a log density"
    variables = "spins -1 and +1" if convention.values == "spin" else "bits 0 and 1"
    note = f"Read as a dimod polynomial: its terms add up to {meaning} over {variables}."
    return FactorGraph.of(labels, np.full(len(labels), 2), factors, convention.values, (note,))


def _in_order(labels: set[Any]) -> list[Hashable]:
    """A polynomial keeps its variables in a set, whose order changes from one process to the next."""
    plain = all(isinstance(label, int | np.integer) for label in labels)
    return sorted(labels, key=None if plain else repr)
