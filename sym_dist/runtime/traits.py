"""What a sampler says of itself. The job's keys, the pilot and the analysis go by these, and never by its name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Traits:
    weighted: bool = False
    """Its rows are weighted trajectories. Otherwise they are states of Markov chains."""
    resamples: bool = False
    """Its replicas come in populations."""
    ladder: bool = False
    """Its chains dwell on every level of the path, which gives the ratio of the normalising constants."""
    replica_per_level: bool = False
    """A chain has a replica on each level of the ladder. Otherwise it has one, and needs the log Z of each level."""
    transitions: bool = False
    """A share of its moves anneal along the whole path and back."""
    takes_path: bool = True
    """Otherwise it jumps by the bare group move."""

    @property
    def measures_ratio(self) -> bool:
        """Whether it measures Z / Z_R on the symmetric path."""
        return self.weighted or self.ladder

    @property
    def wanders(self) -> bool:
        """Whether a chain is at the target only now and then."""
        return self.ladder and not self.replica_per_level
