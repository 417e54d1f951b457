"""Edge lists `i,j,weight` with any labels. The log density is beta * sum weight s_i s_j; i = j gives a field."""

from collections.abc import Hashable, Sequence

import numpy as np

from sym_dist.arrays import Ints
from sym_dist.formats.models.edge_rows import EdgeRows, find_separator, read_edge_rows, whole_number
from sym_dist.formats.models.network import Network, quadratic_network
from sym_dist.formats.text import Text, shown

CONVENTION = "log density = beta * sum weight s_i s_j over spins -1 and +1, and a weight at i = j is a field"

_MISSING = {"nan", "na", "n/a", "#n/a", "<na>", "null", "none", "inf", "-", "?"}


def read_csv(text: Text) -> Network:
    edges = read_edge_rows(text, find_separator(text))
    if not edges.names:
        raise text.error(None, "holds no edges; write one i,j,weight on each line")
    labels, pairs = _labels(edges)
    notes = [f"Read as a CSV edge list: {CONVENTION}.", *edges.notes]
    return quadratic_network(text.name, labels, pairs, edges.weights, notes)


def _labels(edges: EdgeRows) -> tuple[Sequence[Hashable], Ints]:
    """Labels that are all whole numbers become sorted integers. Others stay text, in order of appearance."""
    spellings: dict[int, str] = {}
    words = []
    for name in edges.names:
        if (number := whole_number(name)) is None:
            words.append(name)
        elif (other := spellings.setdefault(number, name)) != name:
            problem = f"{shown(name)} and {shown(other)} on line {edges.line_of(other)} may be one variable or two"
            raise edges.text.error(edges.line_of(name), f"{problem}; spell them alike, or rename one")
    if words:
        if spellings:
            _refuse_stray_words(edges, words)
        return edges.names, edges.pairs
    labels = sorted(spellings)
    rank = {label: at for at, label in enumerate(labels)}
    return labels, np.array([rank[label] for label in spellings])[edges.pairs]


def _refuse_stray_words(edges: EdgeRows, words: list[str]) -> None:
    """Among numbered variables, a missing value or a title such as `Ising model 3` has only the form of an edge."""
    if all(word.lower() in _MISSING for word in words):
        problem = f"{shown(words[0])} looks like a missing label, since the others are numbers; fill it in or rename it"
        raise edges.text.error(edges.line_of(words[0]), problem)
    if edges.lines[0] == 1 and words == edges.names[:2] and edges.pairs[1:].min() > 1:
        problem = f"{shown(words)} may be a title or an edge, since all other labels are numbers"
        raise edges.text.error(1, f"{problem}; start a title with #, or put the header i,j,weight above an edge")
