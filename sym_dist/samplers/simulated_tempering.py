"""Simulated tempering. A chain is one replica and its level k, with joint density exp(E_k(s)) / Z_k.

The Z_k are the pilot's estimates, frozen: errors in them cost time and bias nothing. A chain keeps its direction
along the ladder until a step is refused. It makes a row only when it is found at the target.
"""

import math

import numpy as np

from sym_dist.arrays import Floats, Mask
from sym_dist.samplers.markov import MarkovSampler
from sym_dist.samplers.stones import record_stones


class SimulatedTempering(MarkovSampler):
    def prepare(self) -> None:
        walk = self.walk
        # Chains start at the target if they are ordered, and spread out over the ladder if not.
        spread = walk.rng.integers(len(walk.schedule), size=walk.width)
        self.memory["levels"] = np.where(walk.record.chains % 2 == 1, len(walk.schedule) - 1, spread)
        self.memory["directions"] = walk.rng.choice([-1, 1], walk.width)
        self.memory["arrived"] = np.zeros(walk.width, bool)

    def move(self, number: int) -> None:
        walk, memory, log_z = self.walk, self.memory, np.array(self.walk.plan.level_log_z)
        chains, levels, directions = memory["chains"], memory["levels"], memory["directions"]
        walk.bridge.sweep(chains, walk.schedule[levels], walk.rng)
        walk.system.copy(chains, walk.path.mix(chains, walk.rng), levels == 0)

        gaps = memory["gaps"] = walk.bridge.gap(chains)
        wanted = np.clip(levels + directions, 0, len(log_z) - 1)
        # A tenth sit out, or chains whose steps are never refused would circle the ladder in step for ever.
        tried = walk.rng.random(walk.width) < 0.9
        with np.errstate(invalid="ignore"):  # at an end the step is zero, and the gap may be infinite
            gain = (walk.schedule[wanted] - walk.schedule[levels]) * gaps
        moved = tried & (wanted != levels) & walk.accept(gain, log_z[wanted] - log_z[levels])
        if number >= 0:
            pairs = np.minimum(levels, wanted)[: walk.shard.replicas]
            for name, counted in (("swaps_tried", tried & (wanted != levels)), ("swaps_accepted", moved)):
                walk.record.count(name, np.bincount(pairs, counted[: len(pairs)], len(log_z))[:-1])
        levels[moved] = wanted[moved]
        directions[tried & ~moved] *= -1

        memory["crossings"] += memory["arrived"] & (levels == 0)
        memory["arrived"] = (memory["arrived"] | self.at_target()) & (levels > 0)

    def at_target(self) -> Mask:
        return self.memory["levels"] == len(self.walk.schedule) - 1

    def measure(self, draw: int) -> None:
        if draw % math.ceil(self.walk.plan.schedule.levels / (8 * self.walk.plan.thin)):
            return  # these sums cost a pass over the whole ladder, and a move only one sweep
        present = self.memory["levels"][:, None] == np.arange(len(self.walk.schedule))
        record_stones(self.walk, np.broadcast_to(self.memory["gaps"][:, None], present.shape), present)

    def statistics(self) -> dict[str, Floats]:
        return super().statistics() | {"level": self.memory["levels"].astype(float)}
