"""Code as people write it runs: with floors, with NaN in far tails, with SciPy, and where Numba cannot follow."""

import math

import numpy as np
import pytest
from scipy import special, stats

from sym_dist import InputError
from sym_dist.kernels import blends
from sym_dist.kernels.callbacks import Compiled, compile_lazily
from sym_dist.kernels.special import FUNCTIONS
from tests.continuous import exact
from tests.continuous.jobs import custom, load, system_of, z_scores
from tests.local import assert_right, run_here

SMALL = {"sampler": {"samples": 2048}}


@pytest.mark.parametrize("floor", [-1e300, -1e10, -99999.0])
def test_a_huge_negative_number_is_minus_infinity(floor):
    def beta(x):
        return 7 * np.log(x[0]) + 3 * np.log(1 - x[0]) if 0 < x[0] < 1 else floor

    result = run_here(custom(beta, 1) | SMALL)
    assert_right(result, {"log_z": special.betaln(8, 4), "x_0": 2 / 3})
    assert "is read as minus infinity" in result.plan.notes[0]


def test_a_plateau_with_mass_is_no_floor():
    with pytest.raises(InputError, match="finite integral"):
        run_here(custom(lambda x: max(-(x[0] ** 2), -3.0), 1))


def test_nan_beyond_all_the_mass_is_no_fault():
    def logistic(x):
        y, p = np.array([0.0, 1.0]), 1 / (1 + np.exp(-4 * x[0]))
        return np.sum(y * np.log(p) + (1 - y) * np.log(1 - p))

    assert_right(run_here(custom(logistic, 1) | SMALL), {"log_z": math.log(1 / 4), "x_0": 0})


def test_nan_that_cuts_into_the_mass_is_a_fault():
    with pytest.raises(InputError, match="gave NaN"):
        run_here(custom(lambda x: -(x[0] ** 2) / 2 if x[0] < 2.5 else np.nan, 1))


def test_log_z_comes_with_a_symmetry_too():
    result = run_here(custom(lambda x: -((abs(x[0]) - 6) ** 2) / 2, 1, "sign_flip") | SMALL)
    assert result.plan.path == "symmetric"
    assert_right(result, {"log_z": math.log(2 * math.sqrt(2 * math.pi)), "x_0": 0})


def test_scouts_find_every_mode_of_an_egg_box_far_from_the_origin():
    def egg_box(x):
        return (2 + np.cos(x[0] / 2) * np.cos(x[1] / 2)) ** 5 if x.min() >= 0 and x.max() <= 10 * np.pi else -np.inf

    modes = system_of(custom(egg_box, 2)).system._found.modes
    assert len({tuple(np.round(mode.points[0] / (2 * np.pi))) for mode in modes}) == 18


def compiled_values(function, points):
    compiled = Compiled(compile_lazily(function))
    return blends.fill(points, compiled.address, np.size(function(points[0])))


def test_special_functions_compile_for_numbers_and_arrays():
    def mixed(x):
        numbers = [special.gammaln(3), special.logsumexp(x), special.betainc(x[0], 2, x[1]), special.digamma(x[0])]
        return np.concatenate((np.array(numbers), special.xlogy(0, x), special.expit(x), special.softmax(x)))

    points = np.random.default_rng(0).random((5, 3))
    np.testing.assert_allclose(compiled_values(mixed, points), [mixed(x) for x in points], rtol=1e-12)


@pytest.mark.slow
def test_every_listed_special_function_gives_scipys_values():
    calls = [
        f"special.{name}({', '.join(f'x[{i}]' for i in range(count))})"
        for count, names in FUNCTIONS.items()
        for name in names.split()
    ]
    every, points = eval(f"lambda x: np.array([{', '.join(calls)}])"), np.random.default_rng(0).random((5, 3))
    np.testing.assert_allclose(compiled_values(every, points), [every(x) for x in points], rtol=1e-12)


def uncompilable(x):
    return math.fsum([-(x[0] ** 2) / 2, x[0]])


def test_code_that_numba_cannot_compile_runs_with_a_note():
    result = run_here(custom(uncompilable, 1) | {"sampler": {"samples": 1024}, "budget": 2e5})
    assert_right(result, {"log_z": 0.5 + math.log(2 * math.pi) / 2, "x_0": 1})
    assert "uncompilable runs as plain Python" in result.plan.notes[0]
    assert "fsum" in result.plan.notes[0]


def test_the_guessed_cost_follows_the_work_and_not_a_clock():
    def cost(function, **keys):
        return load(custom(function, 1, **keys)).model.make_program().nanoseconds("log_density", np.ones(1))

    def heavy(x):
        return sum(stats.norm.logpdf(x[0]) for _ in range(30))

    assert cost(heavy) == cost(heavy) > 50 * cost(uncompilable)
    assert cost(uncompilable, seconds_per_call=0.004) == 4e6


def test_ctrl_c_in_plain_python_is_not_swallowed():
    def interrupted(x):
        math.fsum([])
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_here(custom(interrupted, 1))


@pytest.mark.slow
def test_a_batched_density_runs_on_the_symmetric_path():
    def wells(x):
        return np.logaddexp(stats.norm.logpdf(x[:, 0], -5), stats.norm.logpdf(x[:, 0], 5) + math.log(3))

    result = run_here(custom(wells, 1, "sign_flip", batched=True) | SMALL | {"budget": 2e6})
    assert_right(result, {"log_z": math.log(4), "x_0": 2.5})


@pytest.mark.parametrize("ends", [("base", "reference"), ("reference", "target")], ids="-".join)
def test_batches_give_the_kernels_gaps_and_moves(ends):
    one = system_of(custom(exact.well, 2, "sign_flip"))
    many = system_of(custom(lambda x: exact.well(x.T), 2, "sign_flip", batched=True))
    many.system._density._rest, many.system._density.base = one.system._density._rest, one.system._density.base
    many.system.lines, rng = one.system.lines, np.random.default_rng(0)
    start, t = one.random(2**14, rng), np.tile([0.2, 0.9], 2**13)
    np.testing.assert_allclose(many.bridge(*ends).gap(start), one.bridge(*ends).gap(start), atol=1e-9)
    moved = [start.copy(), start.copy()]
    for system, states in zip((one, many), moved, strict=True):
        system.bridge(*ends).sweep(states, t, rng, reverse=True)
    first, second = (np.tanh([*states.T**2, *(states * start).T]) for states in moved)
    assert z_scores(first - second).max() < 4


def test_a_batched_density_must_give_a_number_for_each_point():
    with pytest.raises(InputError, match=r"gave the shape \(\) for \d+ points"):
        run_here(custom(lambda x: -np.sum(x**2), 2, batched=True))
