"""The versions that a run records, and that a driver and its workers must share."""

import platform
from functools import cache
from importlib import metadata

__version__ = "0.1.0"
"""Here and not in the installed metadata, because a cluster gets the package as a bare folder."""

LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "ray")


@cache
def versions() -> dict[str, str]:
    found = {"sym_dist": __version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in LIBRARIES}
