"""Whole commands, timed as a user waits for them: with start-up, pilot and burn-in."""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "ad18d30"
SYM_DIST = [sys.executable, "-c", "from sym_dist.cli import main; main()"]


@dataclass(frozen=True)
class Timed:
    seconds: float
    """Of CPU time, on one core."""
    summary: dict[str, Any]
    plan: dict[str, Any]

    def value(self, name: str) -> float:
        return self.summary["estimates"][name]["value"]

    def stderr(self, name: str) -> float:
        return self.summary["estimates"][name]["stderr"]

    def cost(self, name: str) -> float:
        """Variance times CPU seconds."""
        return self.stderr(name) ** 2 * self.seconds

    def shown(self, name: str) -> str:
        verdict = "" if self.summary["trusted"] else ", not trusted"
        return f"{self.value(name):.5f} ± {self.stderr(name):.2g} in {self.seconds:.1f} s{verdict}"


def timed(job: dict[str, Any], code: Path = ROOT, limit: float | None = None) -> Timed:
    """Run a job with the package in `code`. It raises `subprocess.TimeoutExpired` after `limit` seconds."""
    environment = os.environ | {"PYTHONPATH": str(code), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
        Path(folder, "job.json").write_text(json.dumps({"seed": 1} | _with_files(job, Path(folder))))
        before = _children_seconds()
        done = subprocess.run([*SYM_DIST, "run", "job.json", "--out=run", "--workers=0"], timeout=limit, **options)
        seconds, told = _children_seconds() - before, subprocess.run([*SYM_DIST, "summary", "run", "--json"], **options)
        if not told.stdout:
            raise RuntimeError(done.stderr)
        plan = json.loads(Path(folder, "run", "manifest.json").read_text())["plan"]
        return Timed(seconds, json.loads(told.stdout), plan)


def first_release(folder: Path) -> Path:
    """Unpack its package from the repository's history."""
    packed = subprocess.run(["git", "archive", FIRST_RELEASE, "sym_dist"], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def _with_files(job: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A matrix becomes a list of edges, which every release reads."""
    model = dict(job["model"])
    if isinstance(matrix := model.get("data"), np.ndarray):
        rows = (f"{i},{j},{matrix[i, j]}" for i, j in np.argwhere(np.triu(matrix) != 0))
        (folder / "edges.csv").write_text("\n".join(["i,j,weight", *rows]))
        del model["data"]
        model["path"] = "edges.csv"
    return job | {"model": model}


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
