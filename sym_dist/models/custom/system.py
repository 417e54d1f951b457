"""A custom model with a finite group, as the `System` that samplers drive."""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.groups.affine import AffineGroup
from sym_dist.interfaces import MAX_IMAGES, End
from sym_dist.models.custom.audit import Audit
from sym_dist.models.custom.base import Base
from sym_dist.models.custom.bridge import CustomBridge
from sym_dist.models.custom.density import Density
from sym_dist.models.custom.model import MODE, Custom
from sym_dist.models.custom.program import program_of
from sym_dist.models.custom.scouting import find_lines, scout

MARGIN = 5.0
"""How far below the lowest scouted log density a point still counts as having mass."""


class CustomSystem:
    lanes = 1
    log_z_base = 0.0

    def __init__(self, model: Custom, group: AffineGroup) -> None:
        self.sites = model.dimension
        self.images = min(group.order, MAX_IMAGES)
        self._model, self._order = model, group.order
        program = program_of(model)
        self._found = found = scout(program, self.sites, tuple(model.starts.flat))
        # The base and the lines must suit every image of every mode, whether or not the scouts came upon it.
        base = Base.covering(found.modes, group, Density.bare(program, self.sites).raw)
        self._lines = find_lines(group.turn(found.moves).reshape(-1, self.sites))
        self._density = Density(program, group, base, found.best, found.log_densities.min() - MARGIN)
        self._landmarks = (group.orbits(found.best[None])[:, 0] - base.centres[0]) / base.scales[0]
        self._bridges: dict[tuple[End, End], CustomBridge] = {}
        self.audit = Audit(self._density, self._lines)

    def bridge(self, start: End, end: End) -> CustomBridge:
        if (start, end) not in self._bridges:
            if "reference" in (start, end):
                self._density.check_group(self._found.points)
            self._bridges[start, end] = CustomBridge(self._density, self._lines, start, end)
        return self._bridges[start, end]

    def random(self, count: int, rng: Generator) -> Floats:
        return self._density.base.draw(count, rng)

    def ordered(self, count: int, rng: Generator) -> Floats:
        return np.tile(self._density.refuge, (count, 1))

    def random_image(self, states: Floats, rng: Generator) -> Floats:
        return self.image(states, rng.integers(self._order, size=len(states)))

    def jump(self, states: Floats, rng: Generator) -> Floats:
        return self.image(states, rng.integers(self._order > 1, self._order, size=len(states)))

    def image(self, states: Floats, which: Ints) -> Floats:
        return self._density.act(states, which)

    def copy(self, into: Floats, source: Floats, where: Mask) -> None:
        np.copyto(into, source, where=where[:, None])

    def select_ancestors(self, states: Floats, parents: Ints) -> None:
        states[:] = states[parents]

    def observe(self, states: Floats) -> dict[str, Array]:
        model, log_density = self._model, self._density.evaluate(states)
        inside = log_density > -np.inf
        observed: dict[str, Array] = {"log_density": log_density}
        observed |= {name: self._measure(name, states, inside) for name in model.measured}
        observed |= {name: states[:, i].copy() for i, name in enumerate(model.coordinates)}
        if model.modes:
            labels = self._measure(MODE, states, inside)
            observed |= {f"p_{name}": labels == label for label, name in enumerate(model.modes)}
        return observed

    def mode(self, states: Floats) -> Ints:
        """The user's label, or else the nearest image of the best point known."""
        if self._model.modes:
            return self._measure(MODE, states, self._density.evaluate(states) > -np.inf).astype(np.int64)
        scaled = (states - self._density.base.centres[0]) / self._density.base.scales[0]
        return np.argmax(2 * scaled @ self._landmarks.T - (self._landmarks**2).sum(axis=1), axis=1)

    def site_values(self, states: Floats) -> Floats:
        return states

    def pack(self, states: Floats) -> Array:
        return states.astype("<f8").view(np.uint8)

    def rounding(self, states: Floats) -> float:
        return 0.0

    def _measure(self, role: str, states: Floats, inside: Mask) -> Floats:
        """One of the user's functions. It is not called outside the support, where rows have no weight."""
        values = np.zeros(len(states))
        values[inside] = self._density.raw(states[inside], role)
        sound, mend = np.isfinite(values), "an observable must be finite wherever log_density is"
        if role == MODE:
            count = len(self._model.modes)
            sound = (values >= 0) & (values < count) & (values == np.floor(values))
            mend = f"it must be a whole number from 0 to {count - 1}, one for each of model.modes"
        if not sound.all():
            raise self._density.program.fault(role, states[sound.argmin()], mend)
        return values
