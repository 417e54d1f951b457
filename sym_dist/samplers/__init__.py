"""The samplers, one to a file: plain NumPy over a batch of replicas. None of them knows a model.

Each has a `name` and `traits`, and its docstring describes it in the job reference. To add one, list it here.
"""

from sym_dist.algorithms.markov import MarkovSampler
from sym_dist.samplers.ais import Ais
from sym_dist.samplers.metropolis import Metropolis
from sym_dist.samplers.parallel_tempering import ParallelTempering
from sym_dist.samplers.simulated_tempering import SimulatedTempering
from sym_dist.samplers.smc import Smc
from sym_dist.samplers.tempered_transitions import TemperedTransitions

_ALL: list[type[Ais | MarkovSampler]] = [
    Ais,
    Smc,
    TemperedTransitions,
    ParallelTempering,
    SimulatedTempering,
    Metropolis,
]
SAMPLERS = {sampler.name: sampler for sampler in _ALL}
