"""Read a model from a file, in whichever format it has.

A signature in the file comes first, then the job's `format`, then the suffix, and then the look of the first lines.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from sym_dist.formats.files import ZIP, first_bytes, read_bytes, suffix_of, within_memory
from sym_dist.formats.jobs.document import PARSERS
from sym_dist.formats.models.dimod_binary import SIGNATURES, read_dimod_binary
from sym_dist.formats.models.dimod_coo import VARTYPE_LINE, read_dimod_coo
from sym_dist.formats.models.dimod_json import DIMOD_KEY, read_dimod_json
from sym_dist.formats.models.edge_csv import read_csv, read_edgelist
from sym_dist.formats.models.edge_heading import names_edges
from sym_dist.formats.models.edge_layout import find_separator, has_attributes, is_edge
from sym_dist.formats.models.evidence import doubting_evidence, with_evidence
from sym_dist.formats.models.factor_graph import FactorGraph
from sym_dist.formats.models.gset import read_gset, read_mqlib
from sym_dist.formats.models.keys import Format, ModelKeys
from sym_dist.formats.models.matrix import read_matrix_file
from sym_dist.formats.models.matrix_table import read_matrix_table
from sym_dist.formats.models.network import Network
from sym_dist.formats.models.qbsolv import PROGRAM_LINE, read_qbsolv
from sym_dist.formats.models.uai import KIND_LINE, read_uai
from sym_dist.formats.tables.arrays import Arrays, open_table
from sym_dist.formats.tables.grid import Grid
from sym_dist.formats.tables.matrix_market import BANNER
from sym_dist.formats.tables.npy import NPY
from sym_dist.formats.tables.rows import is_fraction, is_number, rows, whole_number
from sym_dist.formats.text import Text, peek, read_text, shown

_READERS: dict[Format, Callable[[Text, ModelKeys], Network | FactorGraph]] = {
    "uai": read_uai,
    "dimod_json": read_dimod_json,
    "dimod_coo": read_dimod_coo,
    "gset": read_gset,
    "mqlib": read_mqlib,
    "qbsolv": read_qbsolv,
    "csv": read_csv,
    "edgelist": read_edgelist,
    "matrix": read_matrix_table,
}
_SUFFIXES: dict[str, Format] = {
    ".uai": "uai",
    ".lg": "uai",
    ".json": "dimod_json",
    ".coo": "dimod_coo",
    ".gset": "gset",
    ".csv": "csv",
    ".tsv": "csv",
    ".edgelist": "edgelist",
    ".edges": "edgelist",
}
_OTHER_SUFFIXES = (".npy", ".npz", ".mat", ".mtx", ".xlsx", ".bqm", ".qubo")  # their content tells the format
_DIMACS_LINE = re.compile(r"^[^\S\n]*p[^\S\n]+(edges?|col|cnf|wcnf|sp|max|min|mc|tw)([^\S\n]+\d+){2,3}[^\S\n]*$", re.M)
_HEAD = 2**16


def read_graph(path: Path, keys: ModelKeys) -> Network | FactorGraph:
    with within_memory(path):
        model = _read(path, keys)
        if isinstance(model, Network) or keys.evidence is False:
            return model
        return with_evidence(model, read_text(keys.evidence)) if keys.evidence else doubting_evidence(model, path)


def looks_like_model(path: Path) -> bool:
    """Tell a model file from a job file, by its suffix and its first lines. Never raises."""
    suffix = suffix_of(path)
    if suffix in PARSERS:
        return suffix == ".json" and bool(DIMOD_KEY.search(peek(path).content))
    if suffix in (*_SUFFIXES, *_OTHER_SUFFIXES) or first_bytes(path).startswith((NPY, ZIP, b"MATLAB", *SIGNATURES)):
        return True
    head = peek(path)
    if BANNER.search(head.content) or PROGRAM_LINE.search(head.content) or _marked_format(head, ModelKeys()):
        return True
    return any(is_edge(row.cells) for row in rows(head, " "))


def _read(path: Path, keys: ModelKeys) -> Network | FactorGraph:
    data = read_bytes(path)
    if data.startswith(SIGNATURES):
        return _despite(keys, None, read_dimod_binary(data, str(path), keys))
    text = open_table(path, keys.sheet, data)
    del data
    if isinstance(text, Arrays):
        return _despite(keys, "matrix", read_matrix_file(text, keys))
    if not text.content or text.content.isspace():
        raise text.error(None, "is empty; it should hold a model")
    head = replace(text, content=text.content[:_HEAD])
    if PROGRAM_LINE.search(head.content):
        return _despite(keys, "qbsolv", read_qbsolv(text, keys))
    if dimacs := _DIMACS_LINE.search(head.content):
        problem = f"{shown(dimacs[0].strip())} marks a DIMACS problem, and of those only qbsolv's `p qubo` is read"
        raise text.error(text.line_at(dimacs.start()), f"{problem}; write the model as an edge list or a UAI file")
    model = _READERS[keys.format or _format_of(head, suffix_of(path), keys)](text, keys)
    if (
        keys.format in ("csv", "edgelist")
        and not (keys.variables and keys.meaning)
        and VARTYPE_LINE.search(head.content)
    ):
        doubt = (
            f"It is read as the job's format {keys.format}, but has the vartype line of dimod, whose numbers are an "
            "energy. Set `format: dimod_coo`, or both `variables` and `meaning`."
        )
        return replace(model, doubts=(*model.doubts, doubt))
    return model


def _despite(keys: ModelKeys, found: Format | None, network: Network) -> Network:
    if keys.format in (None, found):
        return network
    return replace(network, notes=(*network.notes, f"The file says what it is, so format: {keys.format} is not used."))


def _format_of(head: Text, suffix: str, keys: ModelKeys) -> Format:
    named = "csv" if head.sheet is not None else _SUFFIXES.get(suffix)
    if named in ("csv", "edgelist") and VARTYPE_LINE.search(head.content):
        return "dimod_coo"
    if found := named or _marked_format(head, keys):
        return found
    if keys.variables and keys.meaning:
        return "csv"
    problem = "the name and content do not tell the format, and formats differ in the sign of their weights"
    mend = "set `variables` (spins or bits) and `meaning` (energy or log_density)"
    raise head.error(None, f"{problem}; {mend}, or `format` ({', '.join(_READERS)})")


def _marked_format(head: Text, keys: ModelKeys) -> Format | None:
    """The format that the first lines give away. Bare rows of `i j weight` could be CSV or COO, and give none."""
    if KIND_LINE.search(head.content):
        return "uai"
    if DIMOD_KEY.search(head.content):
        return "dimod_json"
    if VARTYPE_LINE.search(head.content):
        return "dimod_coo"
    grid = Grid(head, find_separator(head, keys))
    table = [row.cells for row in grid.head[:100]]
    for at, cells in enumerate(table):
        below = table[at + 1 :]
        has_tuples = len(cells) > 1 and cells[0][:1] == cells[1][:1] == "(" and grid.separator not in ",;"
        if has_attributes(cells) or has_tuples:
            return "edgelist"
        if _gives_counts(cells, below):
            return "gset"
        # A list with no weights has no sign to get wrong. The lines of a YAML file come in twos as well.
        is_unweighted = all(len(row) == 2 and not row[0].endswith(":") for row in table[at:])
        if names_edges(cells) or (is_edge(cells) and grid.separator in ",;") or is_unweighted:
            return "csv"
        if is_number(cells[0]) or (len(cells) > 2 and all(map(is_number, cells[1:]))):
            is_square = len(below) <= len(cells) + 1
            has_fractions = any(is_fraction(cell) for row in table[at:] for cell in row[:2])
            return "csv" if is_square and (len(cells) > 3 or has_fractions) else None
    return None


def _gives_counts(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row is the `n m` above weighted edges."""
    counts = [whole_number(cell) for cell in cells]
    return len(cells) == 2 and None not in counts and counts[0] != 0 and (len(below[0]) > 2 if below else not counts[1])
