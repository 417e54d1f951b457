"""Lattice phi^4 theory with a small field, on a periodic lattice of any number of axes:

    E = 2 hopping * sum over bonds of phi_i phi_j - sum of (phi_i^2 + quartic * (phi_i^2 - 1)^2 - field * phi_i)

Negating every phi keeps all but the field, so the reference is the same model without it. The base is exp(-sum phi^2).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field

from sym_dist import plugins


@dataclass(frozen=True)
class Signs(plugins.Group):
    order: int

    def arrays(self) -> dict[str, NDArray]:
        return {"order": np.array(self.order)}


@dataclass(frozen=True)
class Phi4(plugins.Model):
    shape: tuple[int, ...]
    hopping: float
    quartic: float
    field: float

    observables = ("log_density", "magnetization", "phi_squared", "p_positive")

    def arrays(self) -> dict[str, NDArray]:
        """With an array called `shape`, the default decoder draws the sites as a lattice."""
        return {"shape": np.array(self.shape), "terms": np.array([self.hopping, self.quartic, self.field])}

    def trivial_group(self) -> Signs:
        return Signs(1)

    def system(self, group: Signs) -> "Phi4System":
        return Phi4System(self, group)

    def explorers(self) -> Sequence[type[plugins.Explorer]]:
        return [Checkerboard]


class Phi4System(plugins.System):
    """States are phi[replica, *shape]."""

    def __init__(self, model: Phi4, group: Signs) -> None:
        self.model, self.sites, self.images = model, int(np.prod(model.shape)), group.order
        self.log_z_base = self.sites * np.log(np.pi) / 2
        self.axes = tuple(range(1, 1 + len(model.shape)))
        target = np.array([model.hopping, model.quartic, model.field])
        self.terms = {"base": 0 * target, "reference": target * [1, 1, group.order == 1], "target": target}

    def random(self, count: int, rng: Generator) -> NDArray:
        return rng.normal(0, 0.5**0.5, (count, *self.model.shape))

    def ordered(self, count: int, rng: Generator) -> NDArray:
        return np.ones((count, *self.model.shape))

    def neighbours(self, states: NDArray) -> NDArray:
        return sum((np.roll(states, step, axis) for axis in self.axes for step in (-1, 1)), np.zeros(1))

    def gap(self, states: NDArray, start: str, end: str) -> NDArray:
        hopping, quartic, field = self.terms[end] - self.terms[start]
        return (states * (hopping * self.neighbours(states) + field) - quartic * (states**2 - 1) ** 2).sum(self.axes)

    def image(self, states: NDArray, which: NDArray) -> NDArray:
        return states * np.expand_dims(1 - 2 * which, self.axes)

    def observe(self, states: NDArray) -> dict[str, NDArray]:
        mean, squares = states.mean(self.axes), (states**2).mean(self.axes)
        log_density = self.gap(states, "base", "target") - self.sites * squares
        return {"log_density": log_density, "magnetization": mean, "phi_squared": squares, "p_positive": mean > 0}


class Checkerboard(plugins.Explorer):
    """Metropolis steps on the even sites and then on the odd ones. Its tuning is the length of a step."""

    name = "checkerboard"
    effort = 600.0

    @classmethod
    def tunings(cls, system: Phi4System) -> list[tuple[float]]:
        return [(1.5,), (0.4,)]

    def sweep(self, states: NDArray, t: float | NDArray, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        first, last = self.system.terms[self.start], self.system.terms[self.end]
        t = np.reshape(t, (-1,) + (1,) * len(self.system.axes))
        hopping, quartic, field = (a + t * (b - a) for a, b in zip(first, last, strict=True))
        parities = np.indices(states.shape[1:]).sum(axis=0) % 2
        for parity in [reverse, not reverse] * times:
            pull = 2 * hopping * self.system.neighbours(states) + field
            proposals = states + self.tuning[0] * rng.uniform(-1, 1, states.shape)
            new, old = (phi * (pull - phi) - quartic * (phi**2 - 1) ** 2 for phi in (proposals, states))
            accepted = new - old > -rng.standard_exponential(states.shape)
            np.copyto(states, proposals, where=accepted & (parities == parity))


class Phi4Lattice(plugins.ModelSpec):
    """A real field on a periodic lattice, with a quartic potential."""

    kind: Literal["phi4_lattice"]
    shape: Annotated[list[Annotated[int, Field(ge=2, multiple_of=2)]], Field(min_length=1, max_length=3)]
    """The sides are even, so that the sites of one parity are not neighbours."""
    hopping: float
    quartic: Annotated[float, Field(gt=0)]
    field: float = 0.0

    def build(self) -> Phi4:
        return Phi4(tuple(self.shape), self.hopping, self.quartic, self.field)

    def candidates(self, model: Phi4) -> dict[str, plugins.Group]:
        return {"negation": Signs(2)}


class Negation(plugins.GroupSpec):
    """Map phi to -phi."""

    kind: Literal["negation"]

    def build(self, spec: plugins.ModelSpec, model: plugins.Model) -> Signs:
        if not isinstance(model, Phi4):
            raise plugins.KeyedError("kind", "negation needs a phi4_lattice; use auto")
        return Signs(2)
