"""XY models on a lattice: E(a) = coupling * sum over bonds of cos(a_i - a_j) + sum of h_i . (cos a_i, sin a_i).

A rotation keeps the bonds, and the mean of (cos, sin) over a full turn is zero. So the Haar average of E over U(1) is
the same model with no field.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array, Floats, Ints
from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import System

RADIANS_PER_UNIT = 2 * np.pi / 2**32


@dataclass(frozen=True, eq=False)
class XY:
    shape: tuple[int, ...]
    bonds: Ints
    coupling: float
    fields: Floats
    """h, as [site, axis]."""

    @property
    def sites(self) -> int:
        return len(self.fields)

    @property
    def observables(self) -> tuple[str, ...]:
        return ("log_density", "magnetization", "magnetization_x", "magnetization_y")

    def trivial_group(self) -> Rotations:
        return Rotations(whole=False)

    def system(self, group: Rotations) -> System:
        from sym_dist.models.xy_system import XYSystem

        return XYSystem(self, group)

    def arrays(self) -> dict[str, Array]:
        return {
            "shape": np.array(self.shape, np.int64),
            "bonds": self.bonds.astype(np.int64),
            "coupling": np.array(self.coupling),
            "vector_fields": self.fields,
        }

    def describe(self) -> list[str]:
        fields = np.count_nonzero(self.fields.any(axis=1))
        return [f"{self.sites:,} rotors, {len(self.bonds):,} bonds, a field on {fields:,} sites"]


def unpack_angles(arrays: Mapping[str, Array], packed: Array) -> Floats:
    """Stored states, [row, byte], as angles in [0, 2 pi) in the lattice's shape. `arrays` are the model's."""
    return np.ascontiguousarray(packed).view("<u4").reshape(len(packed), *arrays["shape"]) * RADIANS_PER_UNIT
