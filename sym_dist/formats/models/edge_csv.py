"""Edge lists with any labels, as CSV or as NetworkX writes them, and the matrices that share their suffixes."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from sym_dist.arrays import Ints
from sym_dist.formats.models.convention import Convention
from sym_dist.formats.models.edge_layout import find_separator
from sym_dist.formats.models.edge_rows import EdgeRows, read_edge_rows
from sym_dist.formats.models.keys import ROW_KEYS, ModelKeys
from sym_dist.formats.models.matrix_table import find_matrix
from sym_dist.formats.models.network import Network
from sym_dist.formats.tables.grid import Grid
from sym_dist.formats.tables.rows import FORMULA_ERROR, MISSING, is_fraction, whole_number
from sym_dist.formats.text import Text, shown

_WORD = re.compile(r"[^\W\d_]{3}")
_REMARK = re.compile(r"(?<=\S)[ \t]++# [^}\"\n]*+$", re.MULTILINE)  # after an edge, where NetworkX allows one
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060]")


def read_csv(text: Text, keys: ModelKeys) -> Network:
    """A matrix or an edge list, whichever the content shows."""
    matrix = None if keys.columns else find_matrix(text, keys)
    if matrix and matrix.is_certain:
        return matrix.network(keys)
    network = _read_edges(text, keys, is_plain=False)
    if not matrix:
        return network
    doubt = (
        "The table is read as an edge list, but it is also a square matrix of couplings. "
        "Set `format: matrix` or `format: edgelist`."
    )
    return replace(network, doubts=(doubt, *network.doubts))


def read_edgelist(text: Text, keys: ModelKeys) -> Network:
    return _read_edges(replace(text, content=_REMARK.sub("", text.content)), keys, is_plain=True)


def _read_edges(text: Text, keys: ModelKeys, is_plain: bool) -> Network:
    keys.allow(text.name, "an edge list", [*ROW_KEYS, "couplings", "lookalikes"])
    edges = read_edge_rows(Grid(text, find_separator(text, keys)), keys, may_lack_weights=is_plain)
    if not edges.names:
        raise text.error(None, "holds no edges; write one i,j,weight on each line")
    edges = _with_one_spelling(edges, keys)
    labels, pairs = _labels(edges, keys)
    doubts = list(edges.doubts.values())
    fraction = next(filter(is_fraction, edges.names), None) if isinstance(labels[0], str) else None
    if fraction and not is_plain and keys.columns is None:
        doubts.append(
            f"{shown(fraction)} on line {edges.line_of(fraction)} is read as a label, but may be a weight in another "
            "column or an entry of a matrix. List the two ends and the weight in `columns`, or set `format: edgelist`."
        )
    convention = Convention(is_energy=edges.is_bias).under(keys, text.name)
    return convention.network(text.name, "an edge list", labels, pairs, edges.weights, 0.0, edges.notes, doubts)


def _with_one_spelling(edges: EdgeRows, keys: ModelKeys) -> EdgeRows:
    """Labels that Unicode holds to be the same, as é is in one character or in two, take the first one's spelling."""
    if all(name.isascii() and name.isdigit() for name in edges.names):
        return edges
    form = _appearance if keys.lookalikes == "same" else lambda name: unicodedata.normalize("NFC", name)
    first: dict[str, str] = {}
    spelled = [first.setdefault(form(name), name) for name in edges.names]
    index = {name: at for at, name in enumerate(first.values())}
    notes, doubts = list(edges.notes), dict(edges.doubts)
    if merged := [name for name, spelling in zip(edges.names, spelled, strict=True) if name != spelling]:
        notes.append(f"Labels that are spelled in two forms, as {shown(merged[0])} is, are one variable each.")
    seen: dict[str, str] = {}
    for name in index if keys.lookalikes is None else ():
        if (other := seen.setdefault(_appearance(name), name)) != name:
            doubts["lookalikes"] = (
                f"The labels {other!a} and {name!a} are read as two variables, but differ only in letter case, "
                "spacing or Unicode form. Set `lookalikes: same` or `lookalikes: different`."
            )
    pairs = np.array([index[name] for name in spelled])[edges.pairs]
    return replace(edges, names=list(index), pairs=pairs, notes=notes, doubts=doubts)


def _appearance(name: str) -> str:
    """Letter case counts in a short name, since a and A are often two variables."""
    plain = " ".join(unicodedata.normalize("NFKC", _INVISIBLE.sub("", name)).split())
    return plain.casefold() if _WORD.search(plain) else plain


def _labels(edges: EdgeRows, keys: ModelKeys) -> tuple[Sequence[Hashable], Ints]:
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
        if error := next(filter(FORMULA_ERROR.fullmatch, words), None):
            raise edges.text.error(edges.line_of(error), f"{shown(error)} is a failed formula; mend or remove the row")
        if spellings:
            _refuse_stray_words(edges, words, keys)
        return edges.names, edges.pairs
    labels = sorted(spellings)
    rank = {label: at for at, label in enumerate(labels)}
    return labels, np.array([rank[label] for label in spellings])[edges.pairs]


def _refuse_stray_words(edges: EdgeRows, words: list[str], keys: ModelKeys) -> None:
    """Among numbered variables, a missing value or a title such as `Ising model 3` has only the form of an edge."""
    if all(word.lower() in MISSING for word in words):
        problem = f"{shown(words[0])} looks like a missing label, since the others are numbers; fill it in or rename it"
        raise edges.text.error(edges.line_of(words[0]), problem)
    if remark := next((word for word in words if word in ("%", "%%")), None):
        raise edges.text.error(edges.line_of(remark), f"{remark} may be a label or start a comment; write # instead")
    is_first_row = edges.lines[0] == 1 and words == edges.names[:2] and (edges.pairs[1:] > 1).all()
    if is_first_row and keys.header is None and not any(map(is_fraction, words)):
        problem = f"{shown(words)} may be a title or an edge, since all other labels are numbers"
        raise edges.text.error(1, f"{problem}; start a title with #, or set `header: true` or `header: false`")
