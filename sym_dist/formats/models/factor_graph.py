"""A discrete model with factors over any number of variables, in the one form that its readers return."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.errors import InputError
from sym_dist.formats.models.network import MAX_ENTRIES

MAX_SCOPE = 32


@dataclass(frozen=True, eq=False)
class FactorGraph:
    """At beta = 1 the log density is the sum over the factors of table[x[scope[0]], x[scope[1]], ...].

    The scopes lie one after another in one array, and so do the tables, as the rows of a sparse matrix do. A scope
    names no variable twice, and may be empty, which makes its factor a constant. In a table the last variable varies
    fastest. An entry is finite, or -inf for a zero potential, which stays a zero at beta = 0. Evidence is a factor over
    one variable, with 0 for the observed state and -inf for the others.
    """

    labels: Sequence[Hashable]
    cardinalities: Ints  # [variables]
    scope_starts: Ints  # [factors + 1]
    scopes: Ints
    table_starts: Ints  # [factors + 1]
    log_tables: Floats
    values: Literal["spin", "binary", "index"]  # what the states stand for, as in `Network`
    notes: tuple[str, ...]  # as in `Reading`
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        labels: Sequence[Hashable],
        cardinalities: Ints,
        factors: Iterable[tuple[Sequence[int], Floats]],
        values: Literal["spin", "binary", "index"],
        notes: tuple[str, ...],
    ) -> "FactorGraph":
        """From pairs of scope and log table."""
        start, none = np.zeros(1, np.int64), np.zeros(0, np.int64)
        return cls(labels, cardinalities, start, none, start, np.zeros(0), values, notes).extended(factors)

    def __len__(self) -> int:
        return len(self.scope_starts) - 1

    @property
    def arities(self) -> Ints:
        """The number of variables in each factor."""
        return np.diff(self.scope_starts)

    def factor(self, number: int) -> tuple[list[int], Floats]:
        """Its scope, and a view of its log table with one axis for each variable."""
        scope = self.scopes[self.scope_starts[number] : self.scope_starts[number + 1]]
        table = self.log_tables[self.table_starts[number] : self.table_starts[number + 1]]
        return scope.tolist(), table.reshape(self.cardinalities[scope])

    def with_zeros(self) -> Ints:
        """The factors that have a zero potential."""
        return np.unique(np.searchsorted(self.table_starts, np.flatnonzero(np.isneginf(self.log_tables)), "right") - 1)

    def without(self, factors: Ints | Sequence[int]) -> "FactorGraph":
        is_kept, sizes = np.ones(len(self), bool), np.diff(self.table_starts)
        is_kept[np.asarray(factors, np.int64)] = False
        return replace(
            self,
            scope_starts=starts_of(self.arities[is_kept]),
            scopes=self.scopes[np.repeat(is_kept, self.arities)],
            table_starts=starts_of(sizes[is_kept]),
            log_tables=self.log_tables[np.repeat(is_kept, sizes)],
        )

    def extended(self, factors: Iterable[tuple[Sequence[int], Floats]]) -> "FactorGraph":
        """With more pairs of scope and log table at the end."""
        added = list(factors)
        return replace(
            self,
            scope_starts=starts_of([*self.arities.tolist(), *(len(scope) for scope, _ in added)]),
            scopes=np.r_[self.scopes, np.array([variable for scope, _ in added for variable in scope], np.int64)],
            table_starts=starts_of([*np.diff(self.table_starts).tolist(), *(table.size for _, table in added)]),
            log_tables=np.concatenate([self.log_tables, *(table.ravel() for _, table in added)]),
        )


def starts_of(sizes: Ints | Sequence[int]) -> Ints:
    return np.r_[0, np.cumsum(sizes, dtype=np.int64)]


def check_entries(where: str, entries: int) -> None:
    if entries > MAX_ENTRIES:
        size = f"{entries:,}" if entries < 10**18 else "more than 10^18"
        raise InputError(f"{where}: the factors need {size} table entries, over the limit of {MAX_ENTRIES:,}")
