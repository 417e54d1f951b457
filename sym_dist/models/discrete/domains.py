"""A group of domains at work on packed replicas."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints, Mask, Words
from sym_dist.groups.domains import DomainGroup
from sym_dist.models.discrete.bits import BitSystem, bits_of
from sym_dist.models.discrete.sums import SpinSum
from sym_dist.runtime.tilt import LEARNT_MODE

MODES_KEPT = 16
"""That get a column and an estimate each."""


class Domains:
    """The `Tilt` of a system of spins or colours."""

    def __init__(self, system: BitSystem, group: DomainGroup, untilt: Callable[[], BitSystem]) -> None:
        self._system, self._group, self._untilt = system, group, untilt
        self._count, self._colours = group.fields.shape
        self._rows = system.rows // len(group.domains)
        self._anchor_rows = (self._rows * group.anchors[:, None] + np.arange(self._rows)).ravel()

    @cached_property
    def untilted(self) -> BitSystem:
        return self._untilt()

    def draw(self, states: Words, rng: Generator, quantiles: Floats | None = None) -> Words:
        count, moves = len(states) * self._system.lanes, self._group.moves
        if moves.order > 1:
            states = self._system.move(states, moves, rng.integers(moves.order, size=count))
        wanted = self._group.modes.draw(rng.random(count) if quantiles is None else quantiles, rng)
        return self._recoloured(states, self._colours_of(bits_of(states, self._anchor_rows)), wanted, rng)

    def mix(self, states: Words, rng: Generator) -> Words:
        """`draw`, after each anchor has been drawn anew from the untilted reference. It is its own time reversal.

        A strong tilt holds an anchor even against its own domain, and no group element could mend that.
        """
        rows, couplings = self._around_anchors
        around = bits_of(states, rows)
        fields = (couplings @ (around if self._rows > 1 else 2.0 * around - 1).T).T.reshape(-1, self._count, self._rows)
        fields = fields if self._rows > 1 else fields * [-1, 1]
        colours = np.argmax(fields + rng.gumbel(size=fields.shape), axis=-1)
        bits = colours[..., None] == np.arange(self._colours)[-self._rows :]
        states = states.copy()
        states[:, self._anchor_rows] = self._system.words_of(bits.reshape(len(bits), -1))
        return self.draw(states, rng)

    def aligned(self, batches: Sequence[Words]) -> Iterator[list[Words]]:
        count, moves = len(batches[0]) * self._system.lanes, self._group.moves
        for which in range(moves.order):
            moved = [self._system.move(states, moves, np.full(count, which)) for states in batches]
            modes = self.modes(moved[0])
            yield [self._recoloured(states, modes, np.full_like(modes, self._colours - 1)) for states in moved]

    def modes(self, states: Words) -> Ints:
        """[replica, domain]: the colour that most of its sites have. The anchor breaks a tie."""
        votes = np.array([vote(states) for vote in self._votes]).reshape(self._count, self._rows, -1)
        return (votes.argmax(axis=1) if self._rows > 1 else (votes[:, 0] > 0).astype(np.int64)).T

    def events(self, states: Words) -> dict[str, Mask]:
        """For the modes that the tilt favours most, and for all the others together."""
        modes = self.modes(states).T
        found = {name: (modes == mode[:, None]).all(axis=0) for name, mode in self._shown.items()}
        if len(found) < self._colours**self._count:
            found[f"{LEARNT_MODE}other"] = ~np.any(list(found.values()), axis=0)
        return found

    @cached_property
    def _shown(self) -> dict[str, Ints]:
        symbols = "-+" if self._rows == 1 else [str(colour) for colour in range(self._colours)]
        joint, modes = "." * (self._colours > 10), self._group.modes.likeliest(MODES_KEPT)
        return {LEARNT_MODE + joint.join(symbols[colour] for colour in mode): mode for mode in modes}

    @cached_property
    def _votes(self) -> list[SpinSum]:
        group, rows = self._group, self._system.rows
        weights = np.where(group.opposed, -1.0, 1.0)
        weights[group.anchors] += 0.5
        votes, no_bonds = [], sparse.csr_array((rows, rows))
        for domain, row in np.ndindex(self._count, self._rows):
            fields = np.zeros(rows)
            fields[row :: self._rows] = weights * (group.domains == domain)
            votes.append(SpinSum(no_bonds, fields, 0.0))
        return votes

    @cached_property
    def _around_anchors(self) -> tuple[Ints, sparse.csr_array]:
        """The rows of the anchors' neighbours, and their couplings to the anchors. No two anchors are neighbours."""
        couplings = self.untilted.ends["reference"].couplings[self._anchor_rows]
        rows = np.unique(couplings.indices)
        return rows, couplings[:, rows]

    def _colours_of(self, bits: Array) -> Ints:
        return bits.reshape(len(bits), self._count, -1).argmax(axis=2) if self._rows > 1 else bits

    def _recoloured(self, states: Words, old: Ints, new: Ints, rng: Generator | None = None) -> Words:
        """By palettes that take each domain's `old` colour to its `new` one. With `rng`, the rest is at random."""
        others = np.broadcast_to(np.arange(1, self._colours), (*old.shape, self._colours - 1))
        others = rng.permuted(others, axis=-1) if rng and self._colours > 2 else others
        steps = np.concatenate([np.zeros((*old.shape, 1), np.int64), others], axis=-1)
        places = (np.arange(self._colours) - old[..., None]) % self._colours
        palettes = (new[..., None] + np.take_along_axis(steps, places, axis=-1)) % self._colours
        unchanged = np.broadcast_to(np.arange(self._colours), (len(old), 1, self._colours))  # for OUTSIDE, which is -1
        return self._system.recolour(states, np.concatenate([palettes, unchanged], axis=1), self._group.domains)
