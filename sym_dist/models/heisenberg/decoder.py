"""Stored Heisenberg spins: three float32 numbers for each site."""

import numpy as np

from sym_dist.arrays import Array
from sym_dist.interfaces import Decoder


class SphereDecoder(Decoder):
    parts = ("x", "y", "z")
    picture = "arrows"

    def unpack(self, packed: Array) -> Array:
        """The three parts of each site in turn."""
        return np.ascontiguousarray(packed).view("<f4").astype(float)
