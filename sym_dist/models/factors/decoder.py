"""The stored states of a factor graph, a byte for each site. They are read as spins are, or else as colours."""

from collections.abc import Mapping

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.models.potts.decoder import ColourDecoder


def indicators(packed: Array, states: int) -> Array:
    """[row, feature]: whether each site is in each state. Of two states, the second says it all."""
    return packed if states == 2 else (packed[..., None] == np.arange(states)).reshape(len(packed), -1).view(np.uint8)


class FactorDecoder(ColourDecoder):
    def __init__(self, arrays: Mapping[str, Array]) -> None:
        super().__init__(arrays)
        self._states = arrays["allowed"].shape[1]
        self.picture = "values" if self._states == 2 else "chances"  # type: ignore[assignment]

    def site_values(self, packed: Array) -> Array:
        return indicators(packed, self._states)

    def site_chances(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        if self._states == 2:
            means, errors = np.column_stack([1 - means, means]), np.column_stack([errors, errors])
        return super().site_chances(means, errors)
