"""What keeps a private Ray on loopback. Ray does not document these settings, and only this file uses its internals.

Ray's own modules are imported inside the functions, so that a Ray which lacks one is refused in plain words.
"""

import contextlib
import ipaddress
import os
import secrets
import site
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from unittest import mock

import ray

from sym_dist.engine.version import OLDEST_RAY, UNTESTED_RAY, release
from sym_dist.errors import RunError


@contextlib.contextmanager
def on_loopback(scratch: Path) -> Iterator[None]:
    """Within this, Ray starts on loopback with its files in `scratch`. It raises if that is not certain."""
    if not release(OLDEST_RAY) <= release(ray.__version__) < release(UNTESTED_RAY):
        raise _refusal("it has not been tested")
    from ray._private import ray_constants

    if not hasattr(ray_constants, "ENABLE_RAY_CLUSTER"):
        raise _refusal("it lacks the setting for that")
    # Ray reads two of the variables once, when it is imported, which the caller may have done already.
    constants: dict[str, Any] = {"ENABLE_RAY_CLUSTER": False, "RAY_ENABLE_UV_RUN_RUNTIME_ENV": False}
    with _variables(_environment(scratch)), mock.patch.multiple(ray_constants, create=True, **constants):
        if not ipaddress.ip_address(address := ray.util.get_node_ip_address()).is_loopback:
            raise _refusal(f"it would listen on {address}")
        yield


def usable_cores() -> int:
    """Ray's own count heeds a container's quota, but not the affinity that a batch scheduler sets."""
    from ray._private import utils

    cores = max(int(utils.get_num_cpus(override_docker_cpu_warning=True)), 1)
    return min(cores, len(os.sched_getaffinity(0))) if hasattr(os, "sched_getaffinity") else cores


def _refusal(reason: str) -> RunError:
    return RunError(
        f"Ray {ray.__version__} cannot be kept on loopback: {reason}. "
        f"Install 'ray[default]>={OLDEST_RAY},<{UNTESTED_RAY}', or start a Ray yourself and give its --address."
    )


def _environment(scratch: Path) -> dict[str, str]:
    """Ray asks the clouds' metadata addresses where it is, unless its home holds a cluster's configuration."""
    (scratch / "ray_bootstrap_config.yaml").write_text("{}")
    return _token_setting(scratch) | {
        "HOME": str(scratch),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_TMPDIR": str(scratch),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
    }


def _token_setting(scratch: Path) -> dict[str, str]:
    """A process keeps the first token it reads, so use the account's. Ray would make one too, but not quietly."""
    if os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH"):
        return {}
    if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled":
        return {}
    try:
        return {"RAY_AUTH_TOKEN_PATH": str(_token_in(Path.home()))}
    except (OSError, RuntimeError):  # no home to write to
        return {"RAY_AUTH_TOKEN_PATH": str(_token_in(scratch))}


def _token_in(home: Path) -> Path:
    path = home / ".ray" / "auth_token"
    if not path.exists():
        path.parent.mkdir(mode=0o700, exist_ok=True)
        # The file is its owner's alone, and gets its name only when it is whole and no other run has been quicker.
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as new, contextlib.suppress(FileExistsError):
            print(secrets.token_hex(32), end="", file=new, flush=True)
            os.link(new.name, path)
    return path


@contextlib.contextmanager
def _variables(values: Mapping[str, str]) -> Iterator[None]:
    """Set some variables for a while, and then give the caller's back."""
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values.keys() - before.keys():
            os.environ.pop(name, None)
        os.environ.update(before)
