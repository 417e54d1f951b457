"""Lattices have the bonds and the moves of their geometry, and disorder is seeded."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sym_dist
from sym_dist.errors import InputError
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.models.lattice.grid import Grid
from sym_dist.plugins import check_model
from tests import local

NEIGHBOURS = {"square": (4, 4), "triangular": (6, 6), "honeycomb": (3, 6), "kagome": (4, 4)}
DISTANCES = {"square": (1, 2**0.5), "triangular": (1, 3**0.5), "honeycomb": (3**-0.5, 1), "kagome": (0.5, 0.75**0.5)}
GEOMETRIES = st.sampled_from(list(NEIGHBOURS))


def load(**keys):
    return Problem.load(Source.of({"model": {"kind": "ising_lattice", "shape": [6, 6], "beta": 1.0} | keys}))


def pairs(bonds):
    return Counter(map(tuple, np.sort(bonds).tolist()))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(GEOMETRIES, st.tuples(*[st.integers(2, 5)] * 2), st.tuples(*[st.booleans()] * 2), st.integers(0, 1))
def test_bonds_join_the_sites_that_lie_at_their_distance(geometry, cells, periodic, shell):
    grid, expected = Grid(cells, periodic, geometry), Counter()
    places = grid.positions()
    for turns in product(*[(-1, 0, 1) if wraps else (0,) for wraps in periodic]):
        apart = places[:, None] - places + (np.array(turns) * cells) @ grid.vectors
        near = np.triu(np.isclose(np.linalg.norm(apart, axis=2), DISTANCES[geometry][shell]), 1)
        expected += pairs(np.argwhere(near))
    assert pairs(grid.bonds(shell)) == expected
    if shell == 0 and (signs := grid.sublattices()) is not None:
        assert (signs[grid.bonds()].prod(axis=1) == -1).all()


@pytest.mark.parametrize("geometry", NEIGHBOURS)
def test_every_site_of_a_torus_has_its_neighbours(geometry):
    grid = Grid((5, 6), (True, True), geometry)
    assert [set(np.bincount(grid.bonds(k).ravel())) for k in (0, 1)] == [{n} for n in NEIGHBOURS[geometry]]


def test_second_neighbours_in_one_and_three_dimensions():
    assert pairs(Grid((4,), (False,)).bonds(1)) == pairs([[0, 2], [1, 3]])
    assert set(np.bincount(Grid((3, 4, 5), (True,) * 3).bonds(1).ravel())) == {12}


@pytest.mark.parametrize("geometry", ["triangular", "honeycomb", "kagome"])
@pytest.mark.parametrize(
    ("cells", "periodic"), [((6, 6), (True, True)), ((4, 4), (False, False)), ((4, 6), (False, True))]
)
def test_moves_keep_the_bonds(geometry, cells, periodic):
    grid = Grid(cells, periodic, geometry)
    moves = grid.slanted_moves()
    assert len(moves) >= (17 if all(periodic) else 1)
    assert [name for name, move in moves.items() if pairs(move[grid.bonds()]) != pairs(grid.bonds())] == []


def test_discovery_offers_the_moves_of_the_geometry():
    assert "rotate_180+flip" in load(geometry="honeycomb", field={"kind": "gaussian"}).candidates()


@pytest.mark.parametrize(
    ("geometry", "side", "beta", "coupling", "field", "log_z", "energy"),
    [
        ("triangular", 6, 1.5, -1.0, 0.1, 66.6064638, -0.9970791),
        ("honeycomb", 5, 0.7, 1.0, 0.01, 54.5492869, -1.3027844),
        ("kagome", 4, 1.0, -1.0, 0.5, 57.5409313, -0.6965772),
        ("square", 6, 1.2, [1.0, -0.7], 0.02, 61.9222072, -1.3903784),
    ],
)
def test_runs_match_variable_elimination(geometry, side, beta, coupling, field, log_z, energy):
    model = {"kind": "ising_lattice", "geometry": geometry, "shape": [side, side], "periodic": True, "beta": beta}
    job = {"seed": 3, "model": model | {"coupling": coupling, "field": field}, "precision": {"log_z": 0.03}}
    result = local.run_here(job)
    assert result.summary.trusted and result.z("log_z", log_z) < 4 and result.z("energy", energy) < 4


def test_colours_on_a_disordered_lattice_keep_the_rules():
    model = {"kind": "potts_lattice", "states": 3, "geometry": "kagome", "shape": [1, 2], "beta": 0.6}
    job = {"model": model | {"coupling": {"kind": "gaussian"}, "field": [0.3, 0, -0.2]}, "group": "color_permutations"}
    check_model(job, replicas=2**13)


@pytest.mark.parametrize(
    ("keys", "mean", "variance"),
    [
        ({"kind": "gaussian", "mean": 0.5, "std": 2.0}, 0.5, 4.0),
        ({"kind": "plus_minus", "value": 2.0, "p_flipped": 0.25}, 1.0, 3.0),
        ({"kind": "diluted", "value": -1.0, "p_missing": 0.2}, -0.8, 0.16),
    ],
)
def test_disorder_has_its_distribution_and_follows_its_seed(keys, mean, variance):
    def draw(seed):
        problem = load(shape=[10_000], periodic=True, coupling=keys | {"seed": seed}, field=keys | {"seed": seed})
        return np.stack([problem.job.model.bonds()[1], problem.model.fields])

    values = draw(1)
    assert np.abs(values.mean(axis=1) - mean).max() < 4 * np.sqrt(variance / 10_000)
    assert values.var(axis=1) == pytest.approx(variance, rel=0.08)
    assert abs(np.corrcoef(values)[0, 1]) < 0.04
    assert np.array_equal(values, draw(1)) and not np.array_equal(values, draw(2))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"geometry": "kagome", "shape": [4]}, "needs two axes"),
        ({"geometry": "hexagonal"}, "honeycomb"),
        ({"periodic": [True]}, "each of 2 axes"),
        ({"coupling": [1, 2, 3]}, "at most 2"),
        ({"coupling": {"kind": "gauss"}}, "did you mean gaussian"),
        ({"coupling": [1, {"kind": "diluted", "p_missing": 2}]}, "at most 1"),
        ({"field": {"kind": "gaussian", "sd": 2}}, "did you mean s"),
        ({"coupling": "strong"}, "must be a number"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        sym_dist.check({"model": {"kind": "ising_lattice", "shape": [4, 4], "beta": 1.0} | keys})
