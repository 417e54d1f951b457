"""Simulated tempering. A chain is one replica and its level k, with joint density exp(E_k(s)) / Z_k.

The Z_k are the pilot's estimates, frozen: errors in them cost time and bias nothing. A chain keeps its direction
along the ladder until a step is refused. It makes a row only when it is found at the target.
"""

import math

import numpy as np

from sym_dist.algorithms.markov import MarkovSampler
from sym_dist.algorithms.stepping_stone import record_stepping_stones
from sym_dist.arrays import Floats, Mask
from sym_dist.runtime.traits import Traits
from sym_dist.samplers.curves import CurveKeeper


class SimulatedTempering(MarkovSampler):
    """One replica that moves up and down a ladder of levels."""

    name = "simulated_tempering"
    traits = Traits(ladder=True)

    def prepare(self) -> None:
        context = self.context
        # Chains start at the target if they are ordered, and spread out over the ladder if not.
        spread = context.rng.integers(len(context.schedule), size=context.width)
        self.state["levels"] = np.where(context.record.chains % 2 == 1, len(context.schedule) - 1, spread)
        self.state["directions"] = context.rng.choice([-1, 1], context.width)
        self.state["arrived"] = np.zeros(context.width, bool)

    def move(self, number: int) -> None:
        context, state, log_z = self.context, self.state, np.array(self.context.plan.level_log_z)
        chains, levels, directions = state["chains"], state["levels"], state["directions"]
        context.bridge.sweep(chains, context.schedule[levels], context.rng)
        context.system.copy(chains, context.path.mix(chains, context.rng), levels == 0)

        gaps = state["gaps"] = context.bridge.gap(chains)
        wanted = np.clip(levels + directions, 0, len(log_z) - 1)
        # A tenth sit out, or chains whose steps are never refused would circle the ladder in step for ever.
        tried = context.rng.random(context.width) < 0.9
        with np.errstate(invalid="ignore"):  # at an end the step is zero, and the gap may be infinite
            gain = (context.schedule[wanted] - context.schedule[levels]) * gaps
        moved = tried & (wanted != levels) & context.accept(gain, log_z[wanted] - log_z[levels])
        if number >= 0:
            pairs = np.minimum(levels, wanted)[: context.shard.replicas]
            for name, counted in (("swaps_tried", tried & (wanted != levels)), ("swaps_accepted", moved)):
                context.record.count(name, np.bincount(pairs, counted[: len(pairs)], len(log_z))[:-1])
        levels[moved] = wanted[moved]
        directions[tried & ~moved] *= -1

        state["crossings"] += state["arrived"] & (levels == 0)
        state["arrived"] = (state["arrived"] | self.at_target()) & (levels > 0)

    def at_target(self) -> Mask:
        return self.state["levels"] == len(self.context.schedule) - 1

    def measure(self, draw: int) -> None:
        if draw % math.ceil(self.context.plan.schedule.levels / (8 * self.context.plan.thin)):
            return  # these sums cost a pass over the whole ladder, and a move only one sweep
        present = self.state["levels"][:, None] == np.arange(len(self.context.schedule))
        record_stepping_stones(self.context, np.broadcast_to(self.state["gaps"][:, None], present.shape), present)
        if self.context.plan.curve:
            CurveKeeper(self.context).keep(self.state["chains"], self.state["levels"], 0.0, self.context.shard.replicas)

    def statistics(self) -> dict[str, Floats]:
        return super().statistics() | {"level": self.state["levels"].astype(float)}
