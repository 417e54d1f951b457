"""The clusters of Wolff's embedding, for unit vectors that are kept 16 replicas to a block.

Bonds are drawn for all lanes at once, and joined lane by lane in a forest. Node 0 is the spin that stands for the
field, and node i + 1 is site i. A parent always has a lower number than its child, so node 0 is the root of its
cluster, and one pass in rising order hands each root's coin down to all of its cluster.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from sym_dist.arrays import Array, Ints, Words
from sym_dist.kernels.compile import inline, kernel
from sym_dist.kernels.rotors import LANES, ROW, accepts
from sym_dist.kernels.simd.streams import next_uniforms, open_stream
from sym_dist.kernels.simd.vectors import less, load, splat, store

trailing_zeros: Any = numbers.trailing_zeros  # Numba's annotations count an argument that callers leave out


@inline
def _root(parents: Array, node: int, lane: int) -> int:
    while parents[node, lane] != node:
        parents[node, lane] = parents[parents[node, lane], lane]
        node = parents[node, lane]
    return node


@inline
def _join(parents: Array, one: int, other: int, kept_apart: int) -> None:
    """In the lanes that are not in the mask."""
    lanes = ~np.int64(kept_apart) & 0xFFFF
    while lanes:
        lane = trailing_zeros(lanes)
        lanes &= lanes - 1
        first, second = _root(parents, np.uint32(one), lane), _root(parents, np.uint32(other), lane)
        parents[max(first, second), lane] = min(first, second)


@kernel
def choose_clusters(
    parts: Array,
    normals: Array,
    bonds: Ints,
    strengths: Array,
    fields: Array,
    couplings: Array,
    field_weights: Array,
    seeds: Words,
) -> Array:
    """[block, site]: masks of the lanes in which a site is to be reflected.

    The axes of a spin are the last rows of `parts[block, site, :, lane]`, and `normals` is [block, axis, lane].
    The other arguments are as in `rotors.sweep`, with a strength for each bond.
    """
    stream, sites, axes = open_stream(seeds), parts.shape[1], normals.shape[1]
    values, directions = parts.reshape(-1), normals.reshape(-1)
    masks, along = np.empty((len(parts), sites), np.uint16), np.empty(sites * LANES, np.float32)
    parents, flipped = np.empty((sites + 1, LANES), np.uint32), np.zeros(sites + 1, np.int64)
    for block in range(len(parts)):
        coupling, field_weight = load(couplings, block * LANES) * 2.0, load(field_weights, block * LANES) * 2.0
        for node in range(sites + 1):
            for lane in range(LANES):
                parents[node, lane] = node
        for site in range(sites):
            spin = field = splat(np.float32(0))
            for axis in range(axes):
                normal = load(directions, (block * axes + axis) * LANES)
                spin = spin + normal * load(values, (block * sites + site) * ROW + (3 - axes + axis) * LANES)
                field = field + normal * fields[site, axis]
            store(along, site * LANES, spin)
            # A bond stays open with the chance that a Metropolis step would refuse to break it.
            broken, stream = accepts(spin * field * field_weight, stream)
            _join(parents, 0, site + 1, broken)
        for bond in range(len(bonds)):
            i, j = bonds[bond, 0], bonds[bond, 1]
            broken, stream = accepts(
                load(along, i * LANES) * load(along, j * LANES) * coupling * strengths[bond], stream
            )
            _join(parents, i + 1, j + 1, broken)
        for node in range(1, sites + 1):
            uniform, stream = next_uniforms(stream)
            flipped[node], mask = less(uniform, 2.0**30), 0  # the node's own coin, which counts where it is a root
            for lane in range(LANES):
                mask |= flipped[parents[node, lane]] & (1 << lane)
            flipped[node] = masks[block, node - 1] = mask
    return masks
