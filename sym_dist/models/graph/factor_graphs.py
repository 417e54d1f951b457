"""From a simplified factor graph with no pairwise form to the model that samples it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sym_dist.arrays import Floats, Mask
from sym_dist.errors import InputError
from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.models.discrete.variables import FREE, Variables
from sym_dist.models.factors.elimination import eliminate
from sym_dist.models.factors.model import FactorModel
from sym_dist.models.factors.search import UnsatisfiableError, find_allowed_state
from sym_dist.models.factors.terms import collect
from sym_dist.models.graph.networks import variables_of


def from_factor_graph(graph: FactorGraph, beta: float, where: str) -> FactorModel:
    """The model with log density beta times the graph's. What is forbidden stays so at beta = 0."""
    possible = np.arange(graph.cardinalities.max()) < graph.cardinalities[:, None]
    for number in np.flatnonzero(graph.arities == 1).tolist():
        (variable,), table = graph.factor(number)
        possible[variable, : len(table)] &= table > -np.inf
    variables = variables_of(graph, possible, beta)
    model = FactorModel(collect(_on_sites(graph, possible, variables)), possible[variables.free], variables)
    try:
        return _with_witness(model)
    except UnsatisfiableError:
        problem = "every state is ruled out by zero potentials or by evidence, so Z = 0: the model is unsatisfiable"
        raise InputError(f"{where}: {problem}; mend the factors that have zeros, or the evidence") from None


def _on_sites(graph: FactorGraph, possible: Mask, variables: Variables) -> Iterator[tuple[list[int], Floats]]:
    """The factors times beta, over the free variables and their possible states."""
    is_free, is_narrowed = (variables.fixed == FREE).tolist(), (possible.sum(axis=1) < graph.cardinalities).tolist()
    site_of = (np.cumsum(is_free) - 1).tolist()
    finite = graph.log_tables > -np.inf
    graph = replace(
        graph, log_tables=np.multiply(graph.log_tables, variables.beta, graph.log_tables.copy(), where=finite)
    )
    for scope, table in map(graph.factor, range(len(graph))):
        for axis, variable in enumerate(scope):
            if is_narrowed[variable]:
                table = table.compress(possible[variable, : table.shape[axis]], axis)
        shape = [size for variable, size in zip(scope, table.shape, strict=True) if is_free[variable]]
        yield [site_of[variable] for variable in scope if is_free[variable]], table.reshape(shape)


def _with_witness(model: FactorModel) -> FactorModel:
    """Where the search gives up, summing out may still show that nothing is allowed."""
    witness = find_allowed_state(model.terms, model.sizes)
    if witness is None:
        core = eliminate(model.terms, model.sizes, model.summed_out).core
        if any(table.max() == -np.inf for table in core.values()):
            raise UnsatisfiableError
    return replace(model, witness=witness)
