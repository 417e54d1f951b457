"""The calls that work on this machine. `sym_dist` exports them."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, TypeAlias

from sym_dist.analysis.run import Run
from sym_dist.analysis.scan import Scan
from sym_dist.engine import resume, session
from sym_dist.engine.describe import describe_job, describe_plan
from sym_dist.errors import InputError
from sym_dist.formats.jobs.document import parse_value
from sym_dist.job import scan
from sym_dist.job.source import Source
from sym_dist.job.symmetries import find_symmetries
from sym_dist.store.claim import LOCK
from sym_dist.store.folder import Folder
from sym_dist.store.manifest import Manifest
from sym_dist.store.opening import open_folder, open_points
from sym_dist.store.reader import StoredRun

Location: TypeAlias = str | os.PathLike[str]
JobLike: TypeAlias = Location | Mapping[str, Any]
Overrides: TypeAlias = Mapping[str, Any] | Iterable[str]


def run(
    job: JobLike,
    out: Location | None = None,
    *,
    seed: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> Run | Scan:
    """Run a job, or whatever is missing of it, and return the result: a `Scan` if the job has a `scan`.

    Args:
        job: A YAML, TOML or JSON file, or the same as a dict.
        out: A folder, or an `s3://` or `gs://` URI. The default is a folder in `runs/` that is named after the job.
        seed: In place of the job's.
        overrides: Values by dotted key, as in `{"model.beta": 0.5}` or `["model.beta=0.5"]`.
        workers: How many cores to use; all by default. With 0, the job runs in this process, without Ray.
        address: The head of a Ray cluster, as HOST:PORT or `auto`. By default it is the Ray that this process is
            connected to or is a job of, or else a private one, which stays up for later calls.
        progress: Whether to tell the plan and the progress on stderr.
    """
    check_workers(workers)
    if workers == 0 and address:
        raise InputError("workers=0 runs without Ray, and so takes no address; leave one of them out")
    points = scan.points(source_of(job, seed, overrides))
    folder = None if out is None else Folder.at(out)
    folder = session.run_points(points, folder, None if workers is None else int(workers), address, progress)
    return open_result(folder, verify=False)


def load(folder: Location, *, verify: bool | None = None) -> Run | Scan:
    """Open a run or a scan, finished or not, from a folder or a URI.

    Args:
        verify: Whether to read every file now and hold it against its checksum, or only to check its size. The default
            is to verify on a disk, and not in an object store. Rows are verified whenever they are read.
    """
    location = Folder.at(folder)
    return open_result(location, location.local if verify is None else verify)


def check(job: JobLike, *, seed: int | None = None, overrides: Overrides = (), pilot: bool = False) -> str:
    """Validate a job and its files, and describe it. With `pilot`, also run the pilot here and describe its plan."""
    points = scan.points(source_of(job, seed, overrides))
    problem = points[0].load()
    for point in points[1:]:
        point.load()
    lines = [f"scan       {len(points):,} points, of which the first is {points[0]}"] if points[0].values else []
    lines += describe_job(problem)
    if not pilot:
        return "\n".join([*lines, "The job is valid. A pilot settles whatever is auto; check --pilot shows how."])
    plan, _ = (problem.with_seed(resume.draw_seed()) if problem.job.seed is None else problem).pilot()
    return "\n".join([*lines, "plan       " + "\n           ".join(describe_plan(plan))])


def symmetries(job: JobLike, *, seed: int | None = None, overrides: Overrides = ()) -> str:
    """Rank the groups that may suit a model, as a table. This runs a short pilot here, at a scan's first point."""
    return str(find_symmetries(scan.points(source_of(job, seed, overrides))[0].source))


def schema() -> dict[str, Any]:
    """The JSON Schema of a job file."""
    return scan.schema()


def source_of(job: JobLike, seed: int | None, overrides: Overrides) -> Source:
    if not isinstance(overrides, Mapping):
        overrides = dict(map(_setting, [overrides] if isinstance(overrides, str) else overrides))
    if not all(isinstance(key, str) for key in overrides):
        raise InputError("the keys of overrides are dotted names, as in {'model.beta': 0.5}")
    return Source.of(job).override({**overrides, **({} if seed is None else {"seed": seed})})


def check_workers(workers: object) -> None:
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 0):
        raise InputError(f"workers must be a whole number, 0 or more, got {workers!r}")


def open_result(folder: Folder, verify: bool) -> Run | Scan:
    found = open_folder(folder)
    if found is None:
        if LOCK in folder.entries():
            raise InputError(f"{folder} holds a partial run with no results yet, as its pilot has not finished")
        raise InputError(f"{folder} holds no run; give the folder that was the --out of one")
    if isinstance(found, Manifest):
        return Run(StoredRun.open(folder, found, verify))
    runs = [None if stored is None else Run(stored) for stored in open_points(folder, found, verify)]
    return Scan(str(folder), list(found.points.values()), runs)


def _setting(text: str) -> tuple[str, object]:
    key, equals, value = str(text).partition("=")
    if not equals or not key.strip():
        raise InputError(f"cannot set {text!r}; write KEY=VALUE, as in model.beta=0.5")
    return key.strip(), parse_value(value)
