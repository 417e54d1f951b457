"""A custom model whose reference is a mixture that was fitted to it, and no orbit average."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from sym_dist.arrays import Floats
from sym_dist.groups import affine
from sym_dist.groups.mixture import Mixture
from sym_dist.interfaces import End
from sym_dist.models.custom.definition import Definition
from sym_dist.models.custom.program import Program
from sym_dist.models.custom.system import CustomSystem


class FittedSystem(CustomSystem):
    """Its path must have one level, since no explorer knows the mixture. That is plain importance sampling.

    It is its own `Tilt`, of which the untilted reference is the base: both are normalised, and a fresh draw from the
    mixture turns a draw from either into one from the reference.
    """

    def __init__(self, model: Definition, program: Program, mixture: Mixture) -> None:
        super().__init__(model, program, affine.identity(model.dimension))
        self._mixture, self.tilt, self.untilted = mixture, self, self

    def gap(self, states: Floats, start: End, end: End) -> Floats:
        if self.is_flat(start, end):
            return np.zeros(len(states))
        if start == "base":
            return super().gap(states, start, end)
        # The mixture's tails reach where the user's code may overflow. The kernel forgives that beyond all of the mass.
        return self._density.evaluate(states) - self._mixture.log_density(states)

    def is_flat(self, start: End, end: End) -> bool:
        return start == end or "target" not in (start, end)

    def draw(self, states: Floats, rng: Generator, quantiles: Floats | None = None) -> Floats:
        return self._mixture.draw(rng.random(len(states)) if quantiles is None else quantiles, rng)

    def random_image(self, states: Floats, rng: Generator) -> Floats:
        return self.draw(states, rng)

    jump = random_image

    def aligned(self, batches: Sequence[Floats]) -> Iterator[list[Floats]]:
        yield list(batches)
