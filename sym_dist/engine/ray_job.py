"""What is different for a driver that Ray's Jobs API has started."""

import os
from pathlib import Path

from sym_dist.errors import InputError
from sym_dist.store.folder import Folder

ACCEPTED = "Writing to "
"""Begins the line by which a driver tells that the job and its folder have passed every check."""
LASTING = "Give --out an s3:// or gs:// URI, or an absolute path on a disk that outlasts the job."


def inside() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def refuse_vanishing(folder: Folder) -> None:
    if not inside() or not folder.local:
        return
    path = Path(folder.root).resolve()
    if "runtime_resources" in path.parts:
        raise InputError(f"{folder} is in a folder that Ray deletes after the job. {LASTING}")
    present = next(parent for parent in (path, *path.parents) if parent.exists())
    if "KUBERNETES_SERVICE_HOST" in os.environ and present.stat().st_dev == Path("/").stat().st_dev:
        raise InputError(f"{folder} is on no mounted volume, and would vanish with the head's pod. {LASTING}")
