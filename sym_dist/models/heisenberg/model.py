"""A Heisenberg model as a job gives it."""

from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import System
from sym_dist.models.xy.model import VectorModel


class Heisenberg(VectorModel):
    def system(self, group: Rotations) -> System:
        from sym_dist.models.heisenberg.system import HeisenbergSystem

        return HeisenbergSystem(self, group)
