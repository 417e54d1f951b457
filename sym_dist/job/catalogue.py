"""The groups that a pilot may choose from, by name, each with its system."""

from collections.abc import Callable, Iterator, Mapping

from sym_dist.groups.products import product
from sym_dist.interfaces import Group
from sym_dist.runtime.bridge import ExploredSystem

TIMES = "*"
"""Joins the names of the factors of a product."""


class Catalogue(Mapping[str, ExploredSystem]):
    """Systems are made when they are first asked for."""

    def __init__(self, groups: Mapping[str, Group], make: Callable[[Group], ExploredSystem]) -> None:
        self.groups, self._make, self._systems = dict(groups), make, dict[str, ExploredSystem]()

    def __getitem__(self, name: str) -> ExploredSystem:
        if name not in self._systems:
            self._systems[name] = self._make(self.groups[name])
            self._systems[name].group = name
        return self._systems[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __contains__(self, name: object) -> bool:
        return name in self.groups

    def combine(self, one: str, other: str) -> str | None:
        """Add the product of two groups, and give its name. None if they have none that is of use."""
        if not (group := product(self.groups[one], self.groups[other])):
            return None
        self.groups[name := f"{one}{TIMES}{other}"] = group
        return name

    def find(self, name: str) -> Group | None:
        first, _, last = name.rpartition(TIMES)
        if name not in self and last in self and self.find(first):
            self.combine(first, last)
        return self.groups.get(name)
