"""Annealed importance sampling (Neal 2001) from warm reference chains.

A chain pays for its burn-in once. From time to time it launches a trajectory from every image of its state, and
each is annealed to the target and becomes a weighted row.

With a *second leg*, some of a chain's rows come by cooling from the base instead, and find their W by the way back (see
`probes`). The path answers for the share min(1, exp(c - W)) of the mass at W, which bounds its weights, and the second
leg for the rest. That is exact for any cutoff c. Each leg's weights are divided by its share of the rows, and chains
anneal in from the base, so that all weights are in the units of Z.
"""

from functools import partial

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.samplers import probes
from sym_dist.samplers.allocation import choose_images
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.schedule import marks
from sym_dist.samplers.starts import invariants, order_odd_chains, start_chains
from sym_dist.samplers.walk import Walk

HISTORIES = 256


class Ais:
    def __init__(self, walk: Walk) -> None:
        self.walk, self.memory, plan, shard = walk, walk.memory, walk.plan, walk.shard
        self._draws = -(-shard.samples // shard.replicas)
        leg_rows = plan.second.leg_rows if plan.has_second_leg else 0
        self._launches = self._draws * (plan.samples_per_chain - leg_rows) // plan.samples_per_chain
        self._history_rows = {level: row for row, level in enumerate(marks(plan.schedule.levels).tolist())}

    def sample(self) -> None:
        walk, shard = self.walk, self.walk.shard
        probes.send_probes(walk)
        start_chains(walk, self.on_approach)
        order_odd_chains(walk)
        walk.sweep("chains", walk.bridge, 0.0, walk.burn_in)
        for draw in range(self._draws):
            active = min(shard.replicas, shard.samples - draw * shard.replicas)
            (self._by_path if draw < self._launches else self._by_cooling)(draw, active)

    def on_approach(self, level: int) -> None:
        """Called at each level on the way from the base to the reference. This and the next four are for SMC."""

    def on_path(self, active: int) -> None:
        """Called now and then on the path, with the first `active` replicas in use."""

    def on_cooling(self, active: int, level: int) -> None:
        """Called at each level of the second leg."""

    def set_out(self, from_chains: bool) -> None:
        """Called as a batch of trajectories begins."""

    def arrive(self, log_weights: Floats, arrivals: Floats, active: int) -> tuple[Floats, Floats]:
        """Called as it ends. Gives each row's log weight at the reference, and the highest W that each chain led to."""
        return self.memory["chain_log_weights"], arrivals

    def _by_path(self, draw: int, active: int) -> None:
        walk, memory, clock = self.walk, self.memory, self.walk.clock
        if draw > 0 and draw % walk.path.images == 0:
            walk.sweep("chains", walk.bridge, 0.0, walk.plan.thin)
        if clock.tick():
            self._launch(draw)
        steps, on_level = clock.steps(walk.plan.schedule.levels), partial(self._reach_level, active)
        states, log_weights = memory["states"], memory["log_weights"]
        anneal(walk.bridge, states, log_weights, walk.schedule, walk.rng, steps=steps, on_level=on_level)
        if clock.tick():
            arrivals = memory["log_weights"] - memory.get("offsets", 0.0)
            log_weights = memory["log_weights"] + self._log_share(arrivals, cooled=False)
            self._record(draw, active, "states", log_weights, arrivals)
            self._record_path(draw, active)

    def _by_cooling(self, draw: int, active: int) -> None:
        walk, memory = self.walk, self.memory
        if walk.clock.tick():
            self.set_out(from_chains=False)
        probes.cool(walk, walk.shard.replicas, partial(self.on_cooling, active))
        probes.go_back(walk, walk.shard.replicas)
        if walk.clock.tick():
            arrivals = -memory["way_back"]
            log_weights = memory["probe_log_weights"] + self._log_share(arrivals, cooled=True)
            self._record(draw, active, "probes", log_weights, arrivals)
            probes.record(walk, active)
            walk.record.count("leg_rows", active)
            walk.record.add_exp("leg_weight", np.where(walk.first(active), log_weights, -np.inf))

    def _log_share(self, arrivals: Floats, cooled: bool) -> Floats | float:
        """Of the mass at W that a leg answers for, over its share of the shard's rows."""
        shard = self.walk.shard
        if self._launches in (0, self._draws):
            return 0.0
        by_path = self._launches * shard.replicas / shard.samples
        of_path = np.minimum(self.walk.plan.second.cutoff - np.nan_to_num(arrivals), 0)
        with np.errstate(divide="ignore"):
            return np.log(-np.expm1(of_path) / (1 - by_path)) if cooled else of_path - np.log(by_path)

    def _launch(self, draw: int) -> None:
        walk, memory, images = self.walk, self.memory, self.walk.path.images
        launch, image = divmod(draw, images)
        if image == 0:
            memory["chains"] = walk.path.mix(memory["chains"], walk.rng)
        which, correction = np.full(walk.width, image), np.zeros(walk.width)
        if walk.plan.shares:
            if draw == 0:
                memory["phases"] = walk.rng.random(walk.width)
            quantiles = (memory["phases"] + (image + launch / -(-self._launches // images)) / images) % 1
            which, correction = choose_images(walk.system, memory["chains"], np.array(walk.plan.shares), quantiles)
        memory["states"] = walk.system.image(memory["chains"], which)
        memory["log_weights"] = memory["chain_log_weights"] + correction
        memory["offsets"] = np.nan_to_num(memory["log_weights"])  # a trajectory's log weight less its W
        self.set_out(from_chains=True)
        if draw == 0:
            memory["history"] = np.zeros((len(self._history_rows), walk.width))

    def _reach_level(self, active: int, level: int) -> None:
        if level in self._history_rows:
            self.memory["history"][self._history_rows[level]] = self.memory["log_weights"]
            if level < self.walk.plan.schedule.levels:
                self.on_path(active)

    def _record(self, draw: int, active: int, states: str, log_weights: Floats, arrivals: Floats) -> None:
        walk, kept = self.walk, self.walk.first(active)
        arrivals = np.where(kept & (log_weights > -np.inf), arrivals, -np.inf)
        at_reference, highest = self.arrive(log_weights, arrivals, active)
        entry = {"reference_log_weight": at_reference} if walk.plan.approach else {}
        walk.record.draw(draw, self.memory[states], log_weights, kept, **entry)
        if walk.plan.second_path:
            probes.reach(walk, highest)

    def _record_path(self, draw: int, active: int) -> None:
        walk, memory, record = self.walk, self.memory, self.walk.record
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
