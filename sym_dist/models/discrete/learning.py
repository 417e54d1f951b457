"""Finds a model's domains from its modes, and predicts the weight of each mode.

Replicas are cooled quickly, so that they freeze into many modes. Two bonded sites belong to one domain if they move
together from replica to replica. That is measured between two times some sweeps apart, so that thermal noise drops
out, and bond by bond, so that it does not matter if a large domain is still a patchwork.

The seed is fixed, so runs with different seeds learn the same group and can be pooled. No estimate is made here.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from sym_dist.arrays import Floats, Ints, Words
from sym_dist.groups.domains import MAX_DOMAINS, OUTSIDE, DomainGroup
from sym_dist.groups.mode_model import affordable
from sym_dist.interfaces import Group
from sym_dist.models.discrete.bits import BitSystem
from sym_dist.models.discrete.domains import Domains

COOLING, WAIT, LOOKS = 64, 24, 4
CUTS = {"domains": 0.9, "coarse_domains": 0.6}
"""The correlation from which two sites are taken to move together. The pilot judges which serves better, if either."""
FROZEN = 0.25
"""A site's correlation with itself, `WAIT` sweeps later. Below it the others are too noisy to tell anything."""
PINNED = 0.02
"""A part whose sites are this little more alike in one replica than in two never changes, and is no domain."""
FEWEST_SITES = 4


