"""A job as it was written, before validation: from a file or a dict, with any overrides."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from sym_dist.errors import InputError
from sym_dist.formats.jobs.document import Document, read_document
from sym_dist.formats.jobs.outline import Keys, dotted
from sym_dist.formats.models.graph import looks_like_model
from sym_dist.job.job import Job
from sym_dist.job.messages import explain


@dataclass(frozen=True)
class Source:
    data: dict[str, Any]
    file: Path | None = None
    document: Document | None = None
    overridden: tuple[str, ...] = ()

    @classmethod
    def of(cls, job: str | os.PathLike[str] | Mapping[str, Any]) -> "Source":
        """A job's file or dict. A model's file stands for the job that finds its log Z and marginals."""
        if isinstance(job, Mapping):
            return cls(_plain(job))
        if not isinstance(job, str | os.PathLike):
            raise InputError(f"a job is a file's path or a dict, got {type(job).__name__}")
        if looks_like_model(Path(job)):
            model = {"kind": "graph", "path": os.fspath(job)}
            return cls({"model": model, "precision": {"log_z": 0.05}, "marginals": True}, Path(job))
        document = read_document(Path(job))
        return cls(document.data, Path(job), document)

    def override(self, settings: Mapping[str, Any]) -> "Source":
        """A copy with other values at dotted keys, such as `model.beta`."""
        data = self.data
        for key, value in settings.items():
            data = _with(data, key.split("."), _plain(value, key.rpartition(".")[2]), key)
        return replace(self, data=data, overridden=(*self.overridden, *settings))

    def validate(self) -> Job:
        folder = self.file.parent if self.file and self.document else Path()
        try:
            return Job.model_validate(self.data, context={"folder": folder})
        except ValidationError as error:
            raise self.error(*explain(error, self.data)) from None

    def error(self, keys: Keys, message: str) -> InputError:
        """`file:line: key message`."""
        name = dotted(keys)
        where = str(self.file or "job")
        if any(f"{name}.".startswith((f"{key}.", f"{key}[")) or key.startswith(f"{name}.") for key in self.overridden):
            where += " (overridden)"
        elif self.document and (line := self.document.line(keys)):
            where += f":{line}"
        return InputError(f"{where}: {name} {message}")


def _with(data: Any, keys: list[str], value: Any, whole_key: str) -> Any:
    if not keys:
        return value
    if isinstance(data, str):  # the short form of a part, as in `sampler: ais`
        data = {"kind": data}
    if not keys[0] or not isinstance(data, dict):
        raise InputError(f"cannot set {whole_key!r}: give a dotted path through the job's mappings, as in model.beta")
    return data | {keys[0]: _with(data.get(keys[0], {}), keys[1:], value, whole_key)}


def _plain(value: Any, key: Any = None) -> Any:
    """With NumPy's numbers and arrays, and Python's tuples, as a file would give them. A model's `data` is kept."""
    if key == "data":
        return value
    if isinstance(value, Mapping):
        return {name: _plain(item, name) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
