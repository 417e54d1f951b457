"""A bounded search for a state that no table forbids, or for a proof that there is none.

It backtracks, and after each choice drops the states that some table no longer supports. Sites whose tables have failed
most are chosen first after each restart. Sets of states, and of a table's entries, are the bits of whole numbers.
"""

from collections import deque

import numpy as np

from sym_dist.arrays import Floats, Ints, Mask
from sym_dist.models.factors.terms import Terms, hard

MOST_WORK = 5_000_000
"""Looks at a state of a site in a table, which take about two seconds. It is no clock, so every machine agrees."""
ENTRIES_PER_LOOK = 4096
"""A look at a larger table counts as several."""
FIRST_FAILURES = 32


class UnsatisfiableError(Exception):
    """Every state is forbidden."""


def find_allowed_state(terms: Terms, sizes: Ints) -> Ints | None:
    """None if the search gave up. It raises `UnsatisfiableError` if there is no such state."""
    constraints = hard(terms)
    if sum(sum(table.shape) * table.size for table in constraints.values()) > MOST_WORK * ENTRIES_PER_LOOK / 32:
        return None  # the sets alone would take over 80 MB
    search, failures = _Search(constraints, sizes.tolist()), FIRST_FAILURES
    while search.work < MOST_WORK:
        if (found := search.descend(failures)) is not None:
            return found
        failures += failures // 2
    return None


class _Search:
    def __init__(self, constraints: Terms, sizes: list[int]) -> None:
        self.work = 0
        self._scopes = list(constraints)
        self._supports = [_supports(table) for table in constraints.values()]
        self._efforts = [sum(table.shape) * (1 + table.size // ENTRIES_PER_LOOK) for table in constraints.values()]
        self._tables_of: list[list[int]] = [[] for _ in sizes]
        for number, scope in enumerate(self._scopes):
            for site in scope:
                self._tables_of[site].append(number)
        self._blame = [len(tables) for tables in self._tables_of]
        self._domains = [(1 << size) - 1 for size in sizes]
        self._trail: list[tuple[int, int]] = []
        """Each site that was narrowed, with the states that it had before."""
        if not self._propagate(list(range(len(self._scopes)))):
            raise UnsatisfiableError

    def descend(self, failures: int) -> Ints | None:
        """An allowed state, or None after so many failures. What holds whatever is chosen is kept for the next call."""
        domains = self._domains
        order = sorted(range(len(domains)), key=lambda site: -self._blame[site] / domains[site].bit_count())
        choices: list[tuple[int, int, int]] = []  # the place in the order, the state, and the length of the trail
        place = 0
        while failures > 0 and self.work < MOST_WORK:
            while place < len(order) and domains[order[place]].bit_count() == 1:
                place += 1
            if place == len(order):
                return np.array([domain.bit_length() - 1 for domain in domains])
            lowest = domains[order[place]] & -domains[order[place]]
            choices.append((place, lowest, len(self._trail)))
            consistent = self._narrow(order[place], lowest)
            while not consistent:
                if not choices:
                    raise UnsatisfiableError
                (place, failed, length), failures = choices.pop(), failures - 1
                self._undo(length)
                consistent = self._narrow(order[place], domains[order[place]] & ~failed)
        if choices:
            self._undo(choices[0][2])
        return None

    def _narrow(self, site: int, domain: int) -> bool:
        self._trail.append((site, self._domains[site]))
        self._domains[site] = domain
        return self._propagate(self._tables_of[site])

    def _undo(self, length: int) -> None:
        while len(self._trail) > length:
            site, self._domains[site] = self._trail.pop()

    def _propagate(self, tables: list[int]) -> bool:
        """False if some table is left with no entry."""
        domains, waiting, is_waiting = self._domains, deque(tables), set(tables)
        while waiting:
            number = waiting.popleft()
            self.work += self._efforts[number]
            scope, supports, entries = self._scopes[number], self._supports[number], -1
            for site, by_state in zip(scope, supports, strict=True):
                entries &= sum([support for state, support in by_state if state & domains[site]])
            if not entries:
                for site in scope:
                    self._blame[site] += 1
                return False
            for site, by_state in zip(scope, supports, strict=True):
                if (left := sum([state for state, support in by_state if support & entries])) != domains[site]:
                    self._trail.append((site, domains[site]))
                    domains[site] = left
                    waiting += [other for other in self._tables_of[site] if other not in is_waiting]
                    is_waiting.update(self._tables_of[site])
            is_waiting.remove(number)
        return True


def _supports(table: Floats) -> list[list[tuple[int, int]]]:
    """For each axis, each state with the set of allowed entries that have it."""
    return [
        [(1 << state, _as_set(states == state)) for state in range(size)]
        for states, size in zip(np.nonzero(table > -np.inf), table.shape, strict=True)
    ]


def _as_set(members: Mask) -> int:
    return int.from_bytes(np.packbits(members).tobytes())