def learn_domains(model: Any) -> dict[str, Group]:
    """For a pairwise model, all of whose sites have every colour. There is none if it would only be the global flip."""
    colours, rows = model.allowed.shape[1], len(model.fields.ravel()) // model.sites
    bonds = sparse.triu(model.couplings if rows == 1 else model.bond_strengths(), format="coo")
    if not bonds.nnz or not model.allowed.all():
        return {}
    earlier, later = _quench(model, 2 * np.abs(bonds.data).sum() / model.sites)

    def correlations(first: Ints, second: Ints, after: list[Words]) -> Floats:
        unlike = np.zeros(len(first))
        for some in np.array_split(np.arange(len(first)), 1 + len(first) * rows // 2**14):
            for one, other in zip(earlier, after, strict=True):
                unlike[some] += np.bitwise_count(one[first[some]] ^ other[second[some]]).sum(axis=1, dtype=np.int32)
        return 1 - unlike / (LOOKS * BitSystem.lanes * min(rows, 2)) * colours / (colours - 1)

    sites = np.arange(model.sites)
    lasting = correlations(sites, sites, later)
    if (frozen := lasting >= FROZEN).sum() < FEWEST_SITES:
        return {}
    shared = correlations(sites, sites, [np.roll(look.reshape(-1, 8), 1, 1).reshape(look.shape) for look in later])
    together = (correlations(bonds.row, bonds.col, later) + correlations(bonds.col, bonds.row, later)) / 2
    scales = np.sqrt(np.maximum(lasting, FROZEN))
    bonds.data = (np.abs(together) if rows == 1 else together) / (scales[bonds.row] * scales[bonds.col])

    found: dict[bytes, tuple[str, Ints]] = {}
    for name, cut in CUTS.items():
        domains = _partition(bonds, cut, frozen, lasting - shared)
        if 0 <= domains.max() < MAX_DOMAINS and domains.any():
            found.setdefault(domains.tobytes(), (name, domains))
    return {name: with_tilt(model, DomainGroup.of(domains, colours)) for name, domains in found.values()}


def with_tilt(model: Any, group: DomainGroup) -> DomainGroup:
    """A mode's log weight is predicted by its mean gap, which follows from each site's mean within its domain."""
    system, (count, colours), inside = model.system(group), group.fields.shape, group.domains != OUTSIDE
    explorer, rng = model.explorers()[0](system, "base", "reference", ()), np.random.default_rng(0)
    states, rows = system.ordered(system.lanes, rng), system.rows // model.sites
    if rows == 1:
        group = replace(group, opposed=_against_most(states[0, :-1, 0] > 0, group))
        group = replace(group, anchors=_best_of_each(~group.opposed, group))
    domains, means = Domains(system, group, lambda: system), np.zeros(system.rows)
    for _ in range(LOOKS):
        explorer.sweep(states, 1.0, rng, WAIT // 2)
        means += np.bitwise_count(next(domains.aligned([states]))[0][0, :-1]).sum(axis=1) / (LOOKS * system.lanes)

    # Each row's mean in a mode is `background`, plus the column of `changes` for its domain's colour.
    order = (colours * means[rows - 1 :: rows] - 1) / (colours - 1)
    by_domain = sparse.csr_array((order[inside], (np.flatnonzero(inside), group.domains[inside])), (model.sites, count))
    changes = sparse.kron(by_domain, [[-1, 1]] if rows == 1 else np.eye(colours) - 1 / colours, format="csr")
    background = np.where(np.repeat(inside, rows), 1 / colours, means)
    background = 2 * background - 1 if rows == 1 else background
    between = model.couplings - group.within(model.couplings)
    fields = (changes.T @ (model.fields.ravel() + between @ background)).reshape(count, colours)
    tables = (changes.T @ between @ changes).toarray().reshape(count, colours, count, colours)
    ties = np.einsum("acbc->ab", tables) / (colours - 1)  # the tables' rows sum to 0
    ties = affordable(np.triu(ties, 1) + np.triu(ties, 1).T, colours)
    anchors = _best_of_each(np.where(group.opposed, -np.inf, order), group)
    return replace(group, anchors=anchors, fields=fields, ties=ties)


def _quench(model: Any, strength: float) -> tuple[list[Words], list[Words]]:
    """A few looks at the target, each as [site, word], and as many that are `WAIT` sweeps later."""
    system, rng = model.system(model.trivial_group()), np.random.default_rng(0)
    explorer, states = model.explorers()[0](system, "base", "target", ()), system.random(system.lanes, rng)
    hottest = 2.0 ** np.floor(np.log2(min(0.5 / strength, 0.5)))
    for t in np.geomspace(hottest, 1, COOLING).astype(np.float32).tolist():
        explorer.sweep(states, t, rng)
    looks = []
    for sweeps in [WAIT, *[2] * (LOOKS - 1)] * 2:
        explorer.sweep(states, 1.0, rng, sweeps)
        looks.append(states[0, :-1].reshape(model.sites, -1).copy())
    return looks[:LOOKS], looks[LOOKS:]


def _partition(bonds: sparse.coo_array, cut: float, frozen: np.ndarray, varying: Floats) -> Ints:
    """Frozen sites that move together are a core. Each other site joins the core to which it is best correlated."""
    joined = (bonds.data >= cut) & frozen[bonds.row] & frozen[bonds.col]
    links = sparse.csr_array((joined[joined], (bonds.row[joined], bonds.col[joined])), shape=bonds.shape)
    cores = connected_components(links, directed=False)[1]
    sizes = np.bincount(cores)
    is_domain = (sizes >= FEWEST_SITES) & (np.bincount(cores, varying) > PINNED * sizes)
    domains = np.where(is_domain, np.cumsum(is_domain) - 1, OUTSIDE)[cores]
    in_core = sizes[cores] >= FEWEST_SITES
    if not is_domain.any() or in_core.all():
        return domains
    ends = (bonds.row.astype(np.int32), bonds.col.astype(np.int32))
    lengths = sparse.csr_array((-np.log(np.clip(bonds.data, 1e-3, 0.999)), ends), shape=bonds.shape)
    nearest = dijkstra(lengths, False, np.flatnonzero(in_core), return_predecessors=True, min_only=True)[2]
    return np.where(nearest >= 0, domains[np.maximum(nearest, 0)], OUTSIDE)


def _against_most(up: np.ndarray, group: DomainGroup) -> np.ndarray:
    """The spins that point against most of their domain. In a tie, that is against its first."""
    votes = 2.0 * up - 1
    votes[group.anchors] *= 1.5
    most_are_up = np.bincount(group.domains + 1, votes) > 0
    return (up != most_are_up[group.domains + 1]) & (group.domains != OUTSIDE)


def _best_of_each(scores: np.ndarray, group: DomainGroup) -> Ints:
    """The site of each domain with the highest score."""
    order = np.lexsort((-scores.astype(float), group.domains))
    return order[np.searchsorted(group.domains[order], np.arange(len(group.anchors)))]
