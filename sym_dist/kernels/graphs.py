"""Loops over sites that set-up needs once. Graphs come as the `indptr` and `indices` of a CSR matrix."""

import numpy as np

from sym_dist.arrays import Floats, Ints
from sym_dist.kernels.compile import kernel


@kernel
def colour_greedily(starts: Ints, neighbours: Ints) -> Ints:
    """The lowest colour, site by site, that no earlier neighbour has."""
    sites = len(starts) - 1
    colours = np.full(sites, sites)
    taken_at = np.full(sites + 1, -1)
    for site in range(sites):
        for bond in range(starts[site], starts[site + 1]):
            taken_at[colours[neighbours[bond]]] = site
        colour = 0
        while taken_at[colour] == site:
            colour += 1
        colours[site] = colour
    return colours


@kernel
def align(starts: Ints, neighbours: Ints, couplings: Floats, fields: Floats) -> Floats:
    """Spins that satisfy the bonds of a spanning forest, with each tree turned to agree with its fields."""
    spins = np.zeros(len(fields))
    queue = np.empty(len(fields), np.int64)
    for root in range(len(fields)):
        if spins[root]:
            continue
        spins[root], queue[0], done, found, pull = 1, root, 0, 1, 0.0
        while done < found:
            site = queue[done]
            done += 1
            pull += fields[site] * spins[site]
            for bond in range(starts[site], starts[site + 1]):
                if not spins[neighbours[bond]]:
                    spins[neighbours[bond]] = spins[site] if couplings[bond] > 0 else -spins[site]
                    queue[found] = neighbours[bond]
                    found += 1
        if pull < 0:
            for k in range(found):
                spins[queue[k]] *= -1
    return spins
