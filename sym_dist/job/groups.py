"""The groups that a job can name.

Each has two methods. `check` is quick, and refuses a model that the group cannot act on. `build` may take time, and
gives the groups to choose from by name: one, unless the kind is `auto`.
"""

from typing import Literal

import numpy as np

from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.finite import flip_with
from sym_dist.groups.pairing import pair_sites
from sym_dist.job.lattice import Lattice
from sym_dist.job.spec import BaseModelSpec, KeyedError, Spec
from sym_dist.models.ising import Ising
from sym_dist.models.model import Group, Model
from sym_dist.models.potts import Potts


class NoGroup(Spec):
    """No symmetry. The path is then in temperature, unless the job says otherwise."""

    kind: Literal["none"]

    def check(self, spec: BaseModelSpec, model: Model) -> None:
        """Every model has the group of one."""

    def build(self, spec: BaseModelSpec, model: Model) -> dict[str, Group]:
        return {self.kind: model.trivial_group()}


class SpinFlip(Spec):
    """Flip every spin."""

    kind: Literal["spin_flip"]

    def check(self, spec: BaseModelSpec, model: Model) -> None:
        if not isinstance(model, Ising):
            raise KeyedError("kind", "spin_flip needs a model of spins; use auto")

    def build(self, spec: BaseModelSpec, model: Model) -> dict[str, Group]:
        assert isinstance(model, Ising)
        return {self.kind: flip_with(np.arange(model.sites))}


class DoubleFlip(Spec):
    """Flip every spin and transpose the lattice: exactly on a square, and by the paper's pairing on a rectangle."""

    kind: Literal["double_flip"]
    norm: Literal["l2", "linf"] = "l2"
    """How the pairing measures which site is outermost."""

    def check(self, spec: BaseModelSpec, model: Model) -> None:
        if not _is_rectangle_of_spins(spec, model):
            raise KeyedError("kind", "double_flip needs an ising_lattice with two axes; use spin_flip or auto")

    def build(self, spec: BaseModelSpec, model: Model) -> dict[str, Group]:
        assert isinstance(spec, Lattice)
        return {self.kind: flip_with(pair_sites(spec.shape[0], spec.shape[1], self.norm))}


class ColorPermutations(Spec):
    """Every permutation of the states, the same at all sites. The average is taken in closed form."""

    kind: Literal["color_permutations"]

    def check(self, spec: BaseModelSpec, model: Model) -> None:
        if not isinstance(model, Ising | Potts):
            raise KeyedError("kind", "color_permutations needs a model of spins or colours; use auto")
        if isinstance(model, Potts) and not model.allowed.all():
            problem = f"needs every variable that is not fixed to have all {model.states} states"
            raise KeyedError("kind", f"color_permutations {problem}; use generators or auto")

    def build(self, spec: BaseModelSpec, model: Model) -> dict[str, Group]:
        assert isinstance(model, Ising | Potts)
        return {self.kind: ColourGroup(model.states) if isinstance(model, Potts) else flip_with(np.arange(model.sites))}


class AutoGroup(Spec):
    """Let the pilot choose among the candidates that suit the model."""

    kind: Literal["auto"]

    def check(self, spec: BaseModelSpec, model: Model) -> None:
        """There is always a candidate: none."""

    def build(self, spec: BaseModelSpec, model: Model) -> dict[str, Group]:
        return {"none": model.trivial_group()} | spec.candidates(model)


def _is_rectangle_of_spins(spec: BaseModelSpec, model: Model) -> bool:
    return isinstance(model, Ising) and isinstance(spec, Lattice) and len(spec.shape) == 2
