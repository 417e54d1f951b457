"""Markov networks in the format of the UAI inference competitions, with their evidence files."""

import re
from array import array
from dataclasses import replace

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.errors import InputError
from sym_dist.formats.models.network import MAX_STATES, MAX_VARIABLES, Network, check_size, counted, merge_edges
from sym_dist.formats.models.number_stream import NumberStream
from sym_dist.formats.text import Text, shown

KIND_LINE = re.compile(r"^[^\S\n]*(MARKOV|BAYES)(?=[^\S\n]*(?:$|#)|[^\S\n]+\d)", re.IGNORECASE | re.MULTILINE)

_COMMENT = re.compile(r"#.*")
_ABSENT = -1  # fills the scope of a factor over fewer than two variables


def read_uai(text: Text) -> Network:
    stream, notes = _open(text)
    variables = stream.whole("the number of variables")
    if not 1 <= variables <= MAX_VARIABLES:
        check_size(f"{text.name}:{stream.line()}", variables)
    cardinalities = np.array([stream.whole("a number of states", 1, MAX_STATES) for _ in range(variables)])
    scopes = _scopes(stream, variables)
    first, second = scopes.T
    states = max(2, int(cardinalities.max()))
    is_pair = second != _ABSENT
    check_size(text.name, variables, int(is_pair.sum()), states)

    shapes = np.where(scopes == _ABSENT, 1, cardinalities[scopes])
    starts = _table_starts(stream, shapes)
    logs = _log_potentials(stream, scopes, starts)

    is_single = (first != _ABSENT) & ~is_pair
    unary = np.where(np.arange(states) < cardinalities[:, None], 0.0, -np.inf)
    np.add.at(unary, first[is_single], _padded(logs, starts[is_single], shapes[is_single], states, 1)[:, :, 0])
    pairs, tables = scopes[is_pair], _padded(logs, starts[is_pair], shapes[is_pair], states, states)
    if (is_loop := pairs[:, 0] == pairs[:, 1]).any():
        np.add.at(unary, pairs[is_loop, 0], tables[is_loop].diagonal(axis1=1, axis2=2))
        pairs, tables = pairs[~is_loop], tables[~is_loop]
        notes.append("A factor that names one variable twice counts with the diagonal of its table.")
    if (is_stuck := np.isneginf(unary).all(axis=1)).any():
        raise text.error(None, f"every state of variable {np.argmax(is_stuck)} has a zero potential, so Z = 0; mend it")
    offset = float(logs[starts[first == _ABSENT]].sum())
    if offset:
        notes.append(f"Factors over no variables add beta * {offset:g} to log Z.")
    edges, tables, merged = merge_edges(pairs, tables)
    return Network(range(variables), cardinalities, unary, edges, tables, offset, "index", (*notes, *merged))


def with_evidence(network: Network, text: Text) -> Network:
    """Fix the variables of an evidence file: a count, then that many pairs of variable and state."""
    stream = NumberStream(replace(text, content=_COMMENT.sub("", text.content)))
    values = stream.all()
    # An older layout puts the number of cases first, which makes the length even.
    if len(values) > 1 and values[1] == (len(values) - 2) / 2:
        stream.whole("the number of evidence cases", 1, 1)
    count = stream.whole("the number of observed variables")
    if len(values) != stream.position + 2 * count:
        problem = f"promises {counted(count, 'pair')} of variable and state, but {len(values) - 1:,} numbers follow"
        raise stream.error(f"{problem}; mend the count, and keep one case in each file")
    unary = network.unary.copy()
    for _ in range(count):
        variable = stream.whole("a variable", 0, len(unary) - 1)
        state = stream.whole(f"a state of variable {variable}", 0, int(network.cardinalities[variable]) - 1)
        if unary[variable, state] == -np.inf:
            problem = f"state {state} of variable {variable} is ruled out by a zero potential or by earlier evidence"
            raise stream.error(f"{problem}, so Z = 0; remove it")
        unary[variable, np.arange(unary.shape[1]) != state] = -np.inf
    note = f"{text.name} holds {counted(count, 'observation')}; Z sums over the states that agree with the evidence."
    return replace(network, unary=unary, notes=(*network.notes, note))


