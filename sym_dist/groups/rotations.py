"""SO(2) or SO(3): turn every unit vector by the same rotation."""

from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array
from sym_dist.interfaces import Group


@dataclass(frozen=True)
class Rotations(Group):
    whole: bool = True
    """False for the subgroup that holds only the identity."""

    def arrays(self) -> dict[str, Array]:
        return {"all_rotations": np.array(self.whole)}

    def describe(self) -> str:
        return "all rotations" if self.whole else "order 1"
