"""The job keys that all models on a lattice have."""

import math
import os
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sym_dist.arrays import Floats
from sym_dist.formats.tables.field import read_field
from sym_dist.models.lattice import geometry
from sym_dist.spec.base import Count, KeyedError, NotNegative, Real, Spec, Whole
from sym_dist.spec.inputs import Readings, ReadsInputs, TableFile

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
        return geometry.sides_field(shape, self.left_right, self.top_bottom, self.noise, self.seed, self.zero_mean)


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
