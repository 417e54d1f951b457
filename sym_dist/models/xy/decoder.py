"""Stored rotors: a uint32 for each site, in which 2**32 is a full turn."""

import numpy as np

from sym_dist.arrays import Array
from sym_dist.interfaces import Decoder


class RotorDecoder(Decoder):
    parts = ("cos", "sin")
    picture = "arrows"

    def unpack(self, packed: Array) -> Array:
        """Angles in [0, 2 pi)."""
        return np.ascontiguousarray(packed).view("<u4") * (2 * np.pi / 2**32)

    def site_values(self, packed: Array) -> Array:
        angles = self.unpack(packed)
        return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(len(packed), -1)
