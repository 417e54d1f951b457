"""Means, histograms and quantiles, against enumeration and against the summary."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sym_dist import InputError
from sym_dist.analysis import contents, distributions
from tests.analysis.runs import SAMPLERS, job, run_here, truth, worst_z


@pytest.fixture(autouse=True)
def several_batches(monkeypatch):
    monkeypatch.setattr(contents, "BATCH_ROWS", 4001)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_function_has_the_mean_and_error_of_the_summary(runs, sampler):
    run = runs(sampler)
    for name in ("magnetization", "p_positive"):
        assert run.mean(name) == run.estimates[name]
        streamed = run.mean(lambda rows, name=name: rows[name])
        assert streamed.value == pytest.approx(run.estimates[name].value, rel=1e-9)
        assert streamed.stderr == pytest.approx(run.estimates[name].stderr, rel=1e-9)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_means_by_group_match_enumeration(runs, sampler):
    run, (spins, rows) = runs(sampler), truth()
    modes = [rows["weight"] * (rows["p_positive"] == mode) for mode in (False, True)]
    table = run.mean("log_density", by="p_positive")
    assert list(table.index) == [False, True] and table.index.name == "p_positive"
    assert worst_z(table, [np.average(rows["log_density"], weights=weights) for weights in modes]) < 4
    assert table.loc[True, "probability"] == pytest.approx(run.estimates["p_positive"].value)
    profiles = run.mean(run.states, by="p_positive")
    assert worst_z(profiles, np.ravel([np.average(spins, axis=0, weights=weights) for weights in modes])) < 4.5
    assert profiles.loc[True].index.equals(run.states().columns)


def test_errors_are_those_of_chains_and_cover_the_truth(tmp_path):
    """Forty runs' worth of slow chains in one. Errors over rows would be several times too small."""
    sampler = {"kind": "tempered_transitions", "chains": 1000, "moves": 60, "thin": 1, "jump_probability": 0.1}
    run = run_here(job(store_states=False, path={"kind": "temperature", "levels": 16}) | {"sampler": sampler}, tmp_path)
    table, rows = run.mean("magnetization", by=lambda rows: rows.chain % 40), truth()[1]
    z = (table["value"] - rows["weight"] @ rows["magnetization"]) / table["stderr"]
    assert abs(z.std() - stats.t(24).std()) < 4 / np.sqrt(2 * 40)
    assert table["stderr"].min() > 1.5 * run.samples()["magnetization"].std() / np.sqrt(25 * 60)


def test_no_error_bar_comes_from_one_chain(ais, tmp_path):
    table = ais.mean("log_density", by=lambda rows: rows.chain == 7)
    assert np.isnan(table.loc[True, "stderr"]) and table.loc[False, "stderr"] > 0
    single = run_here(job(), tmp_path, **{"sampler.samples": 1})
    assert single.mean(lambda rows: rows.magnetization).stderr is None
    assert single.histogram("magnetization")["stderr"].isna().all()
    assert single.quantiles("magnetization")["stderr"].isna().all()


def test_an_event_never_seen_has_an_error_and_a_tiny_quantity_a_tiny_one(ais):
    never = ais.mean(lambda rows: rows.magnetization > 2)
    assert (never.value, never.stderr) == (0, pytest.approx(ais.summary.diagnostics["unseen_mass"]))
    tiny = ais.mean(lambda rows: 1e-12 * rows.magnetization)
    assert tiny.stderr * 1e15 == pytest.approx(ais.mean(lambda rows: 1e3 * rows.magnetization).stderr, rel=1e-6)


def test_a_mode_whose_weights_underflow_still_has_its_mean(tmp_path):
    model = {"kind": "ising_lattice", "shape": [1, 1], "beta": 50, "field": 10}
    run = run_here(job(model=model, group={"kind": "spin_flip"}), tmp_path, **{"path.levels": 1})
    table = run.mean("magnetization", by="p_positive")
    assert list(table["value"]) == pytest.approx([-1, 1]) and list(table["probability"]) == pytest.approx([0, 1])


def test_keys_of_any_kind_and_values_of_any_shape(ais):
    cut = ais.mean("magnetization", by=lambda rows: pd.cut(rows.magnetization, [-0.5, 0, 1]))
    assert list(cut.index) == [pd.Interval(-0.5, 0.0), pd.Interval(0.0, 1.0)] and cut["probability"].sum() < 1
    named = ais.mean("magnetization", by=lambda rows: np.where(rows.p_positive, "up", "down"))
    assert named.loc["up", "value"] == pytest.approx(cut["value"].iloc[1])
    grid = ais.mean(lambda rows: ais.states(rows).to_numpy().reshape(-1, 3, 4))
    np.testing.assert_allclose(grid["value"].unstack(), ais.site_means()["value"].to_numpy().reshape(3, 4))
    wide = ais.mean(lambda rows: np.tile((ais.states(rows) + 1) / 2, 100))
    np.testing.assert_allclose(wide.iloc[:12], ais.marginals().query("value == 1")[["probability", "stderr"]])


