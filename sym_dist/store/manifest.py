"""What a run folder says about itself."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from sym_dist.errors import InputError
from sym_dist.runtime.plan import Plan
from sym_dist.samplers import SAMPLERS
from sym_dist.store.folder import Folder

FORMAT = 2
MANIFEST = "manifest.json"
_RENAMED = {
    "approach": "initial_anneal",
    "decay_time": "relaxation_time",
    "settling": "equilibration_trace",
    "warnings": "inherited_warnings",
}


@dataclass(frozen=True)
class Manifest:
    id: str
    """Drawn when the run began. Every shard's record carries it."""
    job: dict[str, Any]
    """As JSON, with every default and the seed filled in."""
    plan: Plan
    streams: int
    versions: dict[str, str]
    fingerprints: dict[str, str]
    """Of the arrays of the `model` and the `group`."""
    rounds: tuple[int, ...]
    """The totals of samples or chains through which the run has grown."""
    moves: int
    shards: int
    """How many the rounds come to."""
    complete: bool = False
    """Whether a driver saw the last round to its end."""
    point: dict[str, Any] = field(default_factory=dict)
    """The scanned keys and their values here, if the run is a point of a scan."""
    doubts: tuple[str, ...] = ()
    """Of how the inputs were read, under the job that last ran into the folder."""

    def write(self, folder: Folder) -> None:
        content = {part.name: getattr(self, part.name) for part in fields(self)}
        write_manifest(folder, "run", content | {"plan": self.plan.to_json()})

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Manifest":
        values = {part.name: content[part.name] for part in fields(cls) if part.name != "doubts"}
        plan = _from_format_1(content["plan"]) if content["sym_dist_format"] == 1 else content["plan"]
        values["plan"], values["rounds"] = Plan.from_json(plan), tuple(content["rounds"])
        return cls(**values, doubts=tuple(content.get("doubts", ())))


def _from_format_1(plan: dict[str, Any]) -> dict[str, Any]:
    renamed = {_RENAMED.get(key, key): value for key, value in plan.items()}
    return renamed | {"traits": asdict(SAMPLERS[plan["sampler"]].traits)}


def write_manifest(folder: Folder, kind: str, content: dict[str, Any]) -> None:
    content = {"sym_dist_format": FORMAT, "kind": kind} | content
    text = json.dumps(content | {"sha256": _checksum(content)}, indent=1)
    folder.write(MANIFEST, f"{text}\n".encode())


def read_manifest(folder: Folder) -> dict[str, Any] | None:
    """None if the folder has no manifest of ours. Its `kind` is `run` or `scan`."""
    data = folder.read(MANIFEST)
    if data is None or b'"sym_dist_format"' not in data:
        return None
    try:
        content = json.loads(data)
        version, checksum = int(content["sym_dist_format"]), content.pop("sha256", None)
    except (ValueError, KeyError, TypeError):
        version, checksum = FORMAT, None
    if version > FORMAT:
        raise InputError(f"{folder} has format {version}, and this sym_dist reads up to {FORMAT}; upgrade sym_dist")
    if checksum is None or checksum != _checksum(content):
        raise InputError(f"{folder.root}/{MANIFEST} was cut short or edited; restore it, or run into a new folder")
    return content


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
