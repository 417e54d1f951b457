"""The job keys of the XY model, and of its rotations."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sym_dist.arrays import Array
from sym_dist.errors import InputError
from sym_dist.formats.jobs.outline import Keys
from sym_dist.groups.rotations import Rotations
from sym_dist.interfaces import Group, Model
from sym_dist.models.lattice import geometry
from sym_dist.models.lattice.spec import FileField, Lattice, SidesField, field_values
from sym_dist.models.xy.decoder import RotorDecoder
from sym_dist.models.xy.model import XY
from sym_dist.spec.base import GroupSpec, KeyedError, ModelSpec, Real, Spec
from sym_dist.spec.inputs import Readings, TableFile

MAX_STRENGTH = 1e4
"""Of beta times the coupling or a field. Beyond it, float32 cosines would err by more than 0.002 in a log density."""

Component = Real | Annotated[SidesField | FileField, Field(discriminator="kind")]


class VectorField(Spec):
    """A field in the plane, which may differ from site to site."""

    kind: Literal["vector"]
    x: Component = 0.0
    """Multiplies cos a_i: a number for every site, `sides`, or a `file`."""
    y: Component = 0.0
    """Multiplies sin a_i."""


class XYLattice(Lattice):
    """E = beta * (coupling * sum over bonds of cos(a_i - a_j) + field * sum of cos a_i), with angles in [0, 2 pi)."""

    kind: Literal["xy_lattice"]
    field: Real | Annotated[VectorField, Field(discriminator="kind")] = 0.0
    """A number, for the same field along angle 0 on every site, or a `vector`."""

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if abs(self.beta * self.coupling) > MAX_STRENGTH:
            raise KeyedError("beta", f"times coupling can be at most {MAX_STRENGTH:g} in size for rotors; lower it")
        for axis, part in zip("xy", self._components(), strict=True):
            if isinstance(part, SidesField) and len(self.shape) != 2:
                problem = f"of kind sides needs two axes, and shape has {len(self.shape)}; use a file"
                raise KeyedError(f"field.{axis}", problem)
        return self

    def read(self) -> tuple[XY, Readings]:
        shape = tuple(self.shape)
        (x, x_readings), (y, y_readings) = (field_values(part, shape) for part in self._components())
        fields = self.beta * np.stack([x, y], axis=-1).reshape(-1, 2)
        if (strongest := np.abs(fields).max()) > MAX_STRENGTH:
            raise InputError(f"model.field times beta reaches {strongest:g}, over the limit of {MAX_STRENGTH:g}")
        model = XY(shape, geometry.bonds(shape, self.periodic), self.beta * self.coupling, fields)
        return model, x_readings + y_readings

    def reading_keys(self) -> Iterator[Keys]:
        for axis, part in zip("xy", self._components(), strict=True):
            if isinstance(part, FileField):
                yield from (("field", axis, key) for key in TableFile.model_fields)

    def candidates(self, model: XY) -> dict[str, Group]:
        return {"rotations": Rotations()}

    @classmethod
    def decoder(cls, arrays: Mapping[str, Array]) -> RotorDecoder:
        return RotorDecoder(arrays)

    def _components(self) -> tuple[Component, Component]:
        return (self.field.x, self.field.y) if isinstance(self.field, VectorField) else (self.field, 0.0)


class RotationGroup(GroupSpec):
    """Turn every rotor by the same angle. The reference is the mean over all angles, which has no field."""

    kind: Literal["rotations"]

    def build(self, spec: ModelSpec, model: Model) -> Group:
        if not isinstance(model, XY):
            raise KeyedError("kind", "rotations needs an xy_lattice; use auto")
        return Rotations()


KINDS = [XYLattice, RotationGroup]
