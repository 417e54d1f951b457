"""What the systems of spins and of colours share: states kept as `bits[block, row, word]`, 512 replicas to a block."""

import numpy as np

from sym_dist.arrays import Array, Ints, Mask, Words
from sym_dist.kernels import spin_moves
from sym_dist.kernels.spin_sweep import LANES


class BitSystem:
    lanes = LANES

    def __init__(self, rows: int) -> None:
        self._rows = rows

    def copy(self, into: Words, source: Words, where: Mask) -> None:
        spin_moves.copy_lanes(into, source, np.packbits(where, bitorder="little").view(np.uint64))

    def descend(self, states: Words, parents: Ints) -> None:
        spin_moves.descend(states, parents)

    def site_values(self, states: Words) -> Array:
        """[replica, row]: 1 where a spin is up, or where a site has that row's colour."""
        bits = np.unpackbits(np.ascontiguousarray(states[:, :-1]).view(np.uint8), axis=-1, bitorder="little")
        return bits.transpose(0, 2, 1).reshape(-1, self._rows)

    def caveats(self, states: Words) -> list[str]:
        return []

    def _blank(self, blocks: int) -> Words:
        """No bit set. A block ends in a row that stays zero. Rows start on cache lines, so no vector straddles two."""
        words = blocks * (self._rows + 1) * 8
        memory = np.zeros(words + 8, np.uint64)
        skip = -memory.ctypes.data % 64 // 8
        return memory[skip : skip + words].reshape(blocks, self._rows + 1, 8)

    def _ones_in(self, rows: Ints, count: int) -> Words:
        """So many replicas, each with just these rows set."""
        bits = self._blank(count // LANES)
        bits[:, rows] = ~np.uint64(0)
        return bits

    def _act(self, states: Words, which: Ints, sources: Ints, flips: Array) -> Words:
        images = self._blank(len(states))
        spin_moves.act(states, which, sources, flips, images)
        return images
