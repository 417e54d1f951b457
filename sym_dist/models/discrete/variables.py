"""The variables of a discrete model as its user knows them.

A variable with one possible state, as under evidence, is *fixed*. The others are the model's sites, in order.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from sym_dist.arrays import Array, Ints
from sym_dist.formats.models.labels import decode_labels, encode_labels

FREE = -1


def in_ranges(labels: Sequence[Hashable]) -> list[Hashable | dict[str, int]]:
    """With three or more consecutive whole numbers as their `first` and `last`."""
    found: list[Hashable | dict[str, int]] = []
    for _, run in groupby(enumerate(labels), lambda pair: pair[1] - pair[0] if type(pair[1]) is int else object()):
        members: list[Any] = [label for _, label in run]
        found += [{"first": members[0], "last": members[-1]}] if len(members) > 2 else members
    return found


@dataclass(frozen=True, eq=False)
class Variables:
    labels: Sequence[Hashable]
    cardinalities: Ints
    values: str
    """What the states 0, 1, ... stand for: `spin` for -1 and 1, and `binary` or `index` for themselves."""
    fixed: Ints
    """The state of each variable, or FREE."""
    beta: float = 1.0
    """The factor between the log density and the user's own numbers."""
    shape: tuple[int, ...] = ()
    """Of the lattice, if there is one."""
    notes: tuple[str, ...] = ()
    """For `describe`, such as how many are fixed."""

    @classmethod
    def of_lattice(cls, shape: Sequence[int], states: int, values: str, beta: float = 1.0) -> "Variables":
        count = math.prod(shape)
        return cls(range(count), np.full(count, states), values, np.full(count, FREE), beta, tuple(shape))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Variables":
        cardinalities, fixed = arrays["cardinalities"].astype(int), arrays["fixed"].astype(int)
        labels, shape = decode_labels(arrays["labels"]), tuple(np.ravel(arrays.get("shape", ())).tolist())
        return cls(labels, cardinalities, arrays["values"].item(), fixed, arrays["beta"].item(), shape)

    @property
    def free(self) -> Ints:
        """The variable of each site."""
        return np.flatnonzero(self.fixed == FREE)

    def fixed_counts(self, states: int) -> Ints:
        """How many variables are fixed in each state."""
        return np.bincount(self.fixed[self.fixed != FREE], minlength=states)

    def arrays(self) -> dict[str, Array]:
        return {
            "labels": encode_labels(self.labels),
            "cardinalities": self.cardinalities.astype(np.int16),
            "values": np.array(self.values),
            "fixed": self.fixed.astype(np.int16),
            "beta": np.array(self.beta),
        } | ({"shape": np.array(self.shape, np.int64)} if self.shape else {})
