"""Markov and Bayesian networks in the format of the UAI inference competitions, and in toulbar2's .LG variant."""

import math
import re
from array import array
from dataclasses import replace
from pathlib import Path

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.formats.files import suffix_of
from sym_dist.formats.models.factor_graph import MAX_SCOPE, FactorGraph, check_entries, starts_of
from sym_dist.formats.models.keys import ModelKeys
from sym_dist.formats.models.network import MAX_ENTRIES, MAX_STATES, MAX_VARIABLES, check_size
from sym_dist.formats.models.number_stream import NumberStream
from sym_dist.formats.text import Text, counted, shown

KIND_LINE = re.compile(r"^[^\S\n]*(MARKOV|BAYES)(?=[^\S\n]*(?:$|#)|[^\S\n]+\d)", re.IGNORECASE | re.MULTILINE)

ROUNDING = 0.02
"""How far from 1 the sum of some probabilities may be, when each is written to two places."""

_MEANINGS = {
    "potentials": "the tables are potentials, so log density = beta * sum log potential",
    "log_density": "the tables are natural logarithms, so log density = beta * sum of entries",
    "energy": "the tables are energies, so log density = -beta * sum of entries",
}


def read_uai(text: Text, keys: ModelKeys) -> FactorGraph:
    keys.allow(text.name, "a UAI file", ["format", "evidence", "meaning", "fastest"])
    found = KIND_LINE.search(text.content)
    if found is None:
        problem = f"a UAI file starts with the word MARKOV or BAYES, got {shown(text.content[:80].strip())}"
        raise text.error(1, problem)
    kind, above = found[1].upper(), text.content[: found.start()]
    meaning = keys.meaning or ("log_density" if suffix_of(Path(text.name)) == ".lg" else "potentials")
    stream = NumberStream(replace(text, content="\n" * above.count("\n") + text.content[found.end() :]))

    variables = stream.whole("the number of variables")
    if not 1 <= variables <= MAX_VARIABLES:
        check_size(f"{text.name}:{stream.line()}", variables)
    cardinalities = [stream.whole("a number of states", 1, MAX_STATES) for _ in range(variables)]
    arities, scopes, sizes = _scopes(stream, cardinalities)
    log_tables = _log_tables(stream, sizes, meaning)

    size = f"{counted(len(arities), 'factor')} over up to {counted(int(arities.max(initial=0)), 'variable')}"
    notes = [f"Read as UAI {kind}: {_MEANINGS[meaning]}.", f"It has {counted(variables, 'variable')}, and {size}."]
    if above.strip():
        notes.append(f"The text above {kind} is a title: {shown(above.strip())}.")
    starts = starts_of(arities), scopes, starts_of(sizes)
    graph = FactorGraph(range(variables), np.array(cardinalities), *starts, log_tables, "index", tuple(notes))
    if keys.fastest == "first":
        graph = _first_fastest(graph)
    elif kind == "BAYES":
        graph = _as_conditionals(graph, may_turn=keys.fastest is None)
    return _without_repeats(graph)


def _scopes(stream: NumberStream, cardinalities: list[int]) -> tuple[Ints, Ints, Ints]:
    """Each factor's number of variables, all their variables, and each one's number of entries."""
    arities, scopes, sizes, total = array("q"), array("q"), array("q"), 0
    for _ in range(stream.whole("the number of factors", 0, MAX_ENTRIES)):
        arities.append(stream.whole("a factor's number of variables", 0, MAX_SCOPE))
        size = 1
        for _ in range(arities[-1]):
            scopes.append(stream.whole("a factor's variable", 0, len(cardinalities) - 1))
            size *= cardinalities[scopes[-1]]
        if (total := total + size) > MAX_ENTRIES:
            check_entries(f"{stream.text.name}:{stream.line()}", total)
        sizes.append(size)
    return np.array(arities, np.int64), np.array(scopes, np.int64), np.array(sizes, np.int64)


def _log_tables(stream: NumberStream, sizes: Ints, meaning: str) -> Floats:
    first = stream.position
    for size in sizes.tolist():
        stream.whole("the size of the next table", size, size)
        stream.skip(size, "the end of a table")
    if stream.has(1):
        raise stream.error("has numbers after the last table; mend the number of factors", stream.position)
    values = stream.all()
    is_entry = np.arange(len(values)) >= first
    is_entry[first + starts_of(sizes + 1)[:-1]] = False
    if meaning == "potentials":
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(values)
        logs[list(stream.extreme_logs)] = list(stream.extreme_logs.values())
        advice = "potentials are finite and not negative, and are not logarithms unless `meaning: log_density` says so"
    else:
        logs = -values if meaning == "energy" else values
        advice = f"the entries are finite, or {'inf' if meaning == 'energy' else '-inf'} for a state that cannot be"
    if (is_bad := is_entry & ~(logs < math.inf)).any():
        position = int(is_bad.argmax())
        factor = np.searchsorted(first + starts_of(sizes + 1), position, "right") - 1
        raise stream.error(f"factor {factor} has the entry {values[position]:g}; {advice}", position)
    return logs[is_entry]


def _as_conditionals(graph: FactorGraph, may_turn: bool) -> FactorGraph:
    """The tables of a Bayesian network sum to 1 over their last variable. pgmpy's do so only when turned round."""
    if _sums_to_one(graph):
        return graph
    if may_turn and _sums_to_one(turned := _first_fastest(graph)):
        doubt = (
            "The tables are read with their first variable varying fastest, as pgmpy writes them, since only then "
            "are they conditional probabilities. Set `fastest: first`, or `fastest: last` for the UAI's own order."
        )
        return replace(turned, doubts=(doubt,))
    note = "Not all of its tables are conditional probabilities, so Z need not be 1 even with no evidence."
    return replace(graph, notes=(*graph.notes, note))


def _sums_to_one(graph: FactorGraph) -> bool:
    if not len(graph) or not graph.arities.all():
        return not len(graph)
    states = graph.cardinalities[graph.scopes[graph.scope_starts[1:] - 1]]
    starts = starts_of(np.repeat(states, np.diff(graph.table_starts) // states))[:-1]
    with np.errstate(over="ignore"):
        return bool((abs(np.add.reduceat(np.exp(graph.log_tables), starts) - 1) <= ROUNDING).all())


def _first_fastest(graph: FactorGraph) -> FactorGraph:
    """Tables in which the first variable varies fastest are the usual ones over the reversed scope."""
    factors = ((scope, table.reshape(table.shape[::-1]).T) for scope, table in map(graph.factor, range(len(graph))))
    notes = (*graph.notes, "In each table the first variable varies fastest.")
    return FactorGraph.of(graph.labels, graph.cardinalities, factors, graph.values, notes)


def _without_repeats(graph: FactorGraph) -> FactorGraph:
    owners = np.repeat(np.arange(len(graph)), graph.arities)
    members = np.sort(owners * MAX_VARIABLES + graph.scopes)
    repeating = np.unique(members[1:][np.diff(members) == 0] // MAX_VARIABLES)
    if not len(repeating):
        return graph
    diagonals = []
    for scope, table in map(graph.factor, repeating):
        once = list(dict.fromkeys(scope))
        states = np.indices(graph.cardinalities[once].tolist(), sparse=True)
        diagonals.append((once, table[tuple(states[once.index(variable)] for variable in scope)]))
    note = "A factor that names one variable twice counts with the diagonal of its table."
    return replace(graph.without(repeating).extended(diagonals), notes=(*graph.notes, note))
