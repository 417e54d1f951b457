"""An XY model as a job gives it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array
from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import Explorer, Model, System
from sym_dist.models.xy.terms import RotorTerms


@dataclass(frozen=True, eq=False)
class XY(RotorTerms, Model):
    @property
    def observables(self) -> tuple[str, ...]:
        return ("log_density", "magnetization", "magnetization_x", "magnetization_y")

    def trivial_group(self) -> Rotations:
        return Rotations(whole=False)

    def system(self, group: Rotations) -> System:
        from sym_dist.models.xy.system import XYSystem

        return XYSystem(self, group)

    def explorers(self) -> Sequence[type[Explorer]]:
        from sym_dist.models.xy.metropolis import Metropolis

        return [Metropolis]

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
