"""Small models with no symmetry, and their exact answers from the definitions."""

from dataclasses import dataclass, field
from itertools import combinations, product

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from sym_dist.job.problem import Problem
from sym_dist.job.source import Source


@dataclass
class Factors:
    cardinalities: list
    factors: list
    """(scope, potentials)"""
    evidence: dict = field(default_factory=dict)
    beta: float = 1.0

    def job(self, folder, **keys):
        words = ["MARKOV", len(self.cardinalities), *self.cardinalities, len(self.factors)]
        words += [word for scope, _ in self.factors for word in (len(scope), *scope)]
        words += [word for _, table in self.factors for word in (np.size(table), *np.ravel(table))]
        (folder / "model.uai").write_text("\n".join(map(str, words)))
        model = {"kind": "graph", "path": folder / "model.uai", "beta": self.beta}
        if self.evidence:
            model["evidence"] = folder / "model.evid"
            model["evidence"].write_text(" ".join(map(str, [len(self.evidence), *np.ravel([*self.evidence.items()])])))
        return {"seed": 1, "model": model} | keys

    @property
    def states(self):
        return np.array(list(product(*map(range, self.cardinalities))))

    def log_densities(self, states=None):
        states = self.states if states is None else states
        total = np.zeros(len(states))
        for scope, table in self.factors:
            potentials = np.asarray(table, float)[tuple(states[:, list(scope)].T)]
            total += np.where(potentials > 0, self.beta * np.log(np.maximum(potentials, 1e-320)), -np.inf)
        for variable, state in self.evidence.items():
            total[states[:, variable] != state] = -np.inf
        return total

    def log_z(self):
        return logsumexp(self.log_densities())

    def eliminated_log_z(self, scale=1.0):
        """Of the potentials to a power, by summing out the variables in order. It suits models too large to list."""
        waiting = [(tuple(scope), scale * self.beta * np.log(table)) for scope, table in self.factors]
        for variable, states in enumerate(self.cardinalities):
            bucket = [term for term in waiting if variable in term[0]]
            waiting = [term for term in waiting if variable not in term[0]]
            union = sorted({variable}.union(*(scope for scope, _ in bucket)))
            total = np.zeros([states] + [1] * (len(union) - 1))
            for scope, table in bucket:
                shape = [self.cardinalities[v] if v in scope else 1 for v in union]
                total = total + table.transpose(np.argsort(scope)).reshape(shape)
            waiting.append((tuple(union[1:]), np.logaddexp.reduce(total, axis=0)))
        return float(sum(table for _, table in waiting))

    def marginals(self):
        """In the order of the rows of `sites.marginals`."""
        chances = softmax(self.log_densities())
        return np.concatenate([np.bincount(column, chances) for column in self.states.T])


def lopsided(cardinalities, edges, seed=0, strength=0.7, **keys):
    rng = np.random.default_rng(seed)
    scopes = [(variable,) for variable in range(len(cardinalities))] + list(edges)
    tables = [np.exp(rng.normal(0.2, strength, [cardinalities[v] for v in scope])) for scope in scopes]
    return Factors(list(cardinalities), list(zip(scopes, tables, strict=True)), **keys)


def mean_field(sites, colours, past_transition):
    """A Potts model on the complete graph, and its log Z by convolving over the colours' counts."""
    coupling = past_transition * 2 * (colours - 1) / (colours - 2) * np.log(colours - 1) / sites
    counts = np.arange(sites + 1)
    total = one = coupling * counts * (counts - 1) / 2 - gammaln(counts + 1)
    for _ in range(colours - 1):
        total = np.array([logsumexp(total[: count + 1] + one[count::-1]) for count in counts])
    bonds = [(pair, np.exp(coupling * np.eye(colours))) for pair in combinations(range(sites), 2)]
    return Factors([colours] * sites, bonds), total[-1] + gammaln(sites + 1)


def load(job):
    return Problem.load(Source.of(job))


def only_group(job):
    (group,) = load(job).candidates().values()
    return group


def act(group, element, states):
    return group.relabel[element, np.arange(states.shape[1]), states[:, group.sources[element]]]


def to_batch(states, colours):
    """Packed colours from [replica, site]; the slow, obvious twin of the kernel's layout."""
    bits = (states[:, :, None] == np.arange(colours)).reshape(len(states), -1)
    by_block = np.pad(bits, ((0, 0), (0, 1))).reshape(-1, 512, bits.shape[1] + 1).transpose(0, 2, 1)
    return np.packbits(np.ascontiguousarray(by_block), axis=-1, bitorder="little").view(np.uint64)
