"""A model of unit vectors as a job gives it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array
from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import Explorer, Model, System
from sym_dist.models.xy.terms import RotorTerms


@dataclass(frozen=True, eq=False)
class VectorModel(RotorTerms, Model):
    @property
    def observables(self) -> tuple[str, ...]:
        return ("log_density", "magnetization", *self.components)

    def trivial_group(self) -> Rotations:
        return Rotations(whole=False)

    def explorers(self) -> Sequence[type[Explorer]]:
        from sym_dist.models.xy.metropolis import Metropolis
        from sym_dist.models.xy.wolff import Wolff

        return [Metropolis, Wolff]

    def arrays(self) -> dict[str, Array]:
        return {
            "shape": np.array(self.shape, np.int64),
            "bonds": self.bonds.astype(np.int64),
            "coupling": np.array(self.coupling),
            "vector_fields": self.fields,
        } | ({} if self.unequal is None else {"strengths": self.unequal})

    def describe(self) -> list[str]:
        fields = np.count_nonzero(self.fields.any(axis=1))
        return [f"{self.sites:,} rotors, {len(self.bonds):,} bonds, a field on {fields:,} sites"]


class XY(VectorModel):
    def system(self, group: Rotations) -> System:
        from sym_dist.models.xy.system import XYSystem

        return XYSystem(self, group)
