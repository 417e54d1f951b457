"""Starting and ending the private Ray. It stays up for later runs, and ends with the process or `ray.shutdown()`."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import ray

from sym_dist.engine import cluster
from sym_dist.engine.private import settings
from sym_dist.errors import RunError

MAX_SCRATCH_PATH = 34
"""A socket's path holds 107 bytes, and Ray needs the rest."""

_started: tuple[str, int, Path] | None = None
"""The node's id, its workers, and its scratch folder."""


def workers() -> int | None:
    """How many the private Ray has. None if this process is connected to another Ray, or to none."""
    if _started and ray.is_initialized() and ray.get_runtime_context().get_node_id() == _started[0]:
        return _started[1]
    return None


def start(count: int | None) -> None:
    global _started
    stop()
    scratch = _scratch_folder()
    try:
        with settings.on_loopback(scratch):
            count = count or settings.usable_cores()
            cluster.init(address="local", num_cpus=count, num_gpus=0, include_dashboard=False)
    except BaseException as error:
        ray.shutdown()
        shutil.rmtree(scratch, ignore_errors=True)
        if isinstance(error, Exception):
            raise RunError(f"Ray did not start: {error}\nWith --workers 0 the job runs without it.") from error
        raise
    _started = ray.get_runtime_context().get_node_id(), count, scratch


@atexit.register
def stop() -> None:
    global _started
    if workers():
        ray.shutdown()
    if _started:
        shutil.rmtree(_started[2], ignore_errors=True)
    _started = None


def _scratch_folder() -> Path:
    root = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    short_enough = len(os.fsencode(root)) + len("/sym-12345678") <= MAX_SCRATCH_PATH
    return Path(tempfile.mkdtemp(prefix="sym-", dir=root if short_enough else "/tmp"))
