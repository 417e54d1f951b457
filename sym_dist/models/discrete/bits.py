"""What the systems of spins and of colours share: states kept as `bits[block, row, word]`, 512 replicas to a block."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sym_dist.arrays import Array, Floats, Ints, Mask, Words
from sym_dist.groups.finite import SiteGroup
from sym_dist.interfaces import End, System
from sym_dist.kernels.spins import moves
from sym_dist.kernels.spins.sweep import LANES
from sym_dist.models.discrete.sums import SpinSum


def bits_of(states: Words, rows: Ints | slice) -> Array:
    """[replica, row], for some of the rows."""
    bits = np.unpackbits(np.ascontiguousarray(states[:, rows]).view(np.uint8), axis=-1, bitorder="little")
    return bits.transpose(0, 2, 1).reshape(len(states) * LANES, -1)


class BitSystem(System):
    lanes = LANES
    gap_sum: Callable[[End, End], SpinSum]
    ends: Mapping[str, Any]
    """The terms of the base, the reference and the target."""

    def __init__(self, rows: int) -> None:
        self.rows = rows

    @abstractmethod
    def move(self, states: Words, group: SiteGroup, which: Ints) -> Words:
        """The image of each replica under its element of a group."""

    @abstractmethod
    def recolour(self, states: Words, palettes: Ints, domains: Ints) -> Words:
        """Colour c of site i in replica r becomes `palettes[r, domains[i], c]`."""

    @staticmethod
    def words_of(bits: Mask) -> Words:
        """[block, ..., word], from [replica, ...]."""
        lanes_last = np.moveaxis(bits.reshape(-1, LANES, *bits.shape[1:]), 1, -1)
        return np.ascontiguousarray(np.packbits(lanes_last, axis=-1, bitorder="little")).view(np.uint64)

    def gap(self, states: Words, start: End, end: End) -> Floats:
        return self.gap_sum(start, end)(states)

    def is_flat(self, start: End, end: End) -> bool:
        return self.gap_sum(start, end).is_zero

    def copy(self, into: Words, source: Words, where: Mask) -> None:
        moves.copy_lanes(into, source, np.packbits(where, bitorder="little").view(np.uint64))

    def select_ancestors(self, states: Words, parents: Ints) -> None:
        moves.select_ancestors(states, parents)

    def site_values(self, states: Words) -> Array:
        """[replica, row]: 1 where a spin is up, or where a site has that row's colour."""
        return bits_of(states, slice(-1))

    def _blank(self, blocks: int) -> Words:
        """No bit set. A block ends in a row that stays zero. Rows start on cache lines, so no vector straddles two."""
        words = blocks * (self.rows + 1) * 8
        memory = np.zeros(words + 8, np.uint64)
        skip = -memory.ctypes.data % 64 // 8
        return memory[skip : skip + words].reshape(blocks, self.rows + 1, 8)

    def _ones_in(self, rows: Ints, count: int) -> Words:
        """So many replicas, each with just these rows set."""
        bits = self._blank(count // LANES)
        bits[:, rows] = ~np.uint64(0)
        return bits

    def _act(self, states: Words, which: Ints, sources: Ints, flips: Array) -> Words:
        images = self._blank(len(states))
        moves.act(states, which, sources, flips, images)
        return images
