"""The second path: how a run learns what its own path misses.

Anneal a state of the target backwards along the run's path, and the steps add up to W, the log weight with which a
trajectory would have arrived there. Trajectories arrive in proportion to exp(-W), so a part of the target with a high W
is one that the run never sees, however even its weights look.

*Probes* reach the target another way: they cool from the base, and rest there. The tally holds the W of the probes,
and the highest W that each of the run's chains has reached. `analysis/unseen.py` compares the two.
"""

from collections.abc import Callable

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.shards import padded
from sym_dist.samplers.walk import Walk


def send_probes(walk: Walk) -> None:
    for first in range(0, walk.shard.probes, walk.width):
        count = min(walk.width, walk.shard.probes - first)
        cool(walk, count)
        walk.sweep("probes", walk.counted(walk.path.bridge, count), 1.0, walk.plan.second.rest)
        go_back(walk, count)
        if walk.clock.tick():
            record(walk, count)


def cool(walk: Walk, count: int, on_level: Callable[[int], object] = int) -> None:
    """Put `probes` and `probe_log_weights` in memory: weighted draws from the target, by the temperature path."""
    memory, cooling = walk.memory, walk.plan.second.cooling
    if walk.clock.tick():
        width = padded(count, walk.system.lanes)
        memory["probes"], memory["probe_log_weights"] = walk.system.random(width, walk.rng), np.zeros(width)
    bridge, steps = walk.counted(walk.system.bridge("base", "target"), count), walk.clock.steps(cooling.levels)
    states, log_weights = memory["probes"], memory["probe_log_weights"]
    anneal(bridge, states, log_weights, cooling.points(), walk.rng, steps=steps, on_level=on_level)


def go_back(walk: Walk, count: int) -> None:
    """Put -W of each probe in memory, as `way_back`. The probes themselves stay where they are."""
    memory, schedule = walk.memory, walk.plan.second.way_back
    if walk.clock.tick():
        memory["returning"], memory["way_back"] = memory["probes"].copy(), np.zeros(len(memory["probe_log_weights"]))
    bridge, steps = walk.counted(walk.path.bridge, count), walk.clock.steps(schedule.levels)
    anneal(
        bridge, memory["returning"], memory["way_back"], schedule.points()[::-1], walk.rng, steps=steps, reverse=True
    )


def record(walk: Walk, count: int) -> None:
    memory = walk.memory
    observed = {name: values[:count] for name, values in walk.system.observe(memory["probes"]).items()}
    walk.record.probes(-memory["way_back"][:count], memory["probe_log_weights"][:count], observed)
    memory["probes"] = memory["returning"] = np.empty(0)  # so that no checkpoint carries them


def reach(walk: Walk, arrivals: Floats) -> None:
    """Note the W with which each chain has just arrived at the target, or minus infinity if it has not."""
    before = walk.memory.get("reach", np.full(walk.width, -np.inf))
    walk.memory["reach"] = np.fmax(before, arrivals)
    walk.record.reach(before, walk.memory["reach"])
