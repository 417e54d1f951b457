"""Read a pairwise model from a file, in whichever format it has."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Literal, TypeAlias

from sym_dist.errors import InputError
from sym_dist.formats.jobs.document import PARSERS
from sym_dist.formats.models.dimod_coo import VARTYPE_LINE, read_dimod_coo
from sym_dist.formats.models.dimod_json import DIMOD_KEY, read_dimod_json
from sym_dist.formats.models.edge_csv import read_csv
from sym_dist.formats.models.edge_rows import find_separator, header_columns, is_edge, whole_number
from sym_dist.formats.models.gset import read_gset
from sym_dist.formats.models.network import Network
from sym_dist.formats.models.uai import KIND_LINE, read_uai, with_evidence
from sym_dist.formats.tables.rows import is_number, rows
from sym_dist.formats.text import Text, peek, read_text, shown

Format: TypeAlias = Literal["uai", "dimod_json", "dimod_coo", "gset", "csv"]

_READERS: dict[Format, Callable[[Text], Network]] = {
    "uai": read_uai,
    "dimod_json": read_dimod_json,
    "dimod_coo": read_dimod_coo,
    "gset": read_gset,
    "csv": read_csv,
}
_SUFFIXES: dict[str, Format] = {
    ".uai": "uai",
    ".json": "dimod_json",
    ".coo": "dimod_coo",
    ".gset": "gset",
    ".csv": "csv",
    ".tsv": "csv",
}


def read_graph(path: Path, format: Format | None = None, evidence: Path | None = None) -> Network:
    text = read_text(path)
    if not text.content or text.content.isspace():
        raise text.error(None, "is empty; it should hold a model")
    format = format or _format_of(path)
    if format not in _READERS:
        raise text.error(None, f"the format must be one of {', '.join(_READERS)}, got {shown(format)}")
    if evidence and format != "uai":
        raise InputError(f"{evidence}: evidence goes with UAI models only, and {path} is {format}; leave it out")
    network = _READERS[format](text)
    if evidence:
        return with_evidence(network, read_text(evidence))
    if format == "uai" and peek(beside := Path(f"{path}.evid")).content.split() not in ([], ["0"]):
        return replace(network, notes=(*network.notes, f"{beside.name} is not used; name it as evidence to use it."))
    return network


def looks_like_model(path: Path) -> bool:
    """Tell a model file from a job file, by its suffix and its first lines. Never raises."""
    suffix = path.suffix.lower()
    if suffix in PARSERS:
        return suffix == ".json" and bool(DIMOD_KEY.search(peek(path).content))
    if suffix in _SUFFIXES:
        return True
    head = peek(path)
    return bool(_marked_format(head)) or any(is_edge(row.cells) for row in rows(head, " "))


def _format_of(path: Path) -> Format:
    head = peek(path)
    named = _SUFFIXES.get(path.suffix.lower())
    if named == "csv" and VARTYPE_LINE.search(head.content):
        raise head.error(None, "is named like CSV but has dimod's vartype line; set the format to csv or dimod_coo")
    if found := named or _marked_format(head):
        return found
    problem = "the name and content do not tell the format, and formats differ in the sign of their weights"
    raise head.error(None, f"{problem}; set the format ({', '.join(_READERS)}), or use a suffix such as .csv or .coo")


def _marked_format(head: Text) -> Format | None:
    """The format that the first lines give away. Bare rows of `i j weight` could be CSV or COO, and give none."""
    if KIND_LINE.search(head.content):
        return "uai"
    if DIMOD_KEY.search(head.content):
        return "dimod_json"
    if VARTYPE_LINE.search(head.content):
        return "dimod_coo"
    separator = find_separator(head)
    for row in islice((row for row in rows(head, separator) if not row.is_comment), 100):
        if header_columns(row.cells):
            return "csv"
        if len(row.cells) == 2 and None not in map(whole_number, row.cells):
            return "gset"
        if is_edge(row.cells) and separator in ",;":
            return "csv"
        if is_number(row.cells[0]):
            break
    return None
