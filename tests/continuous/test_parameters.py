"""Named parameters: transforms and Jacobians, relabelling, and results under their own names."""

import math

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from sym_dist import InputError
from sym_dist.kernels.constraints import pull_back
from sym_dist.models.custom.assembly import Assembly
from sym_dist.models.custom.parameters import Variable, permutations
from tests.continuous.jobs import load
from tests.engine.jobs import run_here

SHAPES = st.sampled_from([(2,), (3,), (2, 3), (3, 3)])
BOUNDS = st.sampled_from([(-math.inf, math.inf), (0.5, math.inf), (-math.inf, 2.0), (-1.0, 3.0)])
VARIABLES = st.one_of(
    st.builds(lambda shape, bounds: (shape, (), (), "each", *bounds), SHAPES | st.just(()), BOUNDS),
    st.builds(lambda shape: (shape, (), (), "simplex"), SHAPES),
    st.builds(lambda shape, lower: (shape, (), (), "ordered", lower), SHAPES, st.sampled_from([-math.inf, 1.0])),
)
MODELS = st.lists(VARIABLES, min_size=1, max_size=3).map(lambda all: [Variable(f"v{i}", *v) for i, v in enumerate(all)])
SEEDED = settings(max_examples=40, deadline=None, derandomize=True)


def somewhere(parameters):
    return np.random.default_rng(0).normal(size=sum(parameter.coordinates for parameter in parameters))


def slopes(function, x):
    return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))])


@SEEDED
@given(MODELS)
def test_transforms_have_their_inverses_jacobians_and_gradients(parameters):
    assembly, x = Assembly(parameters, {}), somewhere(parameters)

    def free_values(x):
        named = assembly.named(x)
        return np.concatenate(
            [np.ravel(named[p.name][..., :-1] if p.form == "simplex" else named[p.name]) for p in parameters]
        )

    np.testing.assert_allclose(np.concatenate([p.unconstrain(assembly.named(x)[p.name]) for p in parameters]), x)
    assert assembly.constrain(x[None])[1][0] == pytest.approx(np.linalg.slogdet(slopes(free_values, x))[1], abs=1e-6)
    pulls = np.random.default_rng(1).normal(size=assembly.size)

    def log_density(x):
        values, log_jacobians = assembly.constrain(x[None])
        return values[0] @ pulls + log_jacobians[0]

    np.testing.assert_allclose(pull_back(x, assembly.table, pulls), slopes(log_density, x), atol=1e-6)


@SEEDED
@given(MODELS.filter(lambda parameters: all(p.form != "ordered" for p in parameters)))
def test_a_permutation_relabels_the_values_of_every_parameter_alike(parameters):
    assembly, x = Assembly(parameters, {}), somewhere(parameters)
    image = permutations(parameters, 3, 3).orbits(x[None])[3, 0]
    for parameter in parameters:
        expected = assembly.named(x)[parameter.name]
        for axis in np.flatnonzero(np.array(parameter.shape) == 3):
            expected = expected.take([1, 2, 0], axis)
        np.testing.assert_allclose(assembly.named(image)[parameter.name], expected)


def prior(w, rate, cuts):
    return math.log(2) - rate - cuts @ cuts / 2 - math.log(math.pi)


def likelihood(w, rate, counts):
    return np.sum(counts * np.log(w)) + 2 * np.log(rate)


def squares(w):
    return np.outer(w, w)


def named(**keys):
    parameters = {"w": {"constraint": "simplex", "dims": "kind"}, "rate": "positive"}
    parameters["cuts"] = {"constraint": "ordered", "shape": 2}
    model = {"kind": "custom", "parameters": parameters, "coords": {"kind": ["a", "b", "c"]}}
    model |= {"log_prior": prior, "log_likelihood": likelihood, "data": {"counts": [5.0, 2, 1]}}
    return {"seed": 1, "model": model | keys, "group": "none", "sampler": {"samples": 4096}}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    job = named(observables=[squares], start={"w": [0.5, 0.3, 0.2], "rate": 2, "cuts": [0, 1]})
    return run_here(job | {"store_states": True}, tmp_path_factory.mktemp("named") / "run")


LOG_Z = math.log(4) + special.gammaln([6, 3, 2]).sum() - special.gammaln(11)
ANSWERS = {"log_z": LOG_Z, "w[a]": 6 / 11, "w[c]": 2 / 11, "rate": 3, "cuts[1]": math.pi**-0.5}


def assert_answers(run, answers):
    assert run.trusted, run.summary.warnings
    for name, answer in answers.items():
        assert abs(run.estimates[name].value - answer) < 4 * run.estimates[name].stderr < 0.3, name


def test_results_are_right_and_named(run):
    assert_answers(run, ANSWERS | {"squares[0,1]": 18 / 132})


@pytest.mark.slow
def test_a_dimension_is_permuted_by_name(tmp_path):
    run = run_here(named() | {"group": {"kind": "permute", "dim": "kind"}}, tmp_path)
    assert run.choices["path"] == "symmetric"
    assert_answers(run, ANSWERS)


def test_arviz_gets_arrays_with_their_dims_in_usable_chains(run):
    import arviz_stats

    tree = run.to_arviz(states=True)
    assert tree.posterior["w"].dims == ("chain", "draw", "kind")
    np.testing.assert_allclose(
        tree.posterior["squares"][..., 0, 1], tree.posterior["w"].sel(kind=["a", "b"]).prod("kind")
    )
    table = arviz_stats.summary(tree, round_to="none")
    assert table["r_hat"].max() < 1.03
    assert abs(table.loc["w[a]", "mean"] - 6 / 11) < 4 * table.loc["w[a]", "mcse_mean"]


def test_the_corner_plot_shows_the_weighted_density(run):
    matplotlib.use("agg")
    figure = run.plot.corner(["rate", "cuts"])
    assert [ax.get_xlabel() for ax in figure.axes[-3:]] == ["rate", "cuts[0]", "cuts[1]"]
    heights, edges, _ = figure.axes[0].patches[0].get_data()
    np.testing.assert_allclose(np.cumsum(heights * np.diff(edges)), special.gammainc(3, edges[1:]), atol=0.04)
    with pytest.raises(InputError, match="raet is not an observable"):
        run.plot.corner(["raet"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dimension": 3}, "or else parameters"),
        ({"log_prior": None}, "log_likelihood needs log_prior"),
        ({"coords": None}, "which model.coords lacks"),
        ({"parameters": {"w": "simplex"}}, "needs an axis"),
        ({"parameters": {"w": {"lower": 1, "upper": 0}}}, "must be above 1"),
        ({"parameters": {"weight": "real"}}, "'weight', which is taken"),
        ({"parameters": {"w": {"shape": [10**6, 10**6]}}}, "the most is 2,048"),
        ({"start": {"w": [0.5, 0.3, 0.2], "rate": -1, "cuts": [0, 1]}}, "rate that is not strictly within"),
        ({"start": [0.0] * 5}, "by name"),
    ],
)
def test_faulty_declarations_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        load(named(**keys))


def test_an_ordered_axis_cannot_be_permuted():
    with pytest.raises(InputError, match="choose from kind, 3"):
        load(named() | {"group": {"kind": "permute", "dim": 2}})


def test_a_fault_gives_the_parameters_by_name(tmp_path):
    with pytest.raises(InputError, match=r"(?s)gave NaN .* at w = \[.*rate = .*np.log\(rate - 1\)"):
        run_here(named(log_likelihood=lambda rate: np.log(rate - 1)), tmp_path)
