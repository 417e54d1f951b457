"""The two paths to the target. They differ only in how a replica changes mode at t = 0."""

from typing import Protocol

from numpy.random import Generator

from sym_dist.interfaces import States
from sym_dist.runtime.bridge import Bridge, ExploredSystem
from sym_dist.runtime.plan import PathKind


class Path(Protocol):
    bridge: Bridge
    images: int
    """Trajectories that one draw at t = 0 launches."""

    def mix(self, states: States, rng: Generator) -> States:
        """Move each replica to a random mode, leaving the distribution at t = 0 invariant."""

    def jump(self, states: States, rng: Generator) -> States:
        """The same, but to another mode where that can be had. It is its own time reversal."""


class SymmetricPath:
    def __init__(self, system: ExploredSystem) -> None:
        self._system = system
        self.bridge: Bridge = system.bridge("reference", "target")
        self.images = system.images

    def mix(self, states: States, rng: Generator) -> States:
        return self._system.random_image(states, rng)

    def jump(self, states: States, rng: Generator) -> States:
        return self._system.jump(states, rng)


class TemperaturePath:
    def __init__(self, system: ExploredSystem, width: int) -> None:
        self._system, self._width = system, width
        self.bridge: Bridge = system.bridge("base", "target")
        self.images = 1

    def mix(self, states: States, rng: Generator) -> States:
        return self._system.random(self._width, rng)

    jump = mix


def make_path(system: ExploredSystem, kind: PathKind, width: int) -> Path:
    return SymmetricPath(system) if kind == "symmetric" else TemperaturePath(system, width)
