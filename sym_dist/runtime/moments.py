"""The weighted powers of a state's log density and order parameters, from whose sums thermal estimates come."""

from collections.abc import Mapping

import numpy as np

from sym_dist.arrays import Array, Floats, Ints
from sym_dist.interfaces import States, System, Thermal
from sym_dist.runtime.plan import Plan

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


def term_names(thermal: Thermal) -> list[str]:
    """Those of `terms`, in order, for all that `measure` gives."""
    names = ["log_density", "abs_magnetization", *[STAGGERED] * thermal.bipartite]
    return list(terms(np.empty(0), dict.fromkeys(names, np.empty(0))))


def curve_levels(plan: Plan) -> Ints:
    """The level that each point of a curve is taken from: the next that annealing reaches, or a ladder's nearest."""
    levels = plan.schedule.points()
    return np.searchsorted(levels if plan.weighted else (levels[1:] + levels[:-1]) / 2, plan.curve)
