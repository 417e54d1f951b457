"""Samples, mode probabilities and free energies of multimodal distributions, through approximate symmetries.

    run = sym_dist.run("job.yaml", out="runs/first")
    run.estimates["p_positive"]

Everything public is named here, or in `sym_dist.plugins`. The other modules are not an interface, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sym_dist.errors import InputError, RunError

if TYPE_CHECKING:
    from sym_dist.analysis.estimates import Estimate
    from sym_dist.analysis.run import Run
    from sym_dist.analysis.scan import Scan
    from sym_dist.analysis.summary import Summary
    from sym_dist.engine.api import check, load, run, schema, symmetries
    from sym_dist.engine.starters import init
    from sym_dist.engine.submission.service import Status, logs, status, stop, submit
    from sym_dist.engine.version import __version__

__all__ = [
    "Estimate",
    "InputError",
    "Run",
    "RunError",
    "Scan",
    "Status",
    "Summary",
    "__version__",
    "check",
    "init",
    "load",
    "logs",
    "run",
    "schema",
    "status",
    "stop",
    "submit",
    "symmetries",
]

# Names are imported on first use, so that `--help` and every worker start quickly.
_HOMES = {
    "analysis.estimates": ["Estimate"],
    "analysis.run": ["Run"],
    "analysis.scan": ["Scan"],
    "analysis.summary": ["Summary"],
    "engine.api": ["check", "load", "run", "schema", "symmetries"],
    "engine.submission.service": ["Status", "logs", "status", "stop", "submit"],
    "engine.starters": ["init"],
    "engine.version": ["__version__"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
