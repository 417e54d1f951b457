"""A graph laid out for the flood of a cluster move, with the planes that the flood works on."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sym_dist.arrays import Array, Floats, Ints, Words
from sym_dist.kernels.spins.flood import flood

MOST_ANCHORS = 40
"""Random sites whose clusters stay put, each in half of the replicas. With fewer the flood takes longer, and with more
the large clusters never flip against each other. A third as many to as many is best at critical points in 2 and 3
dimensions."""
STRAGGLERS = 64
"""Of 512 replicas: as many as may sit a move out."""
THOROUGH, FEW_ANCHORS = 1 / 4, 3
"""The share of moves that have few anchors and wait for every replica. In an ordered phase only those remove a domain
wall, since many anchors hold both of its sides, and the replicas that have one are the slowest to flood."""
NO_T = np.empty(0, np.float32)


class Flooding:
    def __init__(self, bonds: sparse.csr_array) -> None:
        """`bonds` is symmetric. Its entries are kept as `values`, in the order of `pairs`."""
        # Marks spread furthest in a pass if neighbours lie close together, as those of a lattice already do.
        count, entries = bonds.shape[0], bonds.tocoo()
        self.sites = np.arange(count)
        banded = reverse_cuthill_mckee(abs(bonds), symmetric_mode=True).astype(np.int64)
        as_given, if_banded = (
            np.abs(at[entries.row] - at[entries.col]).sum() for at in (self.sites, np.argsort(banded))
        )
        if 2 * if_banded < as_given:
            self.sites = banded
        lower = sparse.tril(bonds[self.sites][:, self.sites], format="csr").tocoo()
        self._ends = np.stack([lower.row, lower.col], axis=1).astype(np.int32)
        self.pairs, self.values = self.sites[self._ends].astype(np.int32), lower.data
        self.opened, self.marks = _planes(lower.nnz), _planes(count)
        self._anchors = min(MOST_ANCHORS, math.sqrt(count) / 3)
        self.effort = (3.5 * lower.nnz + count / 2 + 1000) / count

    def spread(self, rng: Generator) -> Words:
        """Mark a few random sites too, flood, and give the replicas that may flip what is unmarked."""
        thorough = rng.random() < THOROUGH
        count = (
            min(FEW_ANCHORS, math.ceil(self._anchors)) if thorough else math.ceil(self._anchors * 3 ** -rng.random())
        )
        anchors = rng.integers(len(self.sites), size=count)
        np.bitwise_or.at(self.marks, anchors, rng.bit_generator.random_raw((count, 8)))
        return flood(self.marks, self.opened, self._ends, 0 if thorough else STRAGGLERS)


def blocks(states: Words, t: float | Floats) -> Iterator[tuple[Words, Array]]:
    """Each block of replicas with their own t, which is empty if they share one."""
    own_t = t.astype(np.float32).reshape(len(states), -1) if isinstance(t, np.ndarray) else [NO_T] * len(states)
    return zip(states, own_t, strict=True)


def chances(strengths: Floats, t: float) -> Ints:
    """1 - 2**-|s| in units of 2**-32, with the sign of s."""
    at_t = strengths[0] + t * strengths[1]
    return np.copysign(np.minimum(np.round(-np.expm1(-np.abs(at_t) * math.log(2)) * 2**32), 2**32 - 1), at_t).astype(
        int
    )


def _planes(count: int) -> Array:
    memory = np.zeros(8 * count + 8, np.uint64)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + 8 * count].reshape(count, 8)
