"""Moving packed spins between sites and between replicas."""

import numpy as np

from sym_dist.arrays import Array, Ints, Words
from sym_dist.kernels.compile import kernel
from sym_dist.kernels.simd.vectors import less, load, splat, store
from sym_dist.kernels.spins.planes import blend


@kernel
def act(spins: Words, elements: Ints, sources: Ints, flips: Array, images: Words) -> None:
    """Fill the zeroed `images`: replica r gets spin `sources[g, i]`, flipped if `flips[g, i]`, with g its element."""
    members = np.empty((len(sources), 8), np.uint64)
    for block in range(len(spins)):
        base = block * spins.shape[1] * 8
        members[:] = 0
        for lane in range(512):
            members[elements[512 * block + lane], lane >> 6] |= np.uint64(1) << np.uint64(lane & 63)
        for g in range(len(sources)):
            chosen = load(members, 8 * g)
            if less(splat(np.uint64(0)), chosen):
                for site in range(sources.shape[1]):
                    moved = load(spins, base + 8 * sources[g, site]) ^ -np.int64(flips[g, site])
                    store(images, base + 8 * site, load(images, base + 8 * site) | (moved & chosen))


@kernel
def copy_lanes(into: Words, source: Words, chosen: Words) -> None:
    for block in range(len(into)):
        mask = load(chosen, 8 * block)
        for at in range(block * into.shape[1] * 8, (block + 1) * into.shape[1] * 8, 8):
            store(into, at, blend(mask, load(source, at), load(into, at)))


@kernel
def select_ancestors(spins: Words, parents: Ints) -> None:
    for first in range(0, spins.shape[1], 64):  # a few sites at a time stay in the cache
        for child, parent in enumerate(parents):
            if child != parent:
                source = spins[parent >> 9, first : first + 64, (parent >> 6) & 7]
                into = spins[child >> 9, first : first + 64, (child >> 6) & 7]
                read, write = np.uint64(parent & 63), np.uint64(child & 63)
                for site in range(len(into)):
                    into[site] ^= (((source[site] >> read) ^ (into[site] >> write)) & np.uint64(1)) << write
