"""Stored spins: a bit for each site, set where it is up."""

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.models.discrete.decoder import DiscreteDecoder
from sym_dist.models.ising.terms import SpinTerms


class SpinDecoder(DiscreteDecoder):
    def site_values(self, packed: Array) -> Array:
        return np.unpackbits(packed, axis=1, count=len(self.arrays["fields"]))

    def site_states(self, packed: Array) -> Array:
        return self.site_values(packed).view(np.int8)

    def site_chances(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        return np.stack([1 - means, means], axis=1), np.stack([errors, errors], axis=1)

    def terms(self) -> SpinTerms:
        """For pictures of the field and the bonds."""
        return SpinTerms.from_bonds(self.arrays["bonds"], self.arrays["couplings"], self.arrays["fields"])
