"""Each plot draws the numbers that it claims to."""

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from sym_dist import InputError
from sym_dist.groups.pairing import pair_sites
from sym_dist.models.lattice.geometry import sides_field
from tests.analysis.runs import job, run_here


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_modes_shows_the_estimate_and_its_complement(ais, ax):
    found = ais.estimates["p_positive"]
    assert ais.plot.modes(ax=ax) is ax
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([found.value, 1 - found.value])
    whisker = ax.collections[0].get_segments()[0][:, 0]
    assert list(whisker) == pytest.approx([found.value - 2 * found.stderr, found.value + 2 * found.stderr])


def test_histogram_is_a_density(ais, ax):
    density, edges, _ = ais.plot.histogram("log_density", ax=ax).patches[0].get_data()
    assert density @ np.diff(edges) == pytest.approx(1)


def test_convergence_is_the_estimate_of_the_first_chains(runs, ax):
    run = runs("tempered_transitions")
    rows, points = run.samples(), run.plot.convergence("magnetization", ax=ax).lines[0].get_xydata()
    for samples, value in points:
        assert value == pytest.approx(rows.magnetization[rows.chain < samples / 150].mean())
    assert points[-1, 0] == len(rows)


def test_profile_is_the_mean_state_of_the_chosen_rows(ais, ax):
    image = ais.plot.profile("p_positive", ax=ax).images[0].get_array()
    np.testing.assert_allclose(image, ais.mean(ais.states, by="p_positive").loc[True, "value"].to_numpy().reshape(3, 4))


def test_weights_end_at_the_normalised_weights_of_the_first_rows_by_mode(ais, ax):
    rows = ais.samples()
    for bundle, mode in zip(ais.plot.weights(ax=ax).collections, (True, False), strict=True):
        ends = np.array([line[-1] for line in bundle.get_segments()])
        first = rows.head(256).query(f"p_positive == {mode}")
        np.testing.assert_allclose(ends[:, 1], np.log(len(rows) * first["weight"]), atol=1e-5)
        assert set(ends[:, 0]) == {3}


def test_trace_follows_one_chain_of_a_later_shard_or_a_pooled_run(tmp_path):
    sampler = {"kind": "metropolis", "chains": 600, "moves": 60, "thin": 2}
    first, second = (run_here(job(seed=seed) | {"sampler": sampler}, tmp_path / str(seed)) for seed in (1, 2))
    rows = second.samples().query("chain == 550")
    for run, chain in ((second, 550), (first.pool(second), 1150)):
        line, jumps = run.plot.trace(chain=chain, ax=Figure().add_subplot()).lines
        np.testing.assert_array_equal(line.get_xydata().T, [np.arange(2, 61, 2), rows.magnetization])
        np.testing.assert_array_equal(jumps.get_xdata(), 4 + 2 * np.flatnonzero(np.diff(rows.p_positive)))


def test_equilibration_and_swap_rates(runs, ax):
    run = runs("parallel_tempering")
    assert [bar.get_height() for bar in run.plot.swap_rates(ax=ax).patches] == run.summary.diagnostics["swap_rates"]
    *starts, burn_in = run.plot.equilibration(ax=Figure().add_subplot()).lines
    assert burn_in.get_xdata()[0] == run.choices["burn_in"]
    assert [line.get_ydata()[-1] for line in starts] == pytest.approx([run.estimates["log_density"].value] * 2, abs=1)


def test_pictures_of_example_2(tmp_path):
    model = {"kind": "ising_lattice", "shape": [30, 32], "beta": 0.1, "field": {"kind": "sides", "zero_mean": True}}
    plot = run_here(job(model=model), tmp_path, **{"sampler.samples": 1}).plot
    field, partners = sides_field((30, 32), -1, 1, 0, 0, True), pair_sites(30, 32)
    target, reference, bonds, pairing = Figure().subplots(1, 4)
    np.testing.assert_allclose(plot.field(ax=target).images[0].get_array(), field, atol=1e-12)
    averaged = (field - field.ravel()[partners].reshape(30, 32)) / 2
    np.testing.assert_allclose(plot.field("reference", ax=reference).images[0].get_array(), averaged, atol=1e-12)
    assert [len(lines.get_segments()) for lines in plot.bonds(ax=bonds).collections] == [1800, 58, 58]
    links = np.array(plot.pairing(ax=pairing).collections[0].get_segments())
    assert len(links) == 960 and np.abs(links[:, 0] - links[:, 1]).max() < 0.2


def test_a_scan_has_a_curve_for_each_other_value(tmp_path, ax):
    axes = {"model.beta": [0.5, 0.1, 0.3], "sampler.samples": [10, 3000]}
    scan = run_here(job(scan=axes), tmp_path)
    scan.plot("log_density", ax=ax)
    table = scan.estimates
    expected = table[(table["estimate"] == "log_density") & (table["sampler.samples"] == 3000)]
    drawn = {bars.get_label(): bars.lines[0].get_xydata().astype(float) for bars in ax.containers}
    np.testing.assert_allclose(
        drawn["sampler.samples = 3000"], expected[["model.beta", "value"]].sort_values("model.beta")
    )
    assert len(drawn) == 2 and ax.lines[-1].get_label() == "not trusted" and len(ax.lines[-1].get_xdata()) == 3
    with pytest.raises(InputError, match=r"not a key of this scan.*model\.beta"):
        scan.plot("log_density", along="model.bet", ax=ax)


@pytest.mark.parametrize(
    ("name", "draw", "reason"),
    [
        ("ais", lambda plot: plot.trace(), "no Markov chain"),
        ("ais", lambda plot: plot.swap_rates(), "swaps no levels"),
        ("ais", lambda plot: plot.field("base"), "'target' or of the 'reference'"),
        ("ais", lambda plot: plot.convergence("log_z"), "not an estimate"),
        ("ais", lambda plot: plot.profile("magnetization"), "true or false"),
        ("ais", lambda plot: plot.profile(lambda rows: rows.magnetization > 1), "true of no row"),
        ("metropolis", lambda plot: plot.weights(), "has no weights"),
        ("metropolis", lambda plot: plot.trace(chain=64), "chain 64 has no rows"),
        ("graph", lambda plot: plot.pairing(), "ising_lattice"),
        ("potts", lambda plot: plot.bonds(), "ising_lattice"),
        ("potts", lambda plot: plot.equilibration(), "no burn-in"),
        ("xy", lambda plot: plot.modes(), "names no modes"),
    ],
)
def test_a_plot_that_does_not_apply_says_why_and_leaves_no_figure(runs, name, draw, reason):
    matplotlib.use("agg")
    from matplotlib import pyplot

    pyplot.close("all")
    with pytest.raises(InputError, match=reason):
        draw(runs(name).plot)
    assert not pyplot.get_fignums()
