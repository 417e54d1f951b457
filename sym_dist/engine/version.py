"""The versions that a run records, and that a driver and its workers must share."""

import platform
import re
from functools import cache
from importlib import metadata

__version__ = "0.2.0"
"""Here and not in the installed metadata, because a cluster gets the package as a bare folder."""

LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "ray")
OLDEST_RAY, UNTESTED_RAY = "2.35", "2.62"
"""As in pyproject.toml. A cluster may run a later Ray, but a private one is started only within this range."""


def release(version: str) -> tuple[int, ...]:
    """The major and the minor number."""
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


@cache
def versions() -> dict[str, str]:
    found = {"sym_dist": __version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in LIBRARIES}
