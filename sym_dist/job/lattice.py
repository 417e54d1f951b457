"""Models on a lattice."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sym_dist.arrays import Floats
from sym_dist.formats.jobs.outline import Keys
from sym_dist.formats.models.network import MAX_STATES
from sym_dist.formats.tables.field import read_field
from sym_dist.job.inputs import Readings, ReadsInputs, TableFile
from sym_dist.job.spec import Count, KeyedError, NotNegative, Real, Spec, Whole
from sym_dist.models import lattice
from sym_dist.models.candidates import candidates
from sym_dist.models.ising import Ising
from sym_dist.models.model import Group
from sym_dist.models.potts import Potts
from sym_dist.models.variables import Variables

MAX_SITES = 2**27
BYTES_PER_SITE = 2000
"""What set-up and the smallest batch of replicas need between them."""


class SidesField(Spec):
    """The paper's field on the rim of a rectangle. A corner takes the sum of its two sides."""

    kind: Literal["sides"]
    left_right: Real = -1.0
    """On the first and the last column."""
    top_bottom: Real = 1.0
    """On the first and the last row."""
    noise: NotNegative = 0.0
    """The standard deviation of Gaussian noise on the rim."""
    seed: Whole = 0
    """Of that noise."""
    zero_mean: bool = False
    """Shift the rim so that the field sums to zero."""

    def values(self, shape: tuple[int, ...]) -> Floats:
        return lattice.sides_field(shape, self.left_right, self.top_bottom, self.noise, self.seed, self.zero_mean)


class FileField(TableFile):
    """A field from a table or an array of the lattice's shape."""

    kind: Literal["file"]


def field_values(field: float | SidesField | FileField, shape: tuple[int, ...]) -> tuple[Floats, Readings]:
    if isinstance(field, FileField):
        values, reading = read_field(field.path, shape, field.table_keys())
        return values, (reading,)
    return field.values(shape) if isinstance(field, SidesField) else np.full(shape, field), ()


class Lattice(ReadsInputs):
    """What all models on a lattice have."""

    shape: Annotated[list[Count], Field(min_length=1, max_length=3, strict=False)]
    """One to three axes: rows, columns, layers."""
    beta: NotNegative
    """The inverse temperature."""
    coupling: Real = 1.0
    """Of either sign."""
    periodic: bool = False
    """Wrap every axis round. A side of 2 then has double bonds."""

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        sites = math.prod(self.shape)
        most = min(MAX_SITES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // BYTES_PER_SITE)
        most //= self._rows_per_site()
        if sites > most:
            raise KeyedError("shape", f"has {sites:,} sites, and memory here holds {most:,}; use a smaller lattice")
        return self

    def _rows_per_site(self) -> int:
        return 1

    def candidates(self, model: Any) -> dict[str, Group]:
        return candidates(model, self.periodic)


class IsingLattice(Lattice):
    """E = beta * (coupling * sum over bonds of s_i s_j + sum of f_i s_i), with spins of -1 or 1."""

    kind: Literal["ising_lattice"]
    field: Real | Annotated[SidesField | FileField, Field(discriminator="kind")] = 0.0
    """A number for every site, the paper's `sides`, or a `file`."""

    @model_validator(mode="after")
    def _sides_need_a_rectangle(self) -> Self:
        if isinstance(self.field, SidesField) and len(self.shape) != 2:
            raise KeyedError("field", f"of kind sides needs two axes, and shape has {len(self.shape)}; use a file")
        return self

    def read(self) -> tuple[Ising, Readings]:
        shape = tuple(self.shape)
        field, readings = field_values(self.field, shape)
        bonds = lattice.bonds(shape, self.periodic)
        model = Ising.from_bonds(bonds, self.beta * self.coupling, self.beta * field.ravel())
        return replace(model, named=Variables.of_lattice(shape, 2, "spin", self.beta)), readings

    def reading_keys(self) -> Iterator[Keys]:
        if isinstance(self.field, FileField):
            yield from (("field", key) for key in TableFile.model_fields)


class PottsLattice(Lattice):
    """E = beta * (coupling * sum over bonds of [x_i = x_j] + sum of field[x_i]), with colours 0 to states - 1."""

    kind: Literal["potts_lattice"]
    states: Annotated[Count, Field(ge=2, le=MAX_STATES)]
    """The number of colours."""
    field: list[Real] | None = None
    """One number for each colour, the same at every site. Left out, there is no field."""

    @model_validator(mode="after")
    def _field_has_every_colour(self) -> Self:
        if self.field is not None and len(self.field) != self.states:
            raise KeyedError("field", f"must have a number for each of {self.states} states, got {len(self.field)}")
        return self

    def _rows_per_site(self) -> int:
        return self.states

    def read(self) -> tuple[Potts, Readings]:
        variables = Variables.of_lattice(self.shape, self.states, "index", self.beta)
        fields = self.beta * np.tile(self.field or np.zeros(self.states), (len(variables.labels), 1))
        bonds = lattice.bonds(tuple(self.shape), self.periodic)
        return Potts.from_bonds(bonds, self.beta * self.coupling, fields, variables), ()
