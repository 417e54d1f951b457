"""Stored spins and colours, and their marginals, under the user's labels and with the fixed variables put back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.interfaces import Decoder
from sym_dist.models.discrete.variables import FREE, Variables


class DiscreteDecoder(Decoder, ABC):
    def __init__(self, arrays: Mapping[str, Array]) -> None:
        super().__init__(arrays)
        self.variables = Variables.from_arrays(arrays)

    @abstractmethod
    def site_states(self, packed: Array) -> Array:
        """[row, site]: the number of each site's state, in a signed type."""

    @abstractmethod
    def site_chances(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The mean site values and their errors, as [site, state]."""

    def values(self, states: Array) -> Array:
        """What the numbers of states stand for."""
        return 2 * states - 1 if self.variables.values == "spin" else states

    def unpack(self, packed: Array) -> Array:
        free = self.site_states(packed)
        states = np.tile(self.variables.fixed.astype(free.dtype), (len(packed), 1))
        states[:, self.variables.fixed == FREE] = free
        return self.values(states)

    def probabilities(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """[variable, state]: the marginals and their errors."""
        means, errors = self.site_chances(means, errors)
        chances = (self.variables.fixed[:, None] == np.arange(means.shape[1])).astype(float)
        stderrs = np.zeros_like(chances)
        chances[self.variables.free], stderrs[self.variables.free] = np.clip(means, 0, 1), errors
        return chances, stderrs
