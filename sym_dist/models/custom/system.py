"""A custom model with a finite group, as the `System` that samplers drive."""

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.groups.affine import AffineGroup
from sym_dist.interfaces import MAX_IMAGES, End, System
from sym_dist.models.custom.base import Base
from sym_dist.models.custom.definition import MODE, Definition
from sym_dist.models.custom.density import BLENDS, Density
from sym_dist.models.custom.program import program_of
from sym_dist.models.custom.scouting import find_lines, scout

MARGIN = 5.0
"""How far below the lowest scouted log density a point still counts as having mass."""


class CustomSystem(System):
    log_z_base = 0.0

    def __init__(self, model: Definition, group: AffineGroup) -> None:
        self.sites = model.dimension
        self.images = min(group.order, MAX_IMAGES)
        self._model, self._order = model, group.order
        program = program_of(model)
        self._found = found = scout(program, self.sites, tuple(model.starts.flat))
        # The base and the lines must suit every image of every mode, whether or not the scouts came upon it.
        base = Base.covering(found.modes, group, Density.bare(program, self.sites).raw)
        self.lines = find_lines(group.turn(found.moves).reshape(-1, self.sites))
        self._density = Density(program, group, base, found.best, found.log_densities.min() - MARGIN)
        self._landmarks = (group.orbits(found.best[None])[:, 0] - base.centres[0]) / base.scales[0]
        self._group_is_checked = False

    def density_between(self, start: End, end: End) -> Density:
        """It refuses a group that gives no sound reference, if either end is that."""
        if "reference" in (start, end) and not self._group_is_checked:
            self._density.check_group(self._found.points)
            self._group_is_checked = True
        return self._density

    def gap(self, states: Floats, start: End, end: End) -> Floats:
        return self.density_between(start, end).evaluate(states, BLENDS[end] - BLENDS[start])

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
