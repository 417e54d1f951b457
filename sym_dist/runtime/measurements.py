"""What the pilot measured and the verdict must judge. A run can grow, so the plan stores these and no warnings."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Equilibration:
    """How a batch from unlike starts came to agree, in sweeps or moves. See `pilot/checks/equilibrium.py`."""

    settled: bool
    watched: int
    """How long the batch ran."""
    visible_until: float
    """The last time at which a bias could be seen."""
    resolution: float
    """The least bias that could be seen, in standard deviations of a single replica."""
    relaxation_time: float

    def time_to_reach(self, bias: float) -> float:
        """When the bias will have fallen to this many standard deviations."""
        return self.visible_until + self.relaxation_time * math.log(self.resolution / bias)

    def burn_in(self, draws: float) -> int:
        """A burn-in that leaves a quarter of the standard error of so many independent draws, with time to spare."""
        bias = min(0.25 / math.sqrt(draws), self.resolution / 4)
        return math.ceil(max(1.25 * self.time_to_reach(bias), self.watched / 2))

    def least_burn_in(self, draws: float) -> float:
        """The one that leaves a whole standard error."""
        return self.time_to_reach(min(1 / math.sqrt(draws), self.resolution))
