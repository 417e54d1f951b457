"""Sequential Monte Carlo, or population annealing: AIS with one more step.

Replicas come in populations, and a population whose weights have grown uneven is resampled. Its members are then
correlated. Populations stay independent, and so count as the chains.
"""

from sym_dist.arrays import Floats
from sym_dist.samplers.ais import Ais
from sym_dist.samplers.resampling import resample
from sym_dist.seam import States


class Smc(Ais):
    def rebalance(self, states: States, log_weights: Floats, active: int) -> None:
        walk = self.walk
        resample(walk.system, states, log_weights, walk.rng, walk.plan.population, active)
