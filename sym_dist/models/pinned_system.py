"""An Ising system some of whose variables are fixed. They are not sites, but they count towards the total spin."""

import numpy as np

from sym_dist.arrays import Array, Ints, Words
from sym_dist.groups.finite import SiteGroup
from sym_dist.models.ising import Ising
from sym_dist.models.ising_system import IsingSystem


class PinnedSystem(IsingSystem):
    def __init__(self, model: Ising, group: SiteGroup) -> None:
        super().__init__(model, group)
        self._fixed_down, self._fixed_up = model.variables.fixed_counts(2)

    def observe(self, states: Words) -> dict[str, Array]:
        observed = super().observe(states)
        total = np.rint(observed["magnetization"] * self.sites) + self._fixed_up - self._fixed_down
        variables = self.sites + self._fixed_up + self._fixed_down
        return observed | {"magnetization": total / variables, "p_positive": total > 0}

    def mode(self, states: Words) -> Ints:
        return self.observe(states)["p_positive"].astype(np.int64)
