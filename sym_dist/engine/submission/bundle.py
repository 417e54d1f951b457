"""The zip file that `submit` uploads: this package, the job's input files, and the order that `entry` reads."""

import io
import json
import zipfile
from functools import reduce
from importlib import metadata
from operator import getitem
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement

from sym_dist.engine.resume import input_files
from sym_dist.engine.submission.entry import ORDER
from sym_dist.errors import InputError
from sym_dist.formats.models.evidence import evidence_beside
from sym_dist.job.fingerprints import fingerprint
from sym_dist.job.problem import Problem
from sym_dist.job.scan import Point
from sym_dist.job.source import Source
from sym_dist.store.folder import Folder

MAX_BYTES = 95 * 2**20
"""Ray takes uploads of up to 100 MiB."""


def pack(points: list[Point], out: Folder, workers: int | None) -> bytes:
    shipped: dict[Path, str] = {}
    jobs = [{"values": point.values, "job": _portable(point.load(), shipped)} for point in points]
    order = json.dumps({"points": jobs, "out": str(out), "workers": workers, "requirements": requirements()})
    size = len(order) + sum(path.stat().st_size for path in shipped)
    if size > MAX_BYTES:
        raise InputError(
            f"the job and its files come to {size / 2**20:.0f} MiB, and Ray uploads at most {MAX_BYTES // 2**20}; "
            "copy them to the head, and use `sym-dist run --address auto` there"
        )
    package, buffer = Path(__file__).parents[2], io.BytesIO()
    code = [path for path in sorted(package.rglob("*")) if path.is_file() and "__pycache__" not in path.parts]
    files = [*shipped.items(), *((path, f"sym_dist/{path.relative_to(package)}") for path in code)]
    files.append((Path(__file__).with_name("sitecustomize.py"), "sitecustomize.py"))
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(ORDER, order)
        for path, name in files:
            archive.writestr(name, path.read_bytes())
    return buffer.getvalue()


def requirements() -> list[str]:
    """What the cluster must have. Ray is left out: whichever the cluster runs is the one to use."""
    try:
        lines = [line for line in metadata.requires("sym_dist") or [] if "extra ==" not in line]
    except metadata.PackageNotFoundError:
        return []
    return [line for line in lines if Requirement(line).name != "ray"]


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
