"""Annealed importance sampling from warm reference chains.

A chain pays for its burn-in once. From time to time it launches a trajectory from every image of its state, and
each is annealed to the target and becomes a weighted row.
"""

from functools import partial

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.samplers.allocation import choose_images
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.schedule import marks
from sym_dist.samplers.starts import invariants, order_odd_chains, start_chains
from sym_dist.samplers.walk import Walk
from sym_dist.seam import States

HISTORIES = 256


class Ais:
    def __init__(self, walk: Walk) -> None:
        self.walk, self.memory, plan = walk, walk.memory, walk.plan
        self._draws = -(-walk.shard.samples // walk.shard.replicas)
        self._history_rows = {level: row for row, level in enumerate(marks(plan.schedule.levels).tolist())}
        self._approach_marks = set(marks(plan.approach.levels if plan.approach else 1).tolist())

    def sample(self) -> None:
        walk, plan, memory, clock = self.walk, self.walk.plan, self.memory, self.walk.clock
        start_chains(walk, self._reach_approach_level)
        order_odd_chains(walk)
        walk.sweep_at_start("chains", walk.burn_in)

        for draw in range(self._draws):
            active = min(walk.shard.replicas, walk.shard.samples - draw * walk.shard.replicas)
            if draw > 0 and draw % walk.path.images == 0:
                walk.sweep_at_start("chains", plan.thin)
            if clock.tick():
                self._launch(draw)
            steps, on_level = clock.steps(plan.schedule.levels), partial(self._reach_level, active)
            states, log_weights = memory["states"], memory["log_weights"]
            anneal(walk.bridge, states, log_weights, walk.schedule, walk.rng, steps=steps, on_level=on_level)
            if clock.tick():
                self._record(draw, active)

    def rebalance(self, states: States, log_weights: Floats, active: int) -> None:
        """Called now and then on the way, with the first `active` replicas in use. AIS leaves them alone."""

    def _launch(self, draw: int) -> None:
        walk, memory, images = self.walk, self.memory, self.walk.path.images
        launch, image = divmod(draw, images)
        if image == 0:
            memory["chains"] = walk.path.mix(memory["chains"], walk.rng)
        which, correction = np.full(walk.width, image), np.zeros(walk.width)
        if walk.plan.shares:
            if draw == 0:
                memory["phases"] = walk.rng.random(walk.width)
            quantiles = (memory["phases"] + (image + launch / -(-self._draws // images)) / images) % 1
            which, correction = choose_images(walk.system, memory["chains"], np.array(walk.plan.shares), quantiles)
        memory["states"] = walk.system.image(memory["chains"], which)
        memory["log_weights"] = memory["chain_log_weights"] + correction
        if draw == 0:
            memory["history"] = np.zeros((len(self._history_rows), walk.width))

    def _reach_approach_level(self, level: int) -> None:
        if level in self._approach_marks:
            self.rebalance(self.memory["chains"], self.memory["chain_log_weights"], self.walk.shard.replicas)

    def _reach_level(self, active: int, level: int) -> None:
        if level in self._history_rows:
            self.memory["history"][self._history_rows[level]] = self.memory["log_weights"]
            if level < self.walk.plan.schedule.levels:
                self.rebalance(self.memory["states"], self.memory["log_weights"], active)

    def _record(self, draw: int, active: int) -> None:
        walk, memory, record = self.walk, self.memory, self.walk.record
        entry = {"reference_log_weight": memory["chain_log_weights"]} if walk.plan.approach else {}
        record.draw(draw, memory["states"], memory["log_weights"], walk.first(active), **entry)

        history = memory["history"][:, :active]
        record.add_levels(history)
        if draw == 0 and walk.shard.number == 0:
            record.tally.history = history[:, :HISTORIES].T.copy()

        # Chains without weights are only right in equilibrium, so the verdict looks at their first and last states.
        if walk.plan.path == "symmetric" and not walk.plan.approach:
            for when in [name for name, at in (("first", 0), ("last", self._draws - 1)) if at == draw]:
                record.add(f"{when}_chains", np.ones(walk.width))
                for name, values in invariants(walk.system, memory["chains"], walk.width).items():
                    record.add(f"{when}/{name}", values)
