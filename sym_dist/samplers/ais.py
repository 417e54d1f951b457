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

from sym_dist.algorithms import probes
from sym_dist.algorithms.allocation import choose_images
from sym_dist.algorithms.anneal import anneal
from sym_dist.algorithms.starts import invariants, order_odd_chains, start_chains
from sym_dist.arrays import Floats
from sym_dist.runtime.context import Context
from sym_dist.runtime.schedule import marks
from sym_dist.runtime.traits import Traits
from sym_dist.samplers.curves import CurveKeeper

HISTORIES = 256


class Ais:
    """Annealed importance sampling."""

    name = "ais"
    traits = Traits(weighted=True)

    def __init__(self, context: Context) -> None:
        self.context, self.state, plan, shard = context, context.state, context.plan, context.shard
        self._draws = -(-shard.samples // shard.replicas)
        leg_rows = plan.second.leg_rows if plan.has_second_leg else 0
        self._launches = self._draws * (plan.samples_per_chain - leg_rows) // plan.samples_per_chain
        self._curve = CurveKeeper(context)
        self._history_rows = {level: row for row, level in enumerate(marks(plan.schedule.levels).tolist())}

    def sample(self) -> None:
        context, shard = self.context, self.context.shard
        probes.send_probes(context)
        start_chains(context, self.on_initial_anneal)
        order_odd_chains(context)
        context.sweep("chains", context.bridge, 0.0, context.burn_in)
        for draw in range(self._draws):
            active = min(shard.replicas, shard.samples - draw * shard.replicas)
            (self._by_path if draw < self._launches else self._by_cooling)(draw, active)

    def on_initial_anneal(self, level: int) -> None:
        """Called at each level on the way from the base to the reference. This and the next four are for SMC."""

    def on_path(self, active: int) -> None:
        """Called now and then on the path, with the first `active` replicas in use."""

    def on_cooling(self, active: int, level: int) -> None:
        """Called at each level of the second leg."""

    def set_out(self, from_chains: bool) -> None:
        """Called as a batch of trajectories begins."""

    def arrive(self, log_weights: Floats, arrivals: Floats, active: int) -> tuple[Floats, Floats]:
        """Called as it ends. Gives each row's log weight at the reference, and the highest W that each chain led to."""
        return self.state["chain_log_weights"], arrivals

    def _by_path(self, draw: int, active: int) -> None:
        context, state, counter = self.context, self.state, self.context.counter
        if draw > 0 and draw % context.path.images == 0:
            context.sweep("chains", context.bridge, 0.0, context.plan.thin)
        if counter.tick():
            self._launch(draw)
        steps, on_level = counter.steps(context.plan.schedule.levels), partial(self._reach_level, active)
        states, log_weights = state["states"], state["log_weights"]
        anneal(context.bridge, states, log_weights, context.schedule, context.rng, steps=steps, on_level=on_level)
        if counter.tick():
            arrivals = state["log_weights"] - state.get("offsets", 0.0)
            log_weights = state["log_weights"] + self._log_share(arrivals, cooled=False)
            self._record(draw, active, "states", log_weights, arrivals)
            self._record_path(draw, active)

    def _by_cooling(self, draw: int, active: int) -> None:
        context, state = self.context, self.state
        if context.counter.tick():
            self.set_out(from_chains=False)
        probes.cool(context, context.shard.replicas, partial(self.on_cooling, active))
        probes.go_back(context, context.shard.replicas)
        if context.counter.tick():
            arrivals = -state["way_back"]
            log_weights = state["probe_log_weights"] + self._log_share(arrivals, cooled=True)
            self._record(draw, active, "probes", log_weights, arrivals)
            probes.record(context, active)
            context.record.count("leg_rows", active)
            context.record.add_exp("leg_weight", np.where(context.first(active), log_weights, -np.inf))

    def _log_share(self, arrivals: Floats, cooled: bool) -> Floats | float:
        """Of the mass at W that a leg answers for, over its share of the shard's rows."""
        shard = self.context.shard
        if self._launches in (0, self._draws):
            return 0.0
        by_path = self._launches * shard.replicas / shard.samples
        of_path = np.minimum(self.context.plan.second.cutoff - np.nan_to_num(arrivals), 0)
        with np.errstate(divide="ignore"):
            return np.log(-np.expm1(of_path) / (1 - by_path)) if cooled else of_path - np.log(by_path)

    def _launch(self, draw: int) -> None:
        context, state, images = self.context, self.state, self.context.path.images
        launch, image = divmod(draw, images)
        tilt, correction = context.system.tilt if context.plan.path == "symmetric" else None, np.zeros(context.width)
        if image == 0 and not tilt:
            state["chains"] = context.path.mix(state["chains"], context.rng)
        if draw == 0 and (tilt or context.plan.shares):
            state["phases"] = context.rng.random(context.width)
        if (
            tilt
        ):  # a chain's launches lie at evenly spread quantiles, which is as near as they can come to a whole orbit
            state["states"] = tilt.draw(state["chains"], context.rng, (state["phases"] + draw / self._launches) % 1)
        elif context.plan.shares:
            quantiles = (state["phases"] + (image + launch / -(-self._launches // images)) / images) % 1
            which, correction = choose_images(context.system, state["chains"], np.array(context.plan.shares), quantiles)
            state["states"] = context.system.image(state["chains"], which)
        else:
            state["states"] = context.system.image(state["chains"], np.full(context.width, image))
        state["log_weights"] = state["chain_log_weights"] + correction
        state["offsets"] = np.nan_to_num(state["log_weights"])  # a trajectory's log weight less its W
        self.set_out(from_chains=True)
        if draw == 0:
            state["history"] = np.zeros((len(self._history_rows), context.width))

    def _reach_level(self, active: int, level: int) -> None:
        if level in self._curve.levels:
            self._curve.keep(self.state["states"], level, self.state["log_weights"], active)
        if level in self._history_rows:
            self.state["history"][self._history_rows[level]] = self.state["log_weights"]
            if level < self.context.plan.schedule.levels:
                self.on_path(active)

    def _record(self, draw: int, active: int, states: str, log_weights: Floats, arrivals: Floats) -> None:
        context, kept = self.context, self.context.first(active)
        arrivals = np.where(kept & (log_weights > -np.inf), arrivals, -np.inf)
        at_reference, highest = self.arrive(log_weights, arrivals, active)
        entry = {"reference_log_weight": at_reference} if context.plan.initial_anneal else {}
        context.record.draw(draw, self.state[states], log_weights, kept, **entry)
        if context.plan.second_path:
            probes.reach(context, highest)

    def _record_path(self, draw: int, active: int) -> None:
        context, state, record = self.context, self.state, self.context.record
        history = state["history"][:, :active]
        record.add_levels(history)
        if draw == 0 and context.shard.number == 0:
            record.tally.history = history[:, :HISTORIES].T.copy()

        # Chains without weights are only right in equilibrium, so the verdict looks at their first and last states.
        if context.plan.path == "symmetric" and not context.plan.initial_anneal:
            for when in [name for name, at in (("first", 0), ("last", self._draws - 1)) if at == draw]:
                record.add(f"{when}_chains", np.ones(context.width))
                for name, values in invariants(context.system, state["chains"], context.width).items():
                    record.add(f"{when}/{name}", values)
