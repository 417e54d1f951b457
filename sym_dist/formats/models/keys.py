"""What a job can say about a model that its file or object leaves open."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from sym_dist.formats.tables.keys import TEXT_KEYS, TableKeys

Format: TypeAlias = Literal["uai", "dimod_json", "dimod_coo", "gset", "mqlib", "qbsolv", "csv", "edgelist", "matrix"]

CONVENTION_KEYS = ("format", "variables", "meaning")
ROW_KEYS = (*CONVENTION_KEYS, *TEXT_KEYS)


@dataclass(frozen=True, kw_only=True)
class ModelKeys(TableKeys):
    """`models/graph/spec.py` says what each means."""

    format: Format | None = None
    evidence: Path | Literal[False] | None = None
    variables: Literal["spins", "bits"] | None = None
    meaning: Literal["energy", "log_density", "potentials"] | None = None
    pairs: Literal["once", "both_ways"] | None = None
    couplings: str | Literal[False] | None = None
    fields: str | Literal[False] | None = None
    lookalikes: Literal["same", "different"] | None = None
    fastest: Literal["last", "first"] | None = None
