"""UAI evidence files: a count, then that many pairs of variable and state."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from sym_dist.formats.files import plain_name
from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.formats.models.number_stream import NumberStream
from sym_dist.formats.text import Text, counted, peek

_NO_OBSERVATIONS = ("", "0", "1 0")


def with_evidence(graph: FactorGraph, text: Text) -> FactorGraph:
    stream = NumberStream(text)
    values = stream.all()
    # An older layout puts the number of cases first, which makes the length even.
    if len(values) > 1 and values[1] == (len(values) - 2) / 2:
        stream.whole("the number of evidence cases", 1, 1)
    count = stream.whole("the number of observed variables") if len(values) else 0
    if len(values) != stream.position + 2 * count:
        problem = f"promises {counted(count, 'pair')} of variable and state, but {len(values) - 1:,} numbers follow"
        raise stream.error(f"{problem}; mend the count, and keep one case in each file")
    zeros, observed = _zeros_of_single_variables(graph), dict[int, int]()
    for _ in range(count):
        variable = stream.whole("a variable", 0, len(graph.cardinalities) - 1)
        state = stream.whole(f"a state of variable {variable}", 0, int(graph.cardinalities[variable]) - 1)
        if (variable, state) in zeros or observed.setdefault(variable, state) != state:
            problem = f"state {state} of variable {variable} is ruled out by a zero potential or by earlier evidence"
            raise stream.error(f"{problem}, so Z = 0; remove it")
    factors = (
        ([variable], np.where(np.arange(graph.cardinalities[variable]) == state, 0.0, -np.inf))
        for variable, state in observed.items()
    )
    note = f"{Path(text.name).name} holds {counted(count, 'observation')}; Z sums over the states that agree with them."
    return replace(graph.extended(factors), notes=(*graph.notes, note))


def evidence_beside(model: Path) -> list[Path]:
    """The files with observations that are named after a model, as `m.uai.evid` and `m.evid` are after `m.uai`."""
    plain = plain_name(model)
    names = {
        f"{stem}.{suffix}".lower() for stem in (model.name, plain.name, plain.stem) for suffix in ("evid", "evidence")
    }
    with suppress(OSError):
        found = sorted(path for path in model.parent.iterdir() if plain_name(path).name.lower() in names)
        return [path for path in found if " ".join(peek(path).content.split()) not in _NO_OBSERVATIONS]
    return []


def doubting_evidence(graph: FactorGraph, model: Path) -> FactorGraph:
    """Whether evidence that the job does not name is meant to be used, only its user knows."""
    doubts = [
        f"The evidence file {path.name} lies beside it and is not used. "
        f"Set `evidence: {path.name}` to use it, or else `evidence: false`."
        for path in evidence_beside(model)
    ]
    return replace(graph, doubts=(*graph.doubts, *doubts))


def _zeros_of_single_variables(graph: FactorGraph) -> set[tuple[int, int]]:
    zeros = graph.with_zeros()
    factors = map(graph.factor, zeros[graph.arities[zeros] == 1])
    return {(scope[0], state) for scope, table in factors for state in np.flatnonzero(np.isneginf(table)).tolist()}
