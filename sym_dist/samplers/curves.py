"""What a sampler on the temperature path sees on its way, kept at the points of the job's `curve`.

Level t has the log density c + t gap, where c is the model's constant. The model at the share u of its beta has
u (c + gap). So a replica at a level near u counts there with the extra log weight (u - t) gap - (1 - u) c. That is
exact, and lets the points lie anywhere, whatever levels the pilot chose.
"""

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.interfaces import States
from sym_dist.runtime import moments
from sym_dist.runtime.context import Context


class CurveKeeper:
    def __init__(self, context: Context) -> None:
        self._context, self._places = context, moments.curve_levels(context.plan)
        self.levels = set(self._places.tolist())
        """Those that some point is taken from."""

    def keep(self, states: States, levels: Ints | int, log_weights: Floats | float, active: int) -> None:
        """The first `active` replicas count, each at its own level."""
        context = self._context
        levels, gaps = np.broadcast_to(levels, context.width), context.bridge.gap(states)
        measured = moments.measure(context.system.system, states, context.system.observe(states))
        log_densities = measured["log_density"]
        for point in np.flatnonzero(np.isin(self._places, levels)):
            share, level = context.plan.curve[point], self._places[point]
            extra = (share - context.schedule[level]) * gaps - (1 - share) * (log_densities - gaps)
            there = measured | {"log_density": share * log_densities}
            context.record.curve(int(point), log_weights + extra, there, context.first(active) & (levels == level))
