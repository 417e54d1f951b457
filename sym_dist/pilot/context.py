"""The pilot's generator, and its account of the work it has done and may do."""

import numpy as np

from sym_dist.pilot.request import DEFAULT_BUDGET, Request
from sym_dist.runtime.bridge import Bridge, ExploredSystem
from sym_dist.runtime.plan import stream
from sym_dist.runtime.shards import padded

TRIAL_SHARE = 1 / 32
"""No single trial may spend more of the budget than this."""

CALL_EFFORT = 256
"""What Python adds to a sweep, counted in sites."""

FEWEST_REPLICAS, MOST_REPLICAS = 256, 2048


class PilotContext:
    def __init__(self, system: ExploredSystem, request: Request) -> None:
        self.rng = stream(request.seed, request.salt, "pilot")
        self.budget = request.budget or np.inf
        self.site_updates = 0
        self._sites, self._lanes, self._budget_is_given = system.sites, system.lanes, bool(request.budget)
        self.allow_for(system.bridge("base", "target"))

    def allow_for(self, bridge: Bridge) -> None:
        """Lower a default budget to suit the slowest bridge in use."""
        if not self._budget_is_given:
            self.budget = min(self.budget, DEFAULT_BUDGET / (bridge.effort + CALL_EFFORT / self._sites))

    def charge(self, width: int, sweeps: float) -> None:
        self.site_updates += round(width * sweeps * self._sites)

    def sweeps_allowed(self, width: int) -> int:
        """The most sweeps that one trial of this many replicas may take."""
        return max(int(TRIAL_SHARE * self.budget / (width * self._sites)), 16)

    def width_for(self, sweeps: float, most: int = MOST_REPLICAS) -> int:
        """As many replicas as keep a trial of this length cheap."""
        affordable = self.sweeps_allowed(1) / (4 * sweeps)
        return padded(2 ** int(np.log2(np.clip(affordable, FEWEST_REPLICAS, most))), self._lanes)
