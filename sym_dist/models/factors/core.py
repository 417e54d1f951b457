"""What replicas move under: the sites that are not summed out, with their hard constraints softened."""

from functools import lru_cache

import numpy as np

from sym_dist.models.factors.definition import Definition
from sym_dist.models.factors.elimination import eliminate
from sym_dist.models.factors.layout import Completer, TableSum
from sym_dist.models.factors.penalty import choose_penalty
from sym_dist.models.factors.terms import softened, violations


class Core:
    def __init__(self, model: Definition, summed_out: list[int]) -> None:
        elimination = eliminate(model.terms, model.sizes, summed_out)
        terms = elimination.core
        self.sites = np.setdiff1d(np.arange(model.sites), summed_out)
        self.log_z_base = float(terms.pop((), 0.0) + np.log(model.sizes[self.sites]).sum())
        penalty = choose_penalty(terms, model.sizes, self.sites)
        self.terms = softened(terms, penalty)
        self.violations = TableSum(violations(terms).items())
        self.completed = Completer(elimination.buckets, model.sizes)
        self.log_density = TableSum(softened(model.terms, penalty).items())
        """Of completed states."""


@lru_cache(maxsize=2)
def core_of(model: Definition, summing: bool) -> Core:
    """The pilot makes a system for each of many groups, and they share this."""
    return Core(model, model.summed_out if summing else [])
