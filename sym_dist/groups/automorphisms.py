"""Some automorphisms of a bond graph, by a search whose size depends on the graph alone and never on a clock.

A graph may have too many to list, so the search is led by the fields. It takes a *root* where they are strong, and
asks where the root could go: to sites whose fields are the same or the opposite. Colour refinement tells apart the
sites that no automorphism exchanges, which leaves rustworkx's VF2 little to try.
"""

import math
from collections.abc import Iterator
from itertools import islice
from operator import eq
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from sym_dist.arrays import Array, Floats, Ints, Words

MAX_SITES, MAX_BONDS = 20_000, 200_000
WORK = 8e9
"""Of all searches together, in units of roughly a nanosecond. See `_ration`."""
MAPPINGS = 8
"""To take from one search: as many as fix a site of a square lattice."""
MAX_ROUNDS = 256
MAX_PERIOD = 6


def searchable(bonds: sparse.csr_array) -> bool:
    return bonds.shape[0] <= MAX_SITES and bonds.nnz // 2 <= MAX_BONDS


def automorphisms(bonds: sparse.csr_array, fields: Floats) -> Iterator[Ints]:
    """Permutations of short period that keep the bonds: first with their couplings, then as a bare graph."""
    bonded = np.flatnonzero(np.diff(bonds.indptr))
    if not len(bonded) or not searchable(bonds):
        return
    bonds = bonds[bonded][:, bonded]
    kinds = np.unique(bonds.data.astype(np.float32), return_inverse=True)[1] + 1
    searches, calls = _ration(bonds)
    passes = [kinds, np.ones_like(kinds)] if kinds.max() > 1 else [kinds]
    for marks in passes:
        graph = sparse.csr_array((marks, bonds.indices, bonds.indptr), shape=bonds.shape)
        colours = _refine(graph, np.zeros(len(bonded), np.uint64))
        pairs = _promising_pairs(graph, colours, _smooth(graph, fields[bonded]))
        for root, target in islice(pairs, math.ceil(searches / len(passes))):
            for found in _search(graph, colours, root, target, calls):
                move = np.arange(len(fields))
                move[bonded] = bonded[_shorten(found)]
                yield move


def _ration(bonds: sparse.csr_array) -> tuple[int, int]:
    """How many searches to make, and how many calls VF2 gets in each. One mapping takes a call for every site."""
    sites, distances = bonds.shape[0], dijkstra(abs(bonds), indices=0, unweighted=True)
    frontier = np.bincount(distances[np.isfinite(distances)].astype(int)).max()
    call = sites + 20 * frontier * bonds.nnz / sites  # it scans the sites, and tries those on the frontier
    calls = int(np.clip(WORK / (8 * call), 1.25 * sites, 4 * MAPPINGS * sites))
    return math.ceil(WORK / (calls * call + 2000 * bonds.nnz)), calls


def _promising_pairs(graph: sparse.csr_array, colours: Words, fields: Floats) -> Iterator[tuple[int, int]]:
    """Roots, each with the sites that it might go to."""
    _, kind, counts = np.unique(colours, return_inverse=True, return_counts=True)
    movable, degrees = np.flatnonzero(counts[kind] > 1), np.diff(graph.indptr)
    if not len(movable):
        return
    strongest = movable[np.lexsort((-degrees[movable], -abs(fields[movable])))[0]]
    rarest = movable[np.lexsort((-degrees[movable], counts[kind[movable]]))[0]]
    for root in dict.fromkeys([strongest, rarest]):
        alike = np.flatnonzero(colours == colours[root])
        alike = alike[np.argsort(dijkstra(graph, indices=root, unweighted=True)[alike], kind="stable")]
        opposite = alike[np.argsort(abs(fields[alike] + fields[root]), kind="stable")]
        same = alike[np.argsort(abs(fields[alike] - fields[root]), kind="stable")]
        for target in dict.fromkeys([opposite[0], *same[:2], alike[1], alike[-1], *opposite[1:4]]):
            yield int(root), int(target)


def _search(graph: sparse.csr_array, colours: Words, root: int, target: int, calls: int) -> Iterator[Ints]:
    """Automorphisms that take the root to the target."""
    import rustworkx

    sides = [_seen_from(graph, colours, site) for site in (root, target)]
    if not np.array_equal(np.sort(sides[0][0]), np.sort(sides[1][0])):
        return
    graphs: list[Any] = []
    for refined, order in sides:
        bonds = sparse.triu(graph[order][:, order], format="coo")
        graphs.append(rustworkx.PyGraph())
        graphs[-1].add_nodes_from(refined[order].tolist())
        graphs[-1].add_edges_from(list(zip(bonds.row.tolist(), bonds.col.tolist(), bonds.data.tolist(), strict=True)))
    mappings = rustworkx.vf2_mapping(graphs[0], graphs[1], eq, eq, id_order=True, call_limit=calls)
    for mapping in islice(mappings, MAPPINGS):
        move = np.empty(len(colours), int)
        move[sides[0][1][list(mapping.keys())]] = sides[1][1][list(mapping.values())]
        yield move


def _seen_from(graph: sparse.csr_array, colours: Words, site: int) -> tuple[Words, Ints]:
    """The colours once a site is singled out, and the sites from there outwards, so that VF2 errs only briefly."""
    distances = np.minimum(dijkstra(graph, indices=site, unweighted=True), len(colours))
    return _refine(graph, colours + distances.astype(np.uint64)), np.argsort(distances, kind="stable")


def _refine(graph: sparse.csr_array, colours: Words) -> Words:
    """Hash each site's colour with those of its bonds and neighbours, until that tells no more sites apart."""
    marks, count = _mix(graph.data.astype(np.uint64)), 0
    for _ in range(MAX_ROUNDS):
        colours = _mix(_mix(colours) + np.add.reduceat(_mix(colours[graph.indices] + marks), graph.indptr[:-1]))
        before, count = count, int(np.count_nonzero(np.diff(np.sort(colours))))
        if count == before:
            break
    return colours


def _mix(values: Array) -> Words:
    """SplitMix64's finaliser."""
    values = (values ^ (values >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> 27)) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> 31)


def _smooth(graph: sparse.csr_array, fields: Floats) -> Floats:
    """Fields blurred over a few bonds, in which noise counts for less."""
    for _ in range(8):
        fields = (fields + np.add.reduceat(fields[graph.indices], graph.indptr[:-1]) / np.diff(graph.indptr)) / 2
    return fields


def _shorten(move: Ints) -> Ints:
    """The move if its period is short. Otherwise a power of it with period 2, 3 or 5, or the identity."""
    sites: Ints = np.arange(len(move))
    cycles = connected_components(sparse.csr_array((np.ones(len(move)), (sites, move)), shape=(len(move),) * 2))[1]
    period = math.lcm(*np.unique(np.bincount(cycles)).tolist())
    if period <= MAX_PERIOD:
        return move
    power, result = period // next((prime for prime in (2, 3, 5) if period % prime == 0), 1), sites
    while power:
        result, move, power = move[result] if power % 2 else result, move[move], power // 2
    return result
