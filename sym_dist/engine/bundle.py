"""The folder that `submit` uploads: this package, the job's input files, and the order that `entry` reads."""

import json
import shutil
from functools import reduce
from importlib import metadata
from operator import getitem
from pathlib import Path
from typing import Any

from sym_dist.engine.entry import ORDER
from sym_dist.engine.resume import input_files
from sym_dist.errors import InputError
from sym_dist.formats.models.evidence import evidence_beside
from sym_dist.job.fingerprints import fingerprint
from sym_dist.job.problem import Problem
from sym_dist.job.scan import Point
from sym_dist.job.source import Source
from sym_dist.store.folder import Folder

MAX_BYTES = 95 * 2**20
"""Ray takes uploads of up to 100 MiB."""


def pack(points: list[Point], out: Folder, workers: int | None, into: Path) -> None:
    shipped: dict[Path, str] = {}
    jobs = [{"values": point.values, "job": _portable(point.load(), shipped)} for point in points]
    order = json.dumps({"points": jobs, "out": str(out), "workers": workers, "requirements": _requirements()})
    size = len(order) + sum(path.stat().st_size for path in shipped)
    if size > MAX_BYTES:
        raise InputError(
            f"the job and its files come to {size / 2**20:.0f} MiB, and Ray uploads at most {MAX_BYTES // 2**20}; "
            "copy them to the head, and use `sym-dist run --address auto` there"
        )
    (into / ORDER).write_text(order)
    for path, name in shipped.items():
        (into / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, into / name)
    shutil.copytree(Path(__file__).parents[1], into / "sym_dist", ignore=shutil.ignore_patterns("__pycache__"))


def _portable(problem: Problem, shipped: dict[Path, str]) -> dict[str, Any]:
    """The job as JSON, naming its files as they lie in the bundle. Those join `shipped`."""
    job = problem.job.model_dump(mode="json")
    try:
        same = fingerprint(Problem.load(Source.of(job)).model.arrays()) == fingerprint(problem.model.arrays())
    except InputError:
        same = False
    if not same:
        raise InputError("a submitted job cannot hold Python functions or long arrays; put them in files")
    for keys, path in input_files(problem.job).items():
        holder: Any = reduce(getitem, keys[:-1], job)
        holder[keys[-1]] = shipped.setdefault(path, f"inputs/{len(shipped)}/{path.name}")
        if keys == ("model", "path") and job["model"]["evidence"] is None:  # so that the cluster has the same doubt
            for beside in evidence_beside(path):
                shipped.setdefault(beside, f"{shipped[path].rpartition('/')[0]}/{beside.name}")
    return job


def _requirements() -> list[str]:
    try:
        return [line for line in metadata.requires("sym_dist") or [] if "extra ==" not in line]
    except metadata.PackageNotFoundError:
        return []
