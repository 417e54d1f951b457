"""The groups that a pilot may choose from, by name, each with its system."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

from sym_dist.groups.products import product
from sym_dist.interfaces import Group
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.plan import FITTED

TIMES = "*"
"""Joins the names of the factors of a product."""


class Catalogue:
    """It begins with the job's own group. Others are sought, and systems made, only when they are asked for."""

    def __init__(
        self,
        own: Mapping[str, Group],
        make: Callable[[Group], ExploredSystem],
        seek: Callable[[], Mapping[str, Group]] = dict,
        fit: Callable[[], Group | None] = lambda: None,
    ) -> None:
        self.groups, self._own, self._systems = dict(own), list(own), dict[str, ExploredSystem]()
        self._make, self._seek, self._fit = make, seek, fit

    def __getitem__(self, name: str) -> ExploredSystem:
        if name not in self._systems:
            self._systems[name] = self._make(self.groups[name])
            self._systems[name].group = name
        return self._systems[name]

    def __iter__(self) -> Iterator[str]:
        """The job's own, and the candidates."""
        yield from self._own
        yield from self._candidates

    def __len__(self) -> int:
        return len(self._own) + len(self._candidates)

    def combine(self, one: str, other: str) -> str | None:
        """Add the product of two groups, and give its name. None if they have none that is of use."""
        if not (group := product(self.groups[one], self.groups[other])):
            return None
        self.groups[name := f"{one}{TIMES}{other}"] = group
        return name

    def fitted(self) -> ExploredSystem | None:
        if mixture := self._fit():
            self.groups[FITTED] = mixture
        return self[FITTED] if mixture else None

    def find(self, name: str) -> Group | None:
        first, _, last = name.rpartition(TIMES)
        if name == FITTED:
            self.fitted()
        elif name not in self and last in self and self.find(first):
            self.combine(first, last)
        return self.groups.get(name)

    @cached_property
    def _candidates(self) -> list[str]:
        self.groups |= (found := self._seek())
        return list(found)
