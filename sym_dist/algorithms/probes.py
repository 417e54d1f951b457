"""The second path: how a run learns what its own path misses.

Anneal a state of the target backwards along the run's path, and the steps add up to W, the log weight with which a
trajectory would have arrived there. Trajectories arrive in proportion to exp(-W), so a part of the target with a high W
is one that the run never sees, however even its weights look.

*Probes* reach the target another way: they cool from the base, and rest there. The tally holds the W of the probes,
and the highest W that each of the run's chains has reached. `analysis/unseen.py` compares the two.
"""

from collections.abc import Callable

import numpy as np

from sym_dist.algorithms.anneal import anneal
from sym_dist.arrays import Floats
from sym_dist.runtime.context import Context
from sym_dist.runtime.shards import padded


def send_probes(context: Context) -> None:
    for first in range(0, context.shard.probes, context.width):
        count = min(context.width, context.shard.probes - first)
        cool(context, count)
        context.sweep("probes", context.counted(context.path.bridge, count), 1.0, context.plan.second.rest)
        go_back(context, count)
        if context.counter.tick():
            record(context, count)


def cool(context: Context, count: int, on_level: Callable[[int], object] = int) -> None:
    """Put `probes` and `probe_log_weights` in the state: weighted draws from the target, by the temperature path."""
    state, cooling = context.state, context.plan.second.cooling
    if context.counter.tick():
        width = padded(count, context.system.lanes)
        state["probes"], state["probe_log_weights"] = context.system.random(width, context.rng), np.zeros(width)
    bridge, steps = (
        context.counted(context.system.bridge("base", "target"), count),
        context.counter.steps(cooling.levels),
    )
    states, log_weights = state["probes"], state["probe_log_weights"]
    anneal(bridge, states, log_weights, cooling.points(), context.rng, steps=steps, on_level=on_level)


def go_back(context: Context, count: int) -> None:
    """Put -W of each probe in the state, as `way_back`. The probes themselves stay where they are."""
    state, schedule = context.state, context.plan.second.way_back
    if context.counter.tick():
        state["returning"], state["way_back"] = state["probes"].copy(), np.zeros(len(state["probe_log_weights"]))
    bridge, steps = context.counted(context.path.bridge, count), context.counter.steps(schedule.levels)
    anneal(
        bridge, state["returning"], state["way_back"], schedule.points()[::-1], context.rng, steps=steps, reverse=True
    )


def record(context: Context, count: int) -> None:
    state = context.state
    observed = {name: values[:count] for name, values in context.system.observe(state["probes"]).items()}
    observed["log_density"] = np.where(
        context.system.is_allowed(state["probes"])[:count], observed["log_density"], -np.inf
    )
    context.record.probes(-state["way_back"][:count], state["probe_log_weights"][:count], observed)
    state["probes"] = state["returning"] = np.empty(0)  # so that no checkpoint carries them


def reach(context: Context, arrivals: Floats) -> None:
    """Note the W with which each chain has just arrived at the target, or minus infinity if it has not."""
    before = context.state.get("reach", np.full(context.width, -np.inf))
    context.state["reach"] = np.fmax(before, arrivals)
    context.record.reach(before, context.state["reach"])
