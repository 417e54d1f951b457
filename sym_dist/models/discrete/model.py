"""What groups need of a model of spins or colours."""

from abc import abstractmethod

from sym_dist.arrays import Mask
from sym_dist.interfaces import Group, Model
from sym_dist.models.discrete.variables import Variables


class DiscreteModel(Model):
    variables: Variables
    allowed: Mask
    """[site, state]: the states that each site may take."""

    @abstractmethod
    def colour_permutations(self) -> Group:
        """Every permutation of the states, the same at all sites."""
