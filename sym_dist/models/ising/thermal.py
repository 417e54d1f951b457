"""What the thermal estimates need to know of a model of spins."""

from sym_dist.interfaces import Thermal
from sym_dist.models.discrete.variables import Variables
from sym_dist.models.ising.terms import SpinTerms
from sym_dist.models.lattice.variables import sublattices


def spin_thermal(terms: SpinTerms, variables: Variables) -> Thermal:
    down, up = variables.fixed_counts(2)
    return Thermal(
        variables.beta,
        len(variables.labels),
        bipartite=sublattices(variables) is not None,
        antiferromagnetic=bool((terms.couplings.data < 0).any()),
        vanishing=() if terms.fields.any() or up != down else ("magnetization",),
    )
