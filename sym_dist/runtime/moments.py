"""The weighted powers of a state's log density and order parameters, from whose sums thermal estimates come."""

from collections.abc import Mapping

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.interfaces import States, System

STAGGERED = "staggered_magnetization"


def measure(system: System, states: States, observed: Mapping[str, Array]) -> dict[str, Floats]:
    """`observed` is what the system has just observed of these states."""
    return of_columns(observed) | ({} if (size := system.staggered(states)) is None else {STAGGERED: size})


def of_columns(columns: Mapping[str, Array]) -> dict[str, Floats]:
    """As much as stored rows tell."""
    return {"log_density": columns["log_density"], "abs_magnetization": np.abs(columns["magnetization"])}


def terms(weights: Floats, measured: Mapping[str, Floats]) -> dict[str, Floats]:
    """What each row adds to each sum."""
    found = {"weight": weights}
    for name, values in measured.items():
        values = np.where(weights > 0, values, 0)  # outside the support a log density is minus infinity
        squares = values * values
        found |= {name: weights * values, f"{name}^2": weights * squares}
        if name != "log_density":
            found[f"{name}^4"] = weights * squares * squares
    return found
