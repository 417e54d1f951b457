"""What a job asks of the pilot. None leaves the choice to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sym_dist.runtime.plan import PathKind
from sym_dist.runtime.schedule import Schedule
from sym_dist.runtime.traits import Traits
from sym_dist.samplers import SAMPLERS

DEFAULT_SAMPLES = 10_000
CURVE_SAMPLES = 2048
"""Each is a whole anneal from beta = 0, of which a run that gives log Z by symmetry makes about a thousand."""
DEFAULT_CHAINS = 1024
DEFAULT_MOVES = 10_000
DEFAULT_BUDGET = 1e13
"""In site updates of the fastest kernel. A slower kernel gets fewer, in proportion to its effort."""


@dataclass(frozen=True)
class Request:
    seed: int
    salt: int = 0
    sampler: str | None = None
    explorers: tuple[str, ...] = ()
    path: PathKind | None = None
    levels: int | None = None
    spacing: Schedule | None = None
    """The knots and power of the schedule. Its own `levels` is not read."""

    count: int | None = None
    """Samples or chains."""
    moves: int = DEFAULT_MOVES
    precision: dict[str, float] = field(default_factory=dict)
    budget: float | None = None

    burn_in: int | None = None
    thin: int | None = None
    samples_per_chain: int | None = None
    population: int | None = None
    allocate: bool = False
    jump_probability: float = 0.01

    log_z: bool = False
    """Measure it, though to no stated precision."""
    store_states: bool = False
    marginals: bool = False
    curve: tuple[float, ...] = ()
    statistical: bool = False
    """As the model is."""

    @property
    def traits(self) -> Traits:
        """Of the sampler. If the choice is the pilot's, it takes a weighted one."""
        return SAMPLERS[self.sampler].traits if self.sampler else Traits(weighted=True)

    @property
    def wants_log_z(self) -> bool:
        return self.log_z or "log_z" in self.precision or (self.statistical and self.traits.weighted)

    def draws(self, default: float, spreads: Mapping[str, float] | None = None) -> float:
        """How many independent draws the run is meant to be worth, given the standard deviations that are not 1."""
        needed = (((spreads or {}).get(name, 1.0) / error) ** 2 for name, error in self.precision.items())
        return max(self.count or default, *needed, 1)
