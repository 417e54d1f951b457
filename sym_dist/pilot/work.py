"""The pilot's heavy work, in pieces that can run anywhere.

A piece is a plain function of a system, a generator and some arguments, and gives named arrays. Its generator comes
from its number, and numbers are given out in the order in which the pilot thinks of pieces. So the plan is the same
wherever they run, whether they are taken from an earlier start, and whether one that is never needed was begun.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeAlias

from sym_dist.arrays import Array
from sym_dist.runtime.bridge import Choice, ExploredSystem
from sym_dist.runtime.plan import stream

Findings: TypeAlias = dict[str, Array]


@dataclass(frozen=True)
class Piece:
    function: Callable[..., Findings]
    """At the top of a module, so that a worker can import it. It leaves its arguments as they are."""
    arguments: tuple[Any, ...]
    group: str
    explorers: tuple[Choice, ...]
    seed: int
    salt: int
    number: int
    seconds: float
    """A guess from its site updates. It decides only where the piece runs."""

    def run(self, system: ExploredSystem) -> Findings:
        return self.function(system, stream(self.seed, self.salt, "pilot", self.number), *self.arguments)


class Runner(Protocol):
    def start(self, piece: Piece, system: ExploredSystem) -> Callable[[], Findings]:
        """The piece may begin now. What is returned waits for its findings, and is called at most once."""

    def tell(self, stage: str) -> None:
        """What the pilot is doing now."""


class Here:
    """Runs each piece in this process, when its findings are asked for."""

    def start(self, piece: Piece, system: ExploredSystem) -> Callable[[], Findings]:
        return partial(piece.run, system)

    def tell(self, stage: str) -> None:
        """Nobody listens."""
