"""What the Markov chain samplers share: a start, a burn-in, and a row every `thin` moves.

With a *second leg*, the chains that are at the target also make tempered transitions through the base now and then.
Those lead into and out of the modes that the symmetric path lacks.
"""

from abc import ABC, abstractmethod

import numpy as np

from sym_dist.arrays import Floats, Mask
from sym_dist.samplers import probes
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.paths import TemperaturePath
from sym_dist.samplers.starts import order_odd_chains, start_chains, statistics
from sym_dist.samplers.transitions import propose
from sym_dist.samplers.walk import Walk


class MarkovSampler(ABC):
    """`memory["chains"]` is the state of each chain, and `memory["crossings"]` counts its trips through t = 0."""

    def __init__(self, walk: Walk) -> None:
        self.walk, self.memory = walk, walk.memory

    @abstractmethod
    def move(self, number: int) -> None:
        """Make one move in every chain. The moves of the burn-in have negative numbers."""

    def prepare(self) -> None:  # noqa: B027
        """Put in memory whatever else the sampler needs."""

    def at_target(self) -> Mask:
        """The chains whose state is a draw from the target just now."""
        return self.walk.first(self.walk.width)

    def measure(self, draw: int) -> None:  # noqa: B027
        """Add the sampler's own sums to the tally. It is called with each row."""

    def statistics(self) -> dict[str, Floats]:
        """Numbers by which the pilot sees that the chains have forgotten their start."""
        return statistics(self.walk.system.observe(self.memory["chains"]))

    def start(self) -> None:
        walk, memory, plan = self.walk, self.memory, self.walk.plan
        start_chains(walk)
        if plan.approach and plan.path == "symmetric":
            self._finish_leg()
        order_odd_chains(walk)
        if walk.clock.tick():
            memory["crossings"] = np.zeros(walk.width)
            self.prepare()

    def step(self, number: int) -> None:
        self.move(number)
        if self.walk.plan.has_second_leg and number % self.walk.plan.second.leg_interval == 0:
            self._visit_base(counted=number >= 0)

    def sample(self) -> None:
        walk, plan = self.walk, self.walk.plan
        probes.send_probes(walk)
        self.start()
        for step in walk.clock.steps(walk.burn_in + walk.shard.moves):
            number = step - walk.burn_in
            if number == 0:
                self.memory["crossings"][:] = 0
                self.memory["modes"] = walk.system.mode(self.memory["chains"])
            self.step(number)
            if number >= 0 and (number + 1) % plan.thin == 0:
                self._record(number // plan.thin)

    def _visit_base(self, counted: bool) -> None:
        walk, base = self.walk, TemperaturePath(self.walk.system, self.walk.width)
        cooling = walk.plan.second.cooling.points()
        proposals, accepted, homeward = propose(walk, walk.counted(base.bridge), cooling, base.jump)
        accepted &= self.at_target()
        walk.system.copy(self.memory["chains"], proposals, accepted)
        if counted:  # the way home is an AIS trajectory, and so gives log Z
            walk.record.count("base_visits", accepted[: walk.shard.replicas].sum())
            walk.record.add_exp("cooled", homeward)
            walk.record.add("cooled_count", np.ones(walk.width))

    def _finish_leg(self) -> None:
        """Carry the approach's weights over whatever part of the way to log Z the sampler will not measure."""
        walk, memory = self.walk, self.memory
        if walk.clock.tick():
            memory["chains"] = walk.path.mix(memory["chains"], walk.rng)
        if not walk.plan.measures_ratio:
            steps = walk.clock.steps(walk.plan.schedule.levels)
            anneal(walk.bridge, memory["chains"], memory["chain_log_weights"], walk.schedule, walk.rng, steps=steps)
        if walk.clock.tick() and (walk.plan.wants_log_z or walk.plan.has_second_leg):
            walk.record.add_exp("leg", memory["chain_log_weights"])
            walk.record.add("leg_chains", np.ones(walk.width))

    def _record(self, draw: int) -> None:
        walk, memory, real = self.walk, self.memory, self.walk.shard.replicas
        arrived = self.at_target()
        walk.record.draw(draw, memory["chains"], np.zeros(walk.width), arrived)
        modes = np.where(arrived, walk.system.mode(memory["chains"]), memory["modes"])
        walk.record.count("mode_changes", (modes != memory["modes"])[:real].sum())
        walk.record.count("crossings", memory["crossings"][:real].sum())
        memory["modes"], memory["crossings"][:] = modes, 0
        if not walk.plan.has_second_leg:  # the ladder alone then lacks a mode, and cannot give log Z
            self.measure(draw)
        if walk.plan.second_path and draw % walk.plan.second.rows_per_look == 0:
            way_back, points = np.zeros(walk.width), walk.plan.second.way_back.points()[::-1]
            anneal(walk.bridge, memory["chains"].copy(), way_back, points, walk.rng, reverse=True)
            probes.reach(walk, np.where(arrived, -way_back, -np.inf))
