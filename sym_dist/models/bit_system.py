"""What the systems of spins and of colours share: states kept as `bits[block, row, word]`, 512 replicas to a block."""

import numpy as np
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints, Mask, Words
from sym_dist.kernels.spins import moves
from sym_dist.kernels.spins.sweep import LANES

FLOAT32 = 2.0**-23
NEGLIGIBLE = 1e-4
"""As a bound on the error of a field. The errors are far below the bound, and of either sign."""


class BitSystem:
    lanes = LANES

    def __init__(self, rows: int) -> None:
        self._rows = rows

    def copy(self, into: Words, source: Words, where: Mask) -> None:
        moves.copy_lanes(into, source, np.packbits(where, bitorder="little").view(np.uint64))

    def select_ancestors(self, states: Words, parents: Ints) -> None:
        moves.select_ancestors(states, parents)

    def site_values(self, states: Words) -> Array:
        """[replica, row]: 1 where a spin is up, or where a site has that row's colour."""
        bits = np.unpackbits(np.ascontiguousarray(states[:, :-1]).view(np.uint8), axis=-1, bitorder="little")
        return bits.transpose(0, 2, 1).reshape(-1, self._rows)

    def _rounding(self, states: Words, terms: sparse.csr_array, alone: Floats, choices: int) -> float:
        """The lanes add a row's terms in float32. Its error matters only if the row is in the running for its site.

        A site has so many `choices` of row, or with 1 a single row that vies with zero.
        """
        if FLOAT32 * (abs(terms).sum(axis=1) + np.abs(alone)).max() < NEGLIGIBLE:
            return 0.0
        bits = self.site_values(states[:1])[:64].astype(float)
        fields, errors = bits @ terms + alone, FLOAT32 * (bits @ abs(terms) + np.abs(alone))
        fields, errors = (
            values.reshape(len(bits), -1, choices) for values in (fields, np.nan_to_num(errors, posinf=0))
        )
        rival = np.sort(fields, axis=2)[..., -2:-1] if choices > 1 else 0.0
        close = np.abs(fields.max(axis=2, keepdims=True) - rival) < 40 + errors.max(axis=2, keepdims=True)
        return float(errors.max(where=close & (fields + errors + 40 > fields.max(axis=2, keepdims=True)), initial=0))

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
        moves.act(states, which, sources, flips, images)
        return images
