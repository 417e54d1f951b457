"""The three sources of exact answers agree with each other and with Kac-Ward determinants."""

import numpy as np
import pytest

from sym_dist.groups.finite import trivial
from sym_dist.models.ising.model import Ising
from sym_dist.models.lattice import geometry
from tests import exact
from tests.models.enumeration import lopsided


@pytest.mark.parametrize("shape", [(4, 3), (3, 3)])
def test_transfer_matrix_matches_enumeration(shape):
    model = exact.lopsided(geometry.bonds(shape, False), shape[0] * shape[1], 1)
    enumerated = exact.answers(model, trivial(model.sites))
    for name, value in exact.strip_answers(model, shape[1]).items():
        assert value == pytest.approx(enumerated[name], abs=1e-7)


@pytest.mark.parametrize("coupling", [0.2, 0.9])
def test_kaufmans_formula_matches_enumeration(coupling):
    model = Ising.from_bonds(geometry.bonds((3, 4), True), coupling, np.zeros(12))
    assert exact.torus_log_z(3, 4, coupling) == pytest.approx(exact.answers(model, trivial(12))["log_z"], abs=1e-9)


def test_elimination_matches_enumeration():
    factors = lopsided([3, 2, 4, 3, 2], [(0, 1), (2, 1), (4, 0), (3, 2), (1, 3), (3, 4)], beta=0.7)
    assert factors.eliminated_log_z() == pytest.approx(factors.log_z(), abs=1e-12)


def test_the_sides_field_gives_the_kac_ward_log_z():
    field = geometry.sides_field((12, 14), -1, 1, 0.3, 5, zero_mean=True)
    model = Ising.from_bonds(geometry.bonds((12, 14), False), 0.8, 0.8 * field.ravel())
    assert exact.strip_log_z(model, 14) == pytest.approx(255.9649929, abs=1e-6)
