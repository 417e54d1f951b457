"""The kernels, bound to a user's code, a group and a base. A fault in them becomes an `InputError` here."""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats, Ints
from sym_dist.errors import InputError
from sym_dist.groups.affine import AffineGroup, identity
from sym_dist.kernels import slices
from sym_dist.models.custom.base import Base
from sym_dist.models.custom.definition import TILT
from sym_dist.models.custom.program import Program, show

BLENDS = dict(zip(("base", "reference", "target"), np.eye(3), strict=True))
"""The weights that pick out each log density. Any sum of them is a blend."""
TARGET = BLENDS["target"]


class Density:
    def __init__(self, program: Program, group: AffineGroup, base: Base, refuge: Floats, notable: float) -> None:
        """`refuge` is a point in the support. `notable` is a log density below which the target has next to no mass."""
        self.program, self.group, self.base, self.refuge = program, group, base, np.array(refuge)
        # Copies, since arrays come from Ray read-only, and Numba would compile every kernel again for those.
        matrices = group.matrices
        starts, columns = matrices.indptr.astype(np.int64), matrices.indices.astype(np.int64)
        self._maps = (starts, columns, np.array(matrices.data, float), np.array(group.shifts, float))
        rest = (self._maps, base.arrays(), float(notable))
        tilt = program.addresses.get(TILT, program.addresses["log_density"])
        self._terms = {role: (address, tilt, *rest) for role, address in program.addresses.items()}

    @classmethod
    def bare(cls, program: Program, dimension: int) -> "Density":
        """For the target alone, before anything is known of it."""
        return cls(program, identity(dimension), Base.standard(dimension), np.zeros(dimension), np.inf)

    def act(self, points: Floats, which: Ints) -> Floats:
        return slices.act(points, which.astype(np.int64), self._maps)

    def raw(self, points: Floats, role: str = "log_density") -> Floats:
        """One of the user's functions, with NaN wherever it fails."""
        return slices.evaluate(points, self._terms[role], TARGET)

    def evaluate(self, points: Floats, blend: Floats = TARGET) -> Floats:
        values = slices.evaluate(points, self._terms["log_density"], blend)
        if np.isnan(values).any():
            raise self.fault(points[np.isnan(values).argmax()])
        return values

    def sweep(
        self,
        points: Floats,
        blends: Floats,
        lines: Floats,
        widths: Floats,
        spans: Floats,
        rng: Generator,
        times: int = 1,
        reverse: bool = False,
        strict: bool = True,
    ) -> None:
        terms, trial = self._terms["log_density"], np.empty(points.shape[1])
        steps = (lines, widths, spans, self.refuge)
        if not slices.sweep(points, terms, blends, *steps, rng, times, reverse, strict, trial):
            raise self.fault(trial)

    def check_group(self, points: Floats) -> None:
        """Refuse a group that takes typical points out of the support, or that changes more than the tilt."""
        self.evaluate(points, BLENDS["reference"])
        if TILT not in self._terms:
            return
        values = self.evaluate(points)
        rest = values - self.raw(points, TILT)
        for element in range(1, self.group.order):
            images = self.act(points, np.full(len(points), element))
            changes = np.abs(self.evaluate(images) - self.raw(images, TILT) - rest)
            worst = int(np.argmax(changes))
            if changes[worst] > 1e-6 + 1e-12 * abs(values[worst]):
                raise UnsuitableGroup(
                    "model.tilt must hold every term that the group changes, but log_density less the tilt differs "
                    f"by {changes[worst]:.3g} between x = {show(points[worst])} and its image {show(images[worst])}. "
                    "Move the missing terms into the tilt, or leave model.tilt out."
                )

    def fault(self, point: Floats) -> InputError:
        """Why a blend is NaN at a point."""
        orbit = self.act(np.tile(point, (self.group.order, 1)), np.arange(self.group.order))
        values = self.raw(orbit)
        first = int(np.argmin(np.isfinite(values)))
        if values[first] == -np.inf:
            return UnsuitableGroup(
                f"the group does not preserve the support: log_density is {values[0]:.6g} at x = {show(point)}, and "
                f"minus infinity at its image {show(orbit[first])}. The symmetric path would miss the mass there. Use "
                "another group, or path: temperature. If the minus infinity is the log of an underflow, use logaddexp."
            )
        if np.isfinite(values[first]) and TILT in self._terms:
            at = orbit[np.argmin(np.isfinite(self.raw(orbit, TILT)))]
            return self.program.fault(TILT, at, "the tilt must be finite wherever log_density is")
        return self.program.fault("log_density", orbit[first], "it must be finite, or -np.inf outside the support")


class UnsuitableGroup(InputError):
    """The symmetric path would give wrong answers with this group."""
