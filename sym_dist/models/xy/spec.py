"""The job keys of the XY model, and of its rotations."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from sym_dist.arrays import Array
from sym_dist.errors import InputError
from sym_dist.formats.jobs.outline import Keys
from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import Group, Model
from sym_dist.models.lattice.spec import FileField, Lattice, ScalarField, SidesField, field_values
from sym_dist.models.xy.decoder import RotorDecoder
from sym_dist.models.xy.model import XY, VectorModel
from sym_dist.spec.base import GroupSpec, KeyedError, ModelSpec, Real, Spec
from sym_dist.spec.inputs import Readings, TableFile

MAX_STRENGTH = 1e4
"""Of beta times the coupling or a field. Beyond it, float32 cosines would err by more than 0.002 in a log density."""

Kind = TypeVar("Kind", bound=VectorModel)


class VectorField(Spec):
    """A field in the plane, which may differ from site to site."""

    kind: Literal["vector"]
    x: ScalarField = 0.0
    """Multiplies cos a_i: a number for every site, `sides`, a `file`, or random numbers."""
    y: ScalarField = 0.0
    """Multiplies sin a_i."""


class VectorLattice(Lattice):
    """What the lattices of unit vectors have."""

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if isinstance(self.coupling, float) and abs(self.beta * self.coupling) > MAX_STRENGTH:
            raise KeyedError("beta", f"times coupling can be at most {MAX_STRENGTH:g} in size for rotors; lower it")
        for axis, part in self._components().items():
            if isinstance(part, SidesField) and len(self.shape) != 2:
                problem = f"of kind sides needs two axes, and shape has {len(self.shape)}; use a file"
                raise KeyedError(f"field.{axis}", problem)
        return self

    def reading_keys(self) -> Iterator[Keys]:
        for axis, part in self._components().items():
            if isinstance(part, FileField):
                yield from (("field", axis, key) for key in TableFile.model_fields)

    def candidates(self, model: VectorModel) -> dict[str, Group]:
        return {"rotations": Rotations()}

    @abstractmethod
    def _components(self) -> dict[str, ScalarField]:
        """The field, by axis."""

    def _read(self, kind: type[Kind]) -> tuple[Kind, Readings]:
        grid, (bonds, couplings) = self.grid, self.bonds()
        parts = [field_values(part, grid, f"field {axis}") for axis, part in self._components().items()]
        fields = self.beta * np.stack([values for values, _ in parts], axis=-1)
        for key, values in (("field", fields), ("coupling", self.beta * couplings)):
            if (strongest := np.abs(values).max(initial=0)) > MAX_STRENGTH:
                raise InputError(f"model.{key} times beta reaches {strongest:g}, over the limit of {MAX_STRENGTH:g}")
        if isinstance(self.coupling, float):
            coupling, unequal = self.coupling, None
        else:
            coupling = float(np.abs(couplings).max(initial=0))
            unequal = couplings / (coupling or 1)
        model = kind(grid.shape, bonds, self.beta * coupling, fields, unequal, self.beta, grid.sublattices())
        return model, tuple(reading for _, readings in parts for reading in readings)


class XYLattice(VectorLattice):
    """E = beta * (coupling * sum over bonds of cos(a_i - a_j) + field * sum of cos a_i), with angles in [0, 2 pi)."""

    kind: Literal["xy_lattice"]
    field: Real | Annotated[VectorField, Field(discriminator="kind")] = 0.0
    """A number, for the same field along angle 0 on every site, or a `vector`."""

    def read(self) -> tuple[XY, Readings]:
        return self._read(XY)

    @classmethod
    def decoder(cls, arrays: Mapping[str, Array]) -> RotorDecoder:
        return RotorDecoder(arrays)

    def _components(self) -> dict[str, ScalarField]:
        if isinstance(self.field, VectorField):
            return {"x": self.field.x, "y": self.field.y}
        return {"x": self.field, "y": 0.0}


class RotationGroup(GroupSpec):
    """Turn every unit vector alike. The reference is the mean over all rotations, which has no field."""

    kind: Literal["rotations"]

    def build(self, spec: ModelSpec, model: Model) -> Group:
        if not isinstance(model, VectorModel):
            raise KeyedError("kind", "rotations needs an xy_lattice or a heisenberg_lattice; use auto")
        return Rotations()


KINDS = [XYLattice, RotationGroup]
