"""A reference that gives each mode its predicted weight, and not the same to all. See `groups/domains.py`."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from numpy.random import Generator

from sym_dist.arrays import Floats
from sym_dist.interfaces import States, System

LEARNT_MODE = "p_mode:"
"""Begins the names of the events by which a learnt group shows its modes. No model's own name has a colon."""


class Tilt(Protocol):
    """What a system with such a reference has as its attribute `tilt`. Its only fixed image is the identity."""

    @property
    def untilted(self) -> System:
        """The same, with the bare orbit average for its reference."""

    def draw(self, states: States, rng: Generator, quantiles: Floats | None = None) -> States:
        """An image of each replica, in the mode at its quantile. Draws of either reference become tilted ones."""

    def aligned(self, batches: Sequence[States]) -> Iterator[list[States]]:
        """Images that bring all replicas as near to one mode as can be. Each batch gets the same as the first."""
