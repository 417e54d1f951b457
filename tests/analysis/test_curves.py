"""Curves and reweighting match exact answers wherever they are trusted, and say where they are not."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import sym_dist
from sym_dist.errors import InputError
from tests.analysis.test_thermal import TORUS
from tests.analysis.thermal import by_enumeration, by_kaufman
from tests.engine.jobs import run_here

SAMPLERS = {
    "ais": {"kind": "ais", "samples": 8192},
    "smc": {"kind": "smc", "samples": 16384},
    "parallel_tempering": {"kind": "parallel_tempering", "chains": 512, "moves": 200},
    "simulated_tempering": {"kind": "simulated_tempering", "chains": 512, "moves": 1000},
}


def scores(table, answers, keys=("beta",)):
    """In standard errors, for each row whose answer is known. `answers` is given the keys of a point."""
    found = []
    for values, rows in table.groupby(list(keys)):
        exact = answers(**dict(zip(keys, values, strict=True)))
        found += [(row.value - exact[row.estimate]) / row.stderr for row in rows.itertuples() if row.estimate in exact]
    return np.abs(found)


def on_torus(**keys):
    found = by_enumeration(TORUS | keys)
    return found | {"log_z_change": found["log_z"] - by_enumeration(TORUS)["log_z"]}


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_every_point_matches_a_sum_over_all_states(sampler, tmp_path):
    run = run_here({"seed": 1, "model": TORUS, "sampler": SAMPLERS[sampler], "curve": [0.4, 0.013, 0.25]}, tmp_path)
    table = run.curve()
    assert table.trusted.all() and list(table.beta.unique()) == [0.013, 0.25, 0.4]
    assert len(found := scores(table, on_torus)) == 3 * 11 and found.max() < 4
    assert table.query("estimate == 'log_z'").stderr.max() < 0.03
    last = table.query("beta == 0.4").set_index("estimate").value
    assert last["log_z"] == pytest.approx(run.estimates["log_z"].value)


def test_the_constant_of_a_model_scales_with_beta(tmp_path):
    (tmp_path / "pair.uai").write_text("MARKOV 2 2 2 1 2 0 1 4 20 3 5 40")
    run = run_here(
        {"seed": 1, "model": {"kind": "graph", "path": str(tmp_path / "pair.uai")}, "curve": 4}, tmp_path / "run"
    )
    found = scores(run.curve(), lambda beta: {"log_z": np.log((np.array([20, 3, 5, 40]) ** beta).sum())})
    assert len(found) == 4 and found.max() < 4


@pytest.mark.slow
def test_forty_points_of_a_large_torus_match_kaufman(tmp_path):
    model = {"kind": "ising_lattice", "shape": [32, 32], "periodic": True, "beta": 0.6}
    table = run_here({"seed": 1, "model": model, "curve": 40}, tmp_path).curve()
    found = scores(table, lambda beta: by_kaufman(32, beta))
    assert table.trusted.all() and len(found) == 120 and found.max() < 4


def test_a_hasty_run_is_trusted_only_while_it_is_hot(tmp_path):
    model = {"kind": "ising_lattice", "shape": [12, 12], "periodic": True, "beta": 0.3}
    job = {"seed": 1, "model": model, "curve": 10, "path": {"levels": 6, "schedule": "linear"}}
    run = run_here(job | {"sampler": {"kind": "ais", "samples": 10_000}}, tmp_path)
    del run._contents.tally.sums["probes"]  # what they find would condemn every point, whatever its own weights
    table = run.curve()
    verdicts = table.groupby("beta").trusted.all()
    assert not run.trusted and verdicts.iloc[0] and not verdicts.iloc[-1] and verdicts.is_monotonic_decreasing
    assert scores(table[table.trusted], lambda beta: by_kaufman(12, beta)).max() < 4
    assert "not trusted" in run.plot.curve(ax=Figure().add_subplot()).get_legend_handles_labels()[1]


def test_a_run_that_misses_a_phase_is_trusted_nowhere(tmp_path):
    model = {"kind": "ising_lattice", "shape": [12, 12], "periodic": True, "beta": 0.6}
    job = {"seed": 1, "model": model, "curve": 10, "sampler": "ais", "path": {"levels": 3, "schedule": "linear"}}
    assert not run_here(job, tmp_path).curve().trusted.any()


def test_curves_pool_and_are_reported(tmp_path):
    one, two, other = (
        run_here({"seed": seed, "model": TORUS, "sampler": SAMPLERS["ais"], "curve": curve}, tmp_path / str(seed))
        for seed, curve in enumerate([3, 3, 2])
    )
    assert (one.pool(two).curve().stderr / one.curve().stderr).mean() < 0.8
    assert "heat_capacity ±" in one.report(tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="no curve"):
        one.pool(other).curve()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"curve": [0.5]}, r"above model\.beta"),
        ({"curve": 1000}, "at most 256"),
        ({"curve": 4, "path": "symmetric"}, "needs the temperature path"),
        ({"curve": 4, "sampler": "metropolis"}, "not measured by metropolis"),
        ({"curve": 4, "model": TORUS | {"beta": 0}}, "beta above 0"),
    ],
)
def test_a_curve_that_cannot_be_had_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        sym_dist.check({"model": TORUS} | keys)


@pytest.mark.parametrize("sampler", ["ais", "parallel_tempering"])
def test_reweighting_matches_a_sum_over_all_states(sampler, tmp_path):
    run = run_here({"seed": 1, "model": TORUS, "sampler": SAMPLERS[sampler]}, tmp_path)
    table = run.reweight(beta=[0.35, 0.46], field=[-0.1, 0.02])
    assert table.trusted.all() and table.stderr.max() < 0.05
    assert len(found := scores(table, on_torus, ("beta", "field"))) == 4 * 7 and found.max() < 4
    assert run.reweight().set_index("estimate").value["binder"] == pytest.approx(run.estimates["binder"].value)
    assert "overlap has ended" in run.reweight(beta=0.05).warning[0]
    for keys in ({"beta": 0}, {"beta": []}, {"field": "up"}, {"beta": np.nan}):
        with pytest.raises(InputError, match=" must be "):
            run.reweight(**keys)


def test_a_frozen_run_knows_the_other_mode_but_not_a_hotter_target(tmp_path):
    model = TORUS | {"beta": 1.5, "field": 0.5}
    run = run_here({"seed": 1, "model": model, "sampler": SAMPLERS["ais"]}, tmp_path)
    assert not run.reweight(beta=0.4).trusted.any()
    assert run.reweight(field=-0.5).set_index("estimate").value["magnetization"] == pytest.approx(-1, abs=1e-3)


def test_unit_vectors_are_reweighted_along_their_field(tmp_path):
    model = {"kind": "heisenberg_lattice", "shape": [4], "beta": 1.0, "coupling": 0.0, "field": 0.5}
    table = run_here({"seed": 1, "model": model}, tmp_path).reweight(field=0.8)
    found = scores(table, lambda field: {"magnetization_z": 1 / np.tanh(field) - 1 / field}, ("field",))
    assert table.trusted.all() and len(found) == 1 and found.max() < 4