def _open(text: Text) -> tuple[NumberStream, list[str]]:
    """The numbers after the word MARKOV, on their own lines still, and the first notes."""
    kind = KIND_LINE.search(text.content)
    if kind is None:
        raise text.error(1, f"a UAI file starts with the word MARKOV, got {shown(text.content[:80].strip())}")
    above = text.content[: kind.start()]
    if kind[1].upper() == "BAYES":
        problem = "BAYES networks are not supported; if no table has over two variables, change the word to MARKOV"
        raise text.error(above.count("\n") + 1, problem)
    notes = ["Read as UAI MARKOV: the tables are potentials, so log density = beta * sum log potential."]
    if above.strip():
        notes.append(f"The text above MARKOV is a title: {shown(above.strip())}.")
    body = "\n" * above.count("\n") + _COMMENT.sub("", text.content[kind.end() :])
    return NumberStream(replace(text, content=body)), notes


def _scopes(stream: NumberStream, variables: int) -> Ints:
    scopes = array("q")
    for factor in range(stream.whole("the number of factors")):
        size = stream.whole("a factor's number of variables")
        if size > 2:
            raise stream.error(f"factor {factor} is over {size} variables; only factors over one or two are supported")
        for place in range(2):
            scopes.append(stream.whole("a factor's variable", 0, variables - 1) if place < size else _ABSENT)
    return np.array(scopes, np.int64).reshape(-1, 2)


def _table_starts(stream: NumberStream, shapes: Ints) -> Ints:
    """Pass over the tables, checking their sizes, and return the position of each one's first entry."""
    starts = array("q")
    for size in shapes.prod(axis=1).tolist():
        stream.whole("the size of the next table", size, size)
        starts.append(stream.position)
        stream.skip(size, "the end of a table")
    if stream.has(1):
        raise stream.error("has numbers after the last table; mend the number of factors", stream.position)
    return np.array(starts, np.int64)


def _log_potentials(stream: NumberStream, scopes: Ints, starts: Ints) -> Floats:
    """The logarithm of every number in the file. Only those within tables are used, and those are checked."""
    values = stream.all()
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(values)
    logs[list(stream.extreme_logs)] = list(stream.extreme_logs.values())
    if not len(starts):
        return logs
    positions = starts[0] + np.flatnonzero(~np.isfinite(logs[starts[0] :]))
    factors = np.searchsorted(starts, positions, side="right") - 1
    is_allowed = (values[positions] == 0) & ((scopes[factors] == _ABSENT).sum(axis=1) == 1)
    if not is_allowed.all():
        position, factor = int(positions[~is_allowed][0]), int(factors[~is_allowed][0])
        raise _potential_error(stream, position, factor, scopes[factor])
    return logs


def _potential_error(stream: NumberStream, position: int, factor: int, scope: Ints) -> InputError:
    value = stream.all()[position]
    where = f"factor {factor} over variables {scope[scope != _ABSENT].tolist()}"
    if value == 0:
        problem = "has a zero potential, which only factors over one variable may; use a small positive number"
    else:
        problem = f"has the potential {value:g}; potentials are finite and not negative, and are not logarithms"
    return stream.error(f"{where} {problem}", position)


def _padded(logs: Floats, starts: Ints, shapes: Ints, height: int, width: int) -> Floats:
    """Gather tables, whose last variable varies fastest, into one array [table, height, width] padded with zeros."""
    tables = np.zeros((len(starts), height, width))
    for row in range(height):
        which, column = np.nonzero((row < shapes[:, :1]) & (np.arange(width) < shapes[:, 1:]))
        tables[which, row, column] = logs[starts[which] + row * shapes[which, 1] + column]
    return tables
