import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sym_dist.groups.finite import flip_with
from sym_dist.groups.pairing import pair_sites
from sym_dist.models.ising.model import Ising
from sym_dist.models.lattice import geometry
from tests import exact
from tests.local import explored

quick = settings(derandomize=True, deadline=None, max_examples=25, database=None)


@st.composite
def systems(draw):
    """Lattices whose terms come in runs of one weight, from a single term to several hundred."""
    shape, rng = (draw(st.integers(1, 18)), draw(st.integers(1, 18))), np.random.default_rng(draw(st.integers(0, 99)))
    bonds, values = geometry.bonds(shape, draw(st.booleans())), rng.normal(size=draw(st.sampled_from([1, 3, 500])))
    couplings = rng.choice(values, len(bonds)) * rng.choice([-1, 1], len(bonds))
    model = Ising.from_bonds(bonds, couplings, rng.choice([0, *values], np.prod(shape)), 1.5)
    group = flip_with(pair_sites(*shape))
    return model, group, explored(model, group), rng


def spins_of(system, states):
    return 2.0 * system.site_values(states) - 1


@quick
@given(systems())
def test_observables_and_gap_match_their_definitions(case):
    model, group, system, rng = case
    states = system.random(1024, rng)
    spins, observed = spins_of(system, states), system.observe(states)
    here, there = exact.log_densities(model, spins), exact.log_densities(model, exact.act(group, 1, spins))
    np.testing.assert_allclose(observed["log_density"], here, atol=1e-9)
    np.testing.assert_allclose(observed["magnetization"], spins.mean(axis=1), atol=1e-12)
    np.testing.assert_array_equal(observed["p_positive"], spins.sum(axis=1) > 0)
    np.testing.assert_allclose(system.bridge("reference", "target").gap(states), (here - there) / 2, atol=1e-9)


@quick
@given(systems())
def test_the_reference_is_exactly_symmetric(case):
    _, _, system, rng = case
    states, reference = system.random(512, rng), system.bridge("base", "reference").gap
    np.testing.assert_allclose(reference(system.jump(states, rng)), reference(states), atol=1e-9)


@quick
@given(systems())
def test_moves_between_sites_and_replicas_match_plain_indexing(case):
    _, group, system, rng = case
    states, other, chosen = system.random(1024, rng), system.random(1024, rng), rng.random(1024) < 0.4
    spins = spins_of(system, states)
    images = spins_of(system, system.image(states, chosen.astype(int)))
    np.testing.assert_array_equal(images, np.where(chosen[:, None], exact.act(group, 1, spins), spins))

    system.copy(states, other, chosen)
    spins = np.where(chosen[:, None], spins_of(system, other), spins)
    np.testing.assert_array_equal(spins_of(system, states), spins)

    parents = np.where(chosen, np.arange(1024), rng.choice(np.flatnonzero(chosen), 1024))
    system.select_ancestors(states, parents)
    np.testing.assert_array_equal(spins_of(system, states), spins[parents])
    np.testing.assert_array_equal(np.unpackbits(system.pack(states), axis=1, count=system.sites), spins[parents] > 0)
    assert not states[:, -1].any()
