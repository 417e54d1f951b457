"""Structure factors, correlation lengths and overlaps against sums over all states, and pictures of lattices."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import softmax

from sym_dist.errors import InputError
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from tests import exact
from tests.engine.jobs import run_here

SPINS = {"kind": "ising_lattice", "periodic": True, "beta": 0.3}
GLASS = SPINS | {"shape": [3, 3], "beta": 0.8, "coupling": {"kind": "gaussian", "seed": 4}, "field": 0.2}


def solved(model, folder, **keys):
    job = {"seed": 1, "model": model, "store_states": True, **keys}
    problem = Problem.load(Source.of(job))
    spins, chances = exact.all_spins(problem.model.sites), softmax(exact.log_densities(problem.model))
    return run_here(job, folder), problem.job.model.grid, spins, chances


@pytest.mark.parametrize(("geometry", "shape"), [("square", [4, 3]), ("honeycomb", [3, 2]), ("kagome", [2, 2])])
def test_the_structure_factor_and_its_length_match_their_definitions(geometry, shape, tmp_path):
    run, grid, spins, chances = solved(SPINS | {"geometry": geometry, "shape": shape}, tmp_path)
    table, reciprocal = run.structure_factor(), 2 * np.pi * np.linalg.inv(grid.vectors).T

    def answer(waves):
        return (
            chances
            @ np.abs(spins @ np.exp(1j * grid.positions() @ (np.divide(waves, shape) @ reciprocal))) ** 2
            / grid.sites
        )

    assert max(abs(row.value - answer(row.Index)) / row.stderr for row in table.itertuples()) < 4
    wave = min(np.linalg.norm(reciprocal[0]) / shape[0], np.pi)
    length, found = np.sqrt(answer((0, 0)) / answer((1, 0)) - 1) / (2 * np.sin(wave / 2)), run.correlation_length()
    assert abs(found.value - length) < 4 * found.stderr < 0.15 * length


def test_an_antiferromagnet_has_the_ferromagnet_s_length_at_its_own_peak(tmp_path):
    one, other = (solved(SPINS | {"shape": [4, 4], "coupling": sign}, tmp_path / str(sign))[0] for sign in (1, -1))
    first, second = one.correlation_length(), other.correlation_length(peak=[2, 2], axis=1)
    assert abs(first.value - second.value) < 4 * np.hypot(first.stderr, second.stderr) < 0.2 * first.value
    with pytest.raises(InputError, match="peak must be 2 whole numbers"):
        one.correlation_length(peak=[0.5])


@pytest.mark.parametrize(
    "keys", [{"kind": "potts_lattice", "states": 3}, {"kind": "xy_lattice"}, {"kind": "heisenberg_lattice"}]
)
def test_the_structure_factor_of_unit_vectors_has_mean_one(keys, tmp_path):
    job = {"seed": 1, "model": SPINS | {"shape": [3, 4]} | keys, "store_states": True, "sampler": {"samples": 1024}}
    run = run_here(job, tmp_path)
    assert run.structure_factor().value.mean() == pytest.approx(1, abs=1e-5)
    with pytest.raises(InputError, match="two states"):
        run.overlap()


@pytest.mark.parametrize(
    "sampler", [{"kind": "ais", "samples": 60_000}, {"kind": "smc"}, {"kind": "parallel_tempering", "moves": 200}]
)
def test_the_overlap_matches_a_sum_over_all_pairs(sampler, tmp_path):
    run, _, spins, chances = solved(GLASS, tmp_path, sampler=sampler)
    first, second, fourth = (chances @ np.abs(spins @ spins.T / 9) ** k @ chances for k in (1, 2, 4))
    answers = {"abs_overlap": first, "overlap_squared": second, "overlap_binder": (3 - fourth / second**2) / 2}
    for name, found in run.overlap().items():
        assert abs(found.value - answers.pop(name)) < 4 * found.stderr < 0.08, name
    assert not answers


@pytest.mark.parametrize(
    "keys", [{}, {"kind": "potts_lattice", "states": 3}, {"kind": "xy_lattice"}, {"kind": "heisenberg_lattice"}]
)
def test_a_lattice_is_drawn_in_its_true_shape(keys, tmp_path):
    model = SPINS | {"geometry": "kagome", "shape": [3, 4], "periodic": [True, False]} | keys
    run = run_here({"seed": 1, "model": model, "marginals": True, "sampler": {"samples": 1024}}, tmp_path)
    tiles = run.plot.profile(ax=Figure().add_subplot()).collections[0].get_paths()
    centres = np.array([tile.vertices[:6].mean(axis=0) for tile in tiles])
    assert centres[:, ::-1] == pytest.approx(run._contents.grid.positions())


def test_bonds_round_the_back_are_drawn_short(tmp_path):
    model = SPINS | {"geometry": "honeycomb", "shape": [3, 4], "field": 0.1}
    run = run_here({"seed": 1, "model": model, "group": "spin_flip", "sampler": {"samples": 1024}}, tmp_path)
    segments = np.array(run.plot.bonds(ax=Figure().add_subplot()).collections[0].get_segments())
    assert np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) == pytest.approx(np.full(36, 3**-0.5))


def test_a_scan_of_seeds_gives_the_disorder_average(tmp_path):
    """On an open chain a bond of strength J has the energy -J tanh(beta J), and half are missing."""
    model = {"kind": "ising_lattice", "shape": [33], "coupling": {"kind": "diluted"}}
    job = {"seed": 1, "model": model, "group": "none", "sampler": {"kind": "ais", "samples": 1024}}
    scan = run_here(job | {"scan": {"model.beta": [0.3, 0.6], "model.coupling.seed": list(range(12))}}, tmp_path)
    table = scan.average().query("estimate == 'energy'")
    bond = np.tanh(table["model.beta"].to_numpy()) / 33
    assert (np.abs(table.value + 16 * bond) < 4 * table.stderr).all() and (table.realisations == 12).all()
    assert table.stderr.to_numpy() == pytest.approx(bond * np.sqrt(8 / 12), rel=0.5)
    ax = scan.plot("energy", ax=Figure().add_subplot())
    assert ax.get_xlabel() == "model.beta" and len(ax.containers) == 1
    with pytest.raises(InputError, match="not a key of this scan"):
        scan.average("model.seed")