def test_rows_outside_the_support_never_reach_a_function(runs):
    run = runs("custom")
    assert np.isinf(run.samples()["log_weight"]).any()
    found = run.mean(lambda rows: rows.log_density + 0 * rows.log_weight)
    assert found.value == pytest.approx(run.estimates["log_density"].value)


def test_histogram_matches_enumeration_and_keeps_grid_values_apart(ais):
    rows, table = truth()[1], ais.histogram("magnetization")
    np.testing.assert_allclose((table["left"] + table["right"]) / 2, np.linspace(-1, 1, 13), atol=1e-12)
    assert worst_z(table, rows.groupby("magnetization")["weight"].sum(), "probability") < 4
    coarse = ais.histogram("magnetization", 5)
    np.testing.assert_allclose(coarse["probability"], np.append(table["probability"], [0, 0]).reshape(5, 3).sum(axis=1))
    positive = ais.histogram("magnetization", [0.01, 1]).iloc[0]
    assert positive["probability"] == pytest.approx(ais.estimates["p_positive"].value)
    assert positive["stderr"] == pytest.approx(ais.estimates["p_positive"].stderr)


def test_histogram_and_quantiles_are_numpys(ais):
    rows, q = ais.samples(), [0, 0.01, 0.5, 0.77, 1]
    chances, edges = np.histogram(rows["log_density"], 20, weights=rows["weight"])
    np.testing.assert_allclose(ais.histogram("log_density", 20)[["left", "probability"]].T, [edges[:-1], chances])
    expected = np.quantile(rows["log_density"], q, weights=rows["weight"], method="inverted_cdf")
    table = ais.quantiles("log_density", q)
    np.testing.assert_array_equal(table["value"], expected)
    assert list(table["stderr"].isna()) == [True, False, False, False, True]


def test_quantiles_of_a_normal_have_the_right_errors(runs):
    run, q = runs("custom"), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    normal, table = stats.norm(-2, 0.5), run.quantiles("x_1", q)
    assert worst_z(table, normal.ppf(q)) < 4
    below = run.mean(lambda rows: rows.x_1.to_numpy()[:, None] <= normal.ppf(q))
    # The width of a window that holds n effective rows is known to 1 / sqrt(n), and here n is 25 or more.
    np.testing.assert_allclose(table["stderr"], below["stderr"] / normal.pdf(normal.ppf(q)), rtol=3 / np.sqrt(25))


def test_a_sketch_moves_quantiles_by_far_less_than_their_errors(ais, monkeypatch):
    def smooth(rows):
        return rows.log_density + np.sin(rows.chain * 12.0 + rows.draw)

    whole = ais.quantiles(smooth, [0.01, 0.1, 0.5, 0.99])
    monkeypatch.setattr(distributions, "EXACT_VALUES", 2**12)
    monkeypatch.setattr(distributions, "SKETCH_VALUES", 2**12 - 2)
    assert 0 < worst_z(ais.quantiles(smooth, whole.index), whole["value"]) < 0.5


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda run: run.mean("log_z"), "not a column"),
        (lambda run: run.mean(3), "name of a column or a function"),
        (lambda run: run.mean("state"), "Run.states"),
        (lambda run: run.mean(lambda rows: rows.magnetization.mean()), "a value for each row"),
        (lambda run: run.mean(lambda rows: rows.magnetization.where(rows.p_positive)), "NaN"),
        (lambda run: run.mean("draw", by="log_weight"), "groups; round it"),
        (lambda run: run.mean("draw", by=run.states), "one key for each row"),
        (lambda run: run.histogram("draw", [1, 0]), "rising edges"),
        (lambda run: run.histogram("draw", "auto"), "rising edges"),
        (lambda run: run.histogram(run.states), "one number for each row"),
        (lambda run: run.quantiles("draw", 50), "from 0 to 1"),
    ],
)
def test_mistakes_are_named(ais, ask, message, monkeypatch):
    monkeypatch.setattr("sym_dist.analysis.means.MAX_SUMS", 2**20)
    with pytest.raises(InputError, match=message):
        ask(ais)
