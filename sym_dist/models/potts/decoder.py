"""Stored colours: a byte for each site."""

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.models.discrete.decoder import DiscreteDecoder


class ColourDecoder(DiscreteDecoder):
    picture = "chances"

    def site_values(self, packed: Array) -> Array:
        return (packed[..., None] == np.arange(self.arrays["allowed"].shape[1])).reshape(len(packed), -1)

    def site_states(self, packed: Array) -> Array:
        return packed.astype(np.int16)

    def site_chances(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        allowed = self.arrays["allowed"]
        in_doubt = allowed & (allowed.sum(axis=1, keepdims=True) > 1)
        means, errors = means.reshape(allowed.shape), errors.reshape(allowed.shape)
        return np.where(in_doubt, means, allowed), np.where(in_doubt, errors, 0)
