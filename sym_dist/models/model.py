"""What the job, the engine and the store need of any model. Building one imports no kernel."""

from collections.abc import Mapping
from typing import Any, Protocol

from sym_dist.arrays import Array
from sym_dist.interfaces import System

UNIDENTIFIED = "unidentified "
"""Begins the surroundings of a model that uses something with no content to identify it by. Its name follows."""


class Group(Protocol):
    def arrays(self) -> Mapping[str, Array]:
        """What defines the group, for the run folder."""

    def describe(self) -> str: ...


class Model(Protocol):
    @property
    def observables(self) -> tuple[str, ...]:
        """The keys of `System.observe`."""

    def trivial_group(self) -> Group:
        """The group of one element."""

    def system(self, group: Any) -> System:
        """The model with one of the groups that suit it."""

    def arrays(self) -> Mapping[str, Array]:
        """What defines the model, for the run folder. Two models are the same if these are."""

    def describe(self) -> list[str]:
        """Lines for `sym-dist check`."""
