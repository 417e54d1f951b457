"""Annealed importance sampling from warm reference chains, and its sibling with resampling.

A chain pays for its burn-in once. From time to time it launches a trajectory from every image of its state, and
each is annealed to the target and becomes a weighted row.

Sequential Monte Carlo (population annealing) is the same walk with one more step: replicas come in populations,
and a population whose weights have grown uneven is resampled. Populations are independent, and count as the chains.
"""

from functools import partial

import numpy as np

from sym_dist.samplers.allocation import choose_images
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.resampling import resample
from sym_dist.samplers.schedule import marks
from sym_dist.samplers.starts import invariants, order_odd_chains, start_chains
from sym_dist.samplers.walk import Walk

HISTORIES = 256


def sample(walk: Walk) -> None:
    plan, memory, clock = walk.plan, walk.memory, walk.clock
    start_chains(walk, partial(_resample_chains, walk, set(marks(plan.approach.levels if plan.approach else 1))))
    order_odd_chains(walk)
    walk.sweep_at_start("chains", walk.burn_in)

    marked = {level: row for row, level in enumerate(marks(plan.schedule.levels).tolist())}
    draws = -(-walk.shard.samples // walk.shard.replicas)
    for draw in range(draws):
        active = min(walk.shard.replicas, walk.shard.samples - draw * walk.shard.replicas)
        if draw > 0 and draw % walk.path.images == 0:
            walk.sweep_at_start("chains", plan.thin)
        if clock.tick():
            _launch(walk, draw, draws, len(marked))
        steps, on_level = clock.steps(plan.schedule.levels), partial(_reach_level, walk, marked, active)
        states, log_weights = memory["states"], memory["log_weights"]
        anneal(walk.bridge, states, log_weights, walk.schedule, walk.rng, steps=steps, on_level=on_level)
        if clock.tick():
            _record(walk, draw, draws, active)


def _launch(walk: Walk, draw: int, draws: int, marks: int) -> None:
    memory, images = walk.memory, walk.path.images
    launch, image = divmod(draw, images)
    if image == 0:
        memory["chains"] = walk.path.mix(memory["chains"], walk.rng)
    which, correction = np.full(walk.width, image), np.zeros(walk.width)
    if walk.plan.shares:
        if draw == 0:
            memory["phases"] = walk.rng.random(walk.width)
        quantiles = (memory["phases"] + (image + launch / -(-draws // images)) / images) % 1
        which, correction = choose_images(walk.system, memory["chains"], np.array(walk.plan.shares), quantiles)
    memory["states"] = walk.system.image(memory["chains"], which)
    memory["log_weights"] = memory["chain_log_weights"] + correction
    if draw == 0:
        memory["history"] = np.zeros((marks, walk.width))


def _reach_level(walk: Walk, marked: dict[int, int], active: int, level: int) -> None:
    if level in marked:
        states, log_weights = walk.memory["states"], walk.memory["log_weights"]
        walk.memory["history"][marked[level]] = log_weights
        if walk.plan.population > 1 and level < walk.plan.schedule.levels:
            resample(walk.system, states, log_weights, walk.rng, walk.plan.population, active)


def _resample_chains(walk: Walk, marked: set[int], level: int) -> None:
    if walk.plan.population > 1 and level in marked:
        chains, log_weights = walk.memory["chains"], walk.memory["chain_log_weights"]
        resample(walk.system, chains, log_weights, walk.rng, walk.plan.population, walk.shard.replicas)


def _record(walk: Walk, draw: int, draws: int, active: int) -> None:
    memory, record = walk.memory, walk.record
    entry = {"reference_log_weight": memory["chain_log_weights"]} if walk.plan.approach else {}
    record.draw(draw, memory["states"], memory["log_weights"], walk.first(active), **entry)

    history = memory["history"][:, :active]
    record.add_levels(history)
    if draw == 0 and walk.shard.number == 0:
        record.tally.history = history[:, :HISTORIES].T.copy()

    # Chains without weights are only right in equilibrium, so the verdict looks at their first and last states.
    if walk.plan.path == "symmetric" and not walk.plan.approach:
        for when in [name for name, at in (("first", 0), ("last", draws - 1)) if at == draw]:
            record.add(f"{when}_chains", np.ones(walk.width))
            for name, values in invariants(walk.system, memory["chains"], walk.width).items():
                record.add(f"{when}/{name}", values)
