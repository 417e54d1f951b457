"""A job with nothing left to choose. The pilot makes it, the manifest freezes it, and every shard follows it."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias

from numpy.random import PCG64DXSM, Generator, SeedSequence

from sym_dist.samplers.schedule import Schedule

STREAMS = 1
"""Goes up with every change, here or in a kernel, that makes a plan give other rows. A resume must match it."""

Sampler: TypeAlias = Literal[
    "ais", "smc", "tempered_transitions", "parallel_tempering", "simulated_tempering", "metropolis"
]
PathKind: TypeAlias = Literal["symmetric", "temperature"]

WEIGHTED: tuple[Sampler, ...] = ("ais", "smc")
LADDERS: tuple[Sampler, ...] = ("parallel_tempering", "simulated_tempering")


@dataclass(frozen=True)
class Facts:
    """What must be known of a system in order to split a run and read its sums without building the system again."""

    sites: int
    lanes: int
    images: int
    log_z_base: float
    flat: bool
    """Whether both ends of the path are the same."""
    effort: float
    replica_bytes: int


@dataclass(frozen=True)
class Plan:
    seed: int
    salt: int
    """From the model's arrays, so that different models share no stream even under one seed."""
    facts: Facts
    group: str
    sampler: Sampler
    path: PathKind
    schedule: Schedule

    count: int
    """Samples (AIS, SMC) or chains (the others) in the first round."""
    moves: int = 0
    budget: float = 0.0

    approach: Schedule | None = None
    """If present, chains begin by annealing from the base, with weights. That leg also gives log Z."""
    unlike_starts: bool = False
    """Whether odd chains start ordered, so that the run can test its own equilibrium."""
    burn_in: int = 0
    decay_time: float = 0.0
    """Of the bias that an automatic burn-in removes. Later rounds have smaller errors, and so wait longer."""
    thin: int = 1
    """Sweeps of a reference chain between launches, or moves of a Markov chain between rows."""
    samples_per_chain: int = 1
    population: int = 1
    shares: tuple[float, ...] = ()
    """The trajectories that each mode deserves, in proportion. Empty for an even split."""
    jump_probability: float = 0.0
    level_log_z: tuple[float, ...] = ()
    early_draws: int = 0
    """A Markov chain's first rows, which the verdict compares with its later ones."""

    wants_log_z: bool = False
    store_states: bool = False
    marginals: bool = False

    pilot_site_updates: int = 0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """Why the pilot chose as it did, in sentences."""
    settling: tuple[tuple[float, float, float], ...] = ()
    """The equilibration test: (time, mean log density of the first start, that of the ordered start)."""

    @property
    def weighted(self) -> bool:
        """Whether rows are weighted trajectories, and not states of Markov chains."""
        return self.sampler in WEIGHTED

    @property
    def measures_ratio(self) -> bool:
        """Whether the sampler itself measures the ratio of normalising constants along its path."""
        return self.weighted or self.sampler in LADDERS or self.path == "temperature"

    @property
    def method(self) -> str:
        """The sampler, the path and the group, in words."""
        route = "" if self.sampler == "metropolis" else f" on the {self.path} path with {self.schedule.levels:,} levels"
        return f"{self.sampler}{route}, group {self.group}"

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Plan":
        values = _frozen(data)
        approach = values["approach"] and Schedule(**values["approach"])
        parts = {"facts": Facts(**values["facts"]), "schedule": Schedule(**values["schedule"]), "approach": approach}
        return cls(**values | parts)


def stream(seed: int, salt: int, purpose: Literal["pilot", "shard"], number: int = 0) -> Generator:
    return Generator(PCG64DXSM(SeedSequence(seed, spawn_key=(salt, int(purpose == "shard"), number))))


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
