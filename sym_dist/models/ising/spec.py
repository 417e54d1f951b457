"""The job keys of an Ising lattice, and of the groups that need spins."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal, Self

from pydantic import model_validator

from sym_dist.arrays import Array
from sym_dist.formats.jobs.outline import Keys
from sym_dist.groups.finite import flip_with
from sym_dist.groups.pairing import pair_sites
from sym_dist.interfaces import Group, Model
from sym_dist.models.discrete.model import DiscreteModel
from sym_dist.models.ising.candidates import candidates
from sym_dist.models.ising.decoder import SpinDecoder
from sym_dist.models.ising.model import Ising
from sym_dist.models.lattice.spec import FileField, Lattice, ScalarField, SidesField, field_values
from sym_dist.models.lattice.variables import on_grid
from sym_dist.spec.base import GroupSpec, KeyedError, ModelSpec
from sym_dist.spec.inputs import Readings, TableFile


class IsingLattice(Lattice):
    """E = beta * (coupling * sum over bonds of s_i s_j + sum of f_i s_i), with spins of -1 or 1."""

    kind: Literal["ising_lattice"]
    field: ScalarField = 0.0
    """A number for every site, the paper's `sides`, a `file`, or random numbers."""

    @model_validator(mode="after")
    def _sides_need_a_rectangle(self) -> Self:
        if isinstance(self.field, SidesField) and len(self.shape) != 2:
            raise KeyedError("field", f"of kind sides needs two axes, and shape has {len(self.shape)}; use a file")
        return self

    def read(self) -> tuple[Ising, Readings]:
        (field, readings), (bonds, couplings) = field_values(self.field, self.grid), self.bonds()
        model = Ising.from_bonds(bonds, self.beta * couplings, self.beta * field)
        return replace(model, named=on_grid(self.grid, 2, "spin", self.beta)), readings

    def reading_keys(self) -> Iterator[Keys]:
        if isinstance(self.field, FileField):
            yield from (("field", key) for key in TableFile.model_fields)

    def candidates(self, model: Ising) -> dict[str, Group]:
        return candidates(model, any(self.grid.periodic))

    @classmethod
    def decoder(cls, arrays: Mapping[str, Array]) -> SpinDecoder:
        return SpinDecoder(arrays)


class SpinFlip(GroupSpec):
    """Flip every spin."""

    kind: Literal["spin_flip"]

    def build(self, spec: ModelSpec, model: Model) -> Group:
        if not (isinstance(model, DiscreteModel) and model.allowed.shape[1] == 2 and model.allowed.all()):
            raise KeyedError("kind", "spin_flip needs a model of spins; use auto")
        return model.colour_permutations()


class DoubleFlip(GroupSpec):
    """Flip every spin and transpose the lattice: exactly on a square, and by the paper's pairing on a rectangle."""

    kind: Literal["double_flip"]
    norm: Literal["l2", "linf"] = "l2"
    """How the pairing measures which site is outermost."""

    def check(self, spec: ModelSpec, model: Model) -> None:
        if not isinstance(spec, IsingLattice) or len(spec.grid.shape) != 2:
            raise KeyedError(
                "kind", "double_flip needs an ising_lattice with two axes and one site to a cell; use spin_flip or auto"
            )

    def build(self, spec: IsingLattice, model: Model) -> Group:
        return flip_with(pair_sites(spec.shape[0], spec.shape[1], self.norm))


KINDS = [IsingLattice, SpinFlip, DoubleFlip]
