"""The numbers that define a factor graph, and what follows from its shape alone."""

from dataclasses import dataclass
from functools import cached_property

from sym_dist.arrays import Ints, Mask
from sym_dist.models.discrete.variables import Variables
from sym_dist.models.factors.elimination import elimination_order
from sym_dist.models.factors.terms import Terms


@dataclass(frozen=True, eq=False)
class Definition:
    terms: Terms
    allowed: Mask
    variables: Variables
    witness: Ints | None = None
    """A state that no table forbids, if one is known."""

    @property
    def sites(self) -> int:
        return len(self.allowed)

    @cached_property
    def sizes(self) -> Ints:
        """How many states each site may take."""
        return self.allowed.sum(axis=1)

    @cached_property
    def summed_out(self) -> list[int]:
        """The sites that a run with no group sums out, in that order."""
        return elimination_order(self.terms, self.sizes)

    @property
    def observables(self) -> tuple[str, ...]:
        states = self.allowed.shape[1]
        events = ["p_positive"] if states == 2 else [f"p_majority_{state}" for state in range(states)]
        return ("log_density", "magnetization", *events)
