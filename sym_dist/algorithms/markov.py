"""What the Markov chain samplers share: a start, a burn-in, and a row every `thin` moves.

With a *second leg*, the chains that are at the target also make tempered transitions through the base now and then.
Those lead into and out of the modes that the symmetric path lacks.
"""

from abc import ABC, abstractmethod

import numpy as np

from sym_dist.algorithms import probes
from sym_dist.algorithms.anneal import anneal
from sym_dist.algorithms.starts import order_odd_chains, start_chains, statistics
from sym_dist.algorithms.transitions import propose
from sym_dist.arrays import Floats, Mask
from sym_dist.runtime.context import Context
from sym_dist.runtime.paths import TemperaturePath
from sym_dist.runtime.traits import Traits


class MarkovSampler(ABC):
    """`state["chains"]` is the state of each chain, and `state["crossings"]` counts its trips through t = 0."""

    name: str
    traits: Traits

    def __init__(self, context: Context) -> None:
        self.context, self.state = context, context.state

    @abstractmethod
    def move(self, number: int) -> None:
        """Make one move in every chain. The moves of the burn-in have negative numbers."""

    def prepare(self) -> None:  # noqa: B027
        """Put in the state whatever else the sampler needs."""

    def at_target(self) -> Mask:
        """The chains whose state is a draw from the target just now."""
        return self.context.first(self.context.width)

    def measure(self, draw: int) -> None:  # noqa: B027
        """Add the sampler's own sums to the tally. It is called with each row."""

    def statistics(self) -> dict[str, Floats]:
        """Numbers by which the pilot sees that the chains have forgotten their start."""
        return statistics(self.context.system.observe(self.state["chains"]))

    def start(self) -> None:
        context, state, plan = self.context, self.state, self.context.plan
        start_chains(context)
        if plan.initial_anneal and plan.path == "symmetric":
            self._finish_leg()
        order_odd_chains(context)
        if context.counter.tick():
            state["crossings"] = np.zeros(context.width)
            self.prepare()

    def step(self, number: int) -> None:
        self.move(number)
        if self.context.plan.has_second_leg and number % self.context.plan.second.leg_interval == 0:
            self._visit_base(counted=number >= 0)

    def sample(self) -> None:
        context, plan = self.context, self.context.plan
        probes.send_probes(context)
        self.start()
        for step in context.counter.steps(context.burn_in + context.shard.moves):
            number = step - context.burn_in
            if number == 0:
                self.state["crossings"][:] = 0
                self.state["modes"] = context.system.mode(self.state["chains"])
            self.step(number)
            if number >= 0 and (number + 1) % plan.thin == 0:
                self._record(number // plan.thin)

    def _visit_base(self, counted: bool) -> None:
        context, base = self.context, TemperaturePath(self.context.system, self.context.width)
        cooling = context.plan.second.cooling.points()
        proposals, accepted, homeward = propose(context, context.counted(base.bridge), cooling, base.jump)
        accepted &= self.at_target()
        context.system.copy(self.state["chains"], proposals, accepted)
        if counted:  # the way home is an AIS trajectory, and so gives log Z
            context.record.count("base_visits", accepted[: context.shard.replicas].sum())
            context.record.add_exp("cooled", homeward)
            context.record.add("cooled_count", np.ones(context.width))

    def _finish_leg(self) -> None:
        """Carry the initial anneal's weights over whatever part of the way to log Z the sampler will not measure."""
        context, state = self.context, self.state
        if context.counter.tick():
            state["chains"] = context.path.mix(state["chains"], context.rng)
        if not context.plan.measures_ratio:
            steps = context.counter.steps(context.plan.schedule.levels)
            anneal(
                context.bridge, state["chains"], state["chain_log_weights"], context.schedule, context.rng, steps=steps
            )
        if context.counter.tick() and (context.plan.wants_log_z or context.plan.has_second_leg):
            context.record.add_exp("leg", state["chain_log_weights"])
            context.record.add("leg_chains", np.ones(context.width))

    def _record(self, draw: int) -> None:
        context, state, real = self.context, self.state, self.context.shard.replicas
        arrived = self.at_target()
        context.record.draw(draw, state["chains"], np.zeros(context.width), arrived)
        modes = np.where(arrived, context.system.mode(state["chains"]), state["modes"])
        context.record.count("mode_changes", (modes != state["modes"])[:real].sum())
        context.record.count("crossings", state["crossings"][:real].sum())
        state["modes"], state["crossings"][:] = modes, 0
        if not context.plan.has_second_leg:  # the ladder alone then lacks a mode, and cannot give log Z
            self.measure(draw)
        if context.plan.second_path and draw % context.plan.second.rows_per_look == 0:
            way_back, points = np.zeros(context.width), context.plan.second.way_back.points()[::-1]
            anneal(context.bridge, state["chains"].copy(), way_back, points, context.rng, reverse=True)
            probes.reach(context, np.where(arrived, -way_back, -np.inf))
