"""Factor graphs of the kinds in the UAI competitions, drawn at random. Each comes with its exact log Z."""

from itertools import combinations, permutations

import numpy as np
from scipy.special import gammaln, logsumexp

from tests.models.enumeration import Factors


def with_zeros(rng, cardinalities, count, zeros, strength=1.0, widest=3):
    """Random tables with about that share of zeros, which spare one state. It gives no log Z."""
    spared, factors = rng.integers(cardinalities), []
    for _ in range(count):
        scope = rng.choice(len(cardinalities), rng.integers(2, widest + 1), replace=False).tolist()
        table = np.exp(rng.normal(0, strength, [cardinalities[variable] for variable in scope]))
        is_zero = rng.random(table.shape) < zeros
        is_zero[tuple(spared[scope])] = False
        factors.append((scope, np.where(is_zero, 0, table)))
    return Factors(list(cardinalities), factors)


def diagnosis(rng, diseases, findings, causes):
    """As Promedus: rare diseases, and findings that are all present, each the end of a chain of noisy ORs."""
    priors = np.exp(rng.uniform(np.log(1e-5), np.log(2e-2), diseases))
    factors = [((disease,), [1 - prior, prior]) for disease, prior in enumerate(priors)]
    chances, leaks, evidence = np.zeros((diseases, findings)), 10 ** rng.uniform(-4, -2, findings), {}
    for finding, leak in enumerate(leaks):
        factors.append(((len(factors),), [1 - leak, leak]))
        for disease in rng.choice(diseases, causes, replace=False):
            chance = chances[disease, finding] = rng.choice([0.02, 0.1, 0.25, 0.5, 0.9])
            table = [[[1, 0], [1 - chance, chance]], [[0, 1], [0, 1]]]
            factors.append(((len(factors) - 1, disease, len(factors)), table))
        evidence[len(factors) - 1] = 1

    present = np.zeros([2] * findings)  # the chance of each set of findings, given the causes so far
    present.flat[0] = 1
    for prior, row in [(1.0, leaks), *zip(priors, chances, strict=True)]:
        ill = present.copy()
        for finding in np.flatnonzero(row):
            along = np.moveaxis(ill, finding, 0)
            along[1] += row[finding] * along[0]
            along[0] *= 1 - row[finding]
        present = (1 - prior) * present + prior * ill
    return Factors([2] * len(factors), factors, evidence), np.log(present.flat[-1])


def smokers(rng, people):
    """As Alchemy: friends, who have a variable for each ordered pair, tend to smoke alike."""
    weight, lonely, smoking = rng.uniform(0.3, 1.5), rng.uniform(0, 2), rng.uniform(-0.2, 0.2)
    rule = np.full((2, 2, 2), np.exp(weight))
    rule[1, 1, 0] = 1
    factors = [((person,), [1, np.exp(smoking)]) for person in range(people)]
    for friends, pair in enumerate(permutations(range(people), 2), people):
        factors += [((friends, *pair), rule), ((friends,), [np.exp(lonely), 1])]
    k, usual, unlike = np.arange(people + 1), weight + np.logaddexp(lonely, 0), np.logaddexp(lonely + weight, 0)
    ways = gammaln(people + 1) - gammaln(k + 1) - gammaln(people - k + 1)
    log_z = logsumexp(ways + smoking * k + people * (people - 1) * usual + k * (people - k) * (unlike - usual))
    return Factors([2] * people**2, factors), log_z


def clauses(rng, variables, count, broken=0.0, reach=None):
    """Random 3-SAT with a planted solution. A broken clause has that potential, and spans at most `reach` variables."""
    reach, solution, factors = reach or variables, rng.integers(2, size=variables), []
    while len(factors) < count:
        scope = rng.integers(variables - reach + 1) + rng.choice(reach, 3, replace=False)
        table, excluded = np.ones((2, 2, 2)), rng.integers(2, size=3)
        table[tuple(excluded)] = broken
        if (excluded != solution[scope]).any():
            factors.append((scope.tolist(), table))
    model = Factors([2] * variables, factors)
    return model, eliminated(model)


def pedigree(rng, founders, children, loci):
    """As linkage: alleles pass from parent to child by selectors that rarely change from one locus to the next."""
    people, alleles = founders + children, 3
    parents = {child: rng.choice(child, 2, replace=False) for child in range(founders, people)}
    passing = np.array([np.eye(alleles)[np.indices((alleles, alleles))[side]] for side in range(2)])
    states, factors, last = [], [], {}
    for _ in range(loci):
        first, genes = len(states), rng.integers(alleles, size=(people, 2))
        states += [alleles] * (2 * people)
        factors += [((first + gene,), [0.5, 0.3, 0.2]) for gene in range(2 * founders)]
        for child, side in np.ndindex(people, 2):
            if child in parents:
                parent, selector = parents[child][side], len(states)
                states.append(2)
                genes[child, side] = genes[parent, rng.integers(2)]
                theirs, own = first + 2 * parent, first + 2 * child + side
                factors.append(((selector, theirs, theirs + 1, own), passing))
                if first:
                    factors.append(((last[child, side], selector), [[0.9, 0.1], [0.1, 0.9]]))
                last[child, side] = selector
        for person in np.flatnonzero(rng.random(people) < 0.7):
            seen = np.zeros((alleles, alleles))
            seen[tuple(genes[person])] = seen[tuple(genes[person, ::-1])] = 1
            factors.append(((first + 2 * person, first + 2 * person + 1), seen))
    model = Factors(states, factors)
    return model, eliminated(model)


def colourings(vertices, colours):
    """The proper colourings of a complete graph. With as many colours as vertices, no two are a single move apart."""
    return Factors([colours] * vertices, [(pair, 1 - np.eye(colours)) for pair in combinations(range(vertices), 2)])


def eliminated(model, scale=1.0):
    """Log Z with no evidence, by summing out each time the variable that joins the fewest strangers."""
    near = {variable: {variable} for variable in range(len(model.cardinalities))}
    for scope, _ in model.factors:
        for variable in scope:
            near[variable].update(scope)
    turns = {}
    while near:
        variable = min(near, key=lambda at: sum(len(near[at] - near[other]) for other in near[at]))
        turns[variable], others = len(turns), near.pop(variable) - {variable}
        assert np.prod([float(model.cardinalities[other]) for other in others]) < 2**24, "too wide to sum out"
        near |= {other: (near[other] | others) - {variable} for other in others}
    factors = [([turns[variable] for variable in scope], np.array(table, float)) for scope, table in model.factors]
    with np.errstate(divide="ignore"):
        return Factors([model.cardinalities[at] for at in turns], factors, beta=model.beta).eliminated_log_z(scale)
