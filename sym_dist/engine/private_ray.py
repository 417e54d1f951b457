"""A Ray of this process's own, which listens only on loopback and calls nobody.

It stays up for later runs, and ends with the process or with `ray.shutdown()`.
"""

import atexit
import contextlib
import logging
import os
import shutil
import signal
import site
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import ray
from ray._private import ray_constants
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled

from sym_dist.engine.environment import variables
from sym_dist.errors import RunError

MAX_SCRATCH_PATH = 38
"""A socket's path holds 107 bytes, and Ray needs the rest."""

_started: tuple[str, int, Path] | None = None
"""The node's id, its workers, and its scratch folder."""
_lasting_thread = ThreadPoolExecutor(1, "sym_dist-ray")


def workers() -> int | None:
    """How many the private Ray has. None if this process is connected to another Ray, or to none."""
    if _started and ray.is_initialized() and ray.get_runtime_context().get_node_id() == _started[0]:
        return _started[1]
    return None


def start(count: int | None) -> None:
    global _started
    stop()
    count = count or usable_cores()
    scratch = _scratch_folder()
    try:
        with variables(_environment(scratch)), _constants():
            init(
                address="local",
                num_cpus=count,
                num_gpus=0,
                include_dashboard=False,
                _temp_dir=str(scratch),
            )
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


def init(**options: Any) -> None:
    """`ray.init`, quietly, and leaving the process's handler of SIGTERM as it was."""
    options |= {"logging_level": logging.ERROR, "log_to_driver": False}
    if threading.current_thread() is not threading.main_thread():
        # Linux ends Ray's processes when the thread that started them ends.
        _lasting_thread.submit(ray.init, **options).result()
        return
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with mock.patch("ray._private.utils.set_sigterm_handler"):
            ray.init(**options)
    finally:
        if handler is not None:  # Ray's C++ sets one too
            signal.signal(signal.SIGTERM, handler)


def usable_cores() -> int:
    """Ray's own count heeds a container's quota, but not the affinity that a batch scheduler sets."""
    cores = max(int(ray._private.utils.get_num_cpus(override_docker_cpu_warning=True)), 1)
    return min(cores, len(os.sched_getaffinity(0))) if hasattr(os, "sched_getaffinity") else cores


def _scratch_folder() -> Path:
    root = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    short_enough = len(os.fsencode(root)) + len("/sym-12345678") <= MAX_SCRATCH_PATH
    return Path(tempfile.mkdtemp(prefix="sym-", dir=root if short_enough else "/tmp"))


def _environment(home: Path) -> dict[str, str]:
    """Ray asks the clouds' metadata addresses where it is, unless its home holds a cluster's configuration."""
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    return _token_setting() | {
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
    }


def _token_setting() -> dict[str, str]:
    """A process keeps the first token it reads, so use the account's, made if need be as any `ray.init` makes it."""
    with contextlib.suppress(RuntimeError):  # with no home to write to, Ray makes one in the scratch folder
        ensure_token_if_auth_enabled()
        token = Path.home() / ".ray" / "auth_token"
        if token.exists() and not os.environ.keys() & {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"}:
            return {"RAY_AUTH_TOKEN_PATH": str(token)}
    return {}


@contextlib.contextmanager
def _constants() -> Iterator[None]:
    """Ray reads two of those variables once, when it is imported, which the caller may have done already."""
    with mock.patch.multiple(ray_constants, ENABLE_RAY_CLUSTER=False, RAY_ENABLE_UV_RUN_RUNTIME_ENV=False):
        yield
