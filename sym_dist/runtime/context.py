"""Everything that a sampler has at hand while it runs one shard."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Mask
from sym_dist.interfaces import States
from sym_dist.runtime.bridge import Bridge, ExploredSystem
from sym_dist.runtime.paths import make_path
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.recorder import Recorder
from sym_dist.runtime.shards import Shard, padded
from sym_dist.runtime.steps import StepCounter

SWEEPS_PER_STEP = 16


class CountedBridge:
    """A bridge that counts its sweeps."""

    def __init__(self, bridge: Bridge, count: Callable[[int], None]) -> None:
        self.flat, self.effort, self.gap = bridge.flat, bridge.effort, bridge.gap
        self._sweep, self._count = bridge.sweep, count

    def sweep(self, states: States, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        self._count(times)
        self._sweep(states, t, rng, times, reverse)


class Context:
    def __init__(
        self, system: ExploredSystem, plan: Plan, shard: Shard, rng: Generator, counter: StepCounter | None = None
    ) -> None:
        self.system, self.plan, self.shard, self.rng = system, plan, shard, rng
        self.counter = counter or StepCounter()
        self.width = padded(shard.replicas, system.lanes)
        self.path = make_path(system, plan.path, self.width)
        self.burn_in = plan.burn_in + shard.extra_burn_in
        self.schedule = plan.schedule.points()
        self.record = Recorder(system, plan, shard, self.width)
        self.state: dict[str, Array] = {}
        """All that outlives a step. A checkpoint is this, the count of steps and the generator."""
        self.site_updates = 0
        self.bridge = self.counted(self.path.bridge)

    def counted(self, bridge: Bridge, replicas: int | None = None) -> Bridge:
        """The same bridge, adding its work on so many replicas, or on the shard's, to `site_updates`."""

        def count(sweeps: int) -> None:
            self.site_updates += sweeps * (replicas or self.shard.replicas) * self.system.updates

        return CountedBridge(bridge, count)

    def accept(self, gains: Floats, losses: Floats) -> Mask:
        """The Metropolis test of exp(gain - loss) by replica. It fails if both are infinite, as outside the support."""
        with np.errstate(invalid="ignore"):
            return -self.rng.standard_exponential(gains.shape) < gains - losses

    def first(self, count: int) -> Mask:
        """The mask of the first `count` lanes."""
        return np.arange(self.width) < count

    def sweep(self, name: str, bridge: Bridge, t: float, sweeps: int) -> None:
        """Sweep some states that `state` holds, a few sweeps to a step."""
        for step in self.counter.steps(-(-sweeps // SWEEPS_PER_STEP)):
            bridge.sweep(self.state[name], t, self.rng, min(SWEEPS_PER_STEP, sweeps - step * SWEEPS_PER_STEP))
