"""Plain importance sampling from a fitted mixture, for a posterior of which a precise answer is asked.

A draw then costs one call of the log density, where a sweep costs several for each coordinate. The mixture takes the
place of the reference, so probes from the base look for what it misses, and a second leg supplies that.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from sym_dist.limits import MAX_WEIGHT_SHARE
from sym_dist.pilot.context import PilotContext
from sym_dist.pilot.request import Request
from sym_dist.pilot.tuner import Tuner
from sym_dist.pilot.weighted import plan_weighted
from sym_dist.pilot.work import Findings
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.plan import FITTED, Plan
from sym_dist.runtime.schedule import Schedule
from sym_dist.runtime.tally import scaled

DRAWS, ROWS_OF_A_CHAIN = 2**16, 32
LEAST_EFFICIENCY = 0.01
"""Below it a trajectory of a few levels is likely to do as well, and to have the lighter tail."""


def suits(request: Request) -> bool:
    """The job must ask for a precision, and leave the rows and the way to them open."""
    wishes = (request.sampler, request.count, request.path, request.levels, request.spacing, request.explorers)
    return (
        request.statistical and bool(request.precision) and "log_z_ratio" not in request.precision and not any(wishes)
    )


def plan_fitted(pilot: PilotContext, request: Request, system: ExploredSystem, sampler: str) -> Plan | None:
    """None unless the weights are even enough, and their tail has been seen well past its end."""
    pilot.tell("weighing draws from the fitted mixture")
    weights = scaled(pilot.using(system).start(_weigh, DRAWS, 1 / system.sites)()["log_weights"])[0]
    squares = weights @ weights
    if weights.sum() ** 2 <= LEAST_EFFICIENCY * DRAWS * squares or weights.max() ** 2 > MAX_WEIGHT_SHARE * squares:
        return None
    request = replace(request, levels=1, spacing=Schedule(1), samples_per_chain=ROWS_OF_A_CHAIN, thin=0, burn_in=0)
    candidate = plan_weighted(Tuner(pilot, request, FITTED, system, "symmetric"), sampler)
    note = f"Draws from a fitted mixture had efficiency {weights.sum() ** 2 / squares / DRAWS:.2f}."
    # Rows are so cheap that it is the probes which decide how small an error can be vouched for.
    second = candidate.plan.second
    second = replace(second, probes=2 * second.probes, probes_per_replica=4 * second.probes_per_replica)
    return replace(candidate.plan, second_path=second, notes=(note,), provisional=False) if candidate.sound else None


def _weigh(system: ExploredSystem, rng: Generator) -> Findings:
    points = system.random_image(system.ordered(DRAWS, rng), rng)
    return {"log_weights": np.asarray(system.bridge("reference", "target").gap(points))}
