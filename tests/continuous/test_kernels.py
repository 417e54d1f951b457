"""Both kernels, on exact draws: they keep the distribution, and `reverse` is their time reversal."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

from sym_dist.groups.rotations import Rotations
from sym_dist.models.custom.base import Base
from sym_dist.models.custom.density import TARGET
from sym_dist.models.lattice import geometry
from sym_dist.models.xy.decoder import RotorDecoder
from sym_dist.models.xy.model import XY
from tests.continuous import exact
from tests.continuous.jobs import custom, system_of, z_scores
from tests.local import explored

COUNT = 2**16
ENDS = [("base", "target"), ("base", "reference"), ("reference", "target")]
TWO_LEVELS = np.tile([0.15, 0.9], COUNT // 2)


class Points:
    def __init__(self):
        self.system = system_of(custom(exact.well, 2, "sign_flip"))
        base, (self.x, self.side) = self.system.system._density.base, exact.plane(reach=6.0, cells=1000)
        parts = stats.t.logpdf(self.x.T[:, None], 6, base.centres, base.scales).sum(axis=-1)
        self.logs = {"base": logsumexp(parts, axis=1, b=base.shares)}
        self.logs |= {"target": exact.well(self.x), "reference": (exact.well(self.x) + exact.well(-self.x)) / 2}

    def draw(self, ends, t, rng):
        points = rng.uniform(-0.5, 0.5, (COUNT, 2)) * self.side
        for level in np.unique(t):
            chosen = np.broadcast_to(t, COUNT) == level
            chances = softmax((1 - level) * self.logs[ends[0]] + level * self.logs[ends[1]])
            points[chosen] += self.x.T[rng.choice(len(chances), chosen.sum(), p=chances)]
        return points

    def features(self, states):
        x, y = states.T
        return np.array([x, y, x * x, y * y, x * y, np.abs(x)])


class Rotors:
    model = XY((3,), geometry.bonds((3,), True), 0.9, np.array([[0.8, -0.3], [0, 0], [-0.2, 0.6]]))

    def __init__(self):
        self.system = explored(self.model, Rotations())

    def logs(self, a):
        bonds = 0.9 * np.cos(a - np.roll(a, 1, axis=1)).sum(axis=1)
        fields = np.cos(a) @ self.model.fields[:, 0] + np.sin(a) @ self.model.fields[:, 1]
        return {"base": 0 * bonds, "reference": bonds, "target": bonds + fields}

    def angles(self, states):
        return RotorDecoder({}).unpack(self.system.pack(states))

    def draw(self, ends, t, rng):
        angles, waiting = np.zeros((COUNT, 3)), np.arange(COUNT)
        while len(waiting):
            tried, level = rng.uniform(0, 2 * np.pi, (len(waiting), 3)), np.broadcast_to(t, COUNT)[waiting]
            logs, tops = self.logs(tried), {"base": 0, "reference": 2.7, "target": 4.2}
            below = (1 - level) * (tops[ends[0]] - logs[ends[0]]) + level * (tops[ends[1]] - logs[ends[1]])
            angles[waiting] = tried
            waiting = waiting[rng.standard_exponential(len(waiting)) < below]
        units = (angles / (2 * np.pi) * 2**32).astype(np.uint32)
        return self.system.system._turned(units.reshape(-1, 16, 3).transpose(0, 2, 1), np.zeros(COUNT))

    def features(self, states):
        a = self.angles(states).T
        return np.concatenate([np.cos(a), np.sin(a), np.cos(a - np.roll(a, 1, axis=0))])


@cache
def make(kind):
    return kind()


def drift(case, ends, t, sweep):
    """The largest change that sweeps make to a mean, in standard errors, among the odd replicas and the even."""
    rng = np.random.default_rng(1)
    states = case.draw(ends, t, rng)
    before = case.features(states)
    sweep(states, rng)
    changes = case.features(states) - before
    assert np.mean(changes[0] != 0) > 0.5
    return max(z_scores(changes[:, 0::2]).max(), z_scores(changes[:, 1::2]).max())


@pytest.mark.parametrize("t", [0.4, TWO_LEVELS], ids=["shared", "own"])
@pytest.mark.parametrize("ends", ENDS, ids="-".join)
@pytest.mark.parametrize("kind", [Points, Rotors])
def test_sweeps_keep_the_distribution(kind, ends, t):
    bridge = make(kind).system.bridge(*ends)
    assert drift(make(kind), ends, t, lambda states, rng: bridge.sweep(states, t, rng, 4)) < 4


@pytest.mark.parametrize("kind", [Points, Rotors])
def test_a_kernel_at_a_slightly_wrong_level_fails_that_test(kind):
    bridge = make(kind).system.bridge("base", "target")
    assert drift(make(kind), ENDS[0], 0.4, lambda states, rng: bridge.sweep(states, 0.45, rng, 4)) > 6


def test_slices_whose_widths_depend_on_the_point_fail_that_test():
    density = make(Points).system.system._density

    def sweep(states, rng):
        for _ in range(4):
            density.sweep(states, TARGET[None], np.eye(2), 0.2 * np.abs(states), np.zeros(2), rng)

    assert drift(make(Points), ENDS[0], 1.0, sweep) > 6


@pytest.mark.parametrize("kind", [Points, Rotors])
def test_reverse_is_the_time_reversal_and_a_forward_sweep_is_not(kind):
    case, rng = make(kind), np.random.default_rng(2)

    def products(reverse):
        states = case.draw(ENDS[0], 0.9, rng)
        before = case.features(states)
        case.system.bridge(*ENDS[0]).sweep(states, 0.9, rng, reverse=reverse)
        return before[:, None] * case.features(states)

    forward = products(False)
    assert z_scores(forward - products(True).swapaxes(0, 1)).max() < 4
    assert z_scores(forward - products(False).swapaxes(0, 1)).max() > 6


@pytest.mark.parametrize("ends", ENDS, ids="-".join)
def test_gaps_are_the_differences_of_the_definitions(ends):
    points, rotors = make(Points), make(Rotors)
    gaps = points.system.bridge(*ends).gap(np.ascontiguousarray(points.x.T[::997]))
    np.testing.assert_allclose(gaps, (points.logs[ends[1]] - points.logs[ends[0]])[::997], atol=1e-9)

    states = rotors.system.random(4096, np.random.default_rng(3))
    logs = rotors.logs(rotors.angles(states))
    np.testing.assert_allclose(rotors.system.bridge(*ends).gap(states), logs[ends[1]] - logs[ends[0]], atol=2e-6)


def test_the_reference_of_rotors_is_the_mean_over_rotations():
    system = make(Rotors).system
    states = system.random(64, np.random.default_rng(4))
    turned = [system.observe(system.image(states, np.full(64, k)))["log_density"] for k in range(system.images)]
    np.testing.assert_allclose(system.bridge("base", "reference").gap(states), np.mean(turned, axis=0), atol=2e-6)


def test_rotors_in_one_vector_share_no_randomness():
    system, rng = make(Rotors).system, np.random.default_rng(5)
    states = system.ordered(COUNT, rng)
    system.bridge("base", "target").sweep(states, 1.0, rng)
    moved = system.site_values(states)[:, :2]
    for lanes in (moved[:, 1], moved[:, 0] == 1):  # the steps, and the refusals
        correlations = np.corrcoef(lanes.reshape(-1, 16).T)[np.triu_indices(16, 1)]
        assert np.abs(correlations).max() * np.sqrt(COUNT / 16) < 4


def test_a_base_with_walls_is_normalised_and_drawn_exactly():
    density = make(Points).system.system._density
    centres, scales = np.array([[0.5, 0], [0.1, -1], [0.9, 0.1]]), np.array([[0.5, 0.25], [0.1, 0.3], [0.2, 0.1]])
    base = Base(centres, scales, np.array([0.3, 0.5, 0.2]), np.array([[0.0, -np.inf], [1.0, 0.2]]))
    walled = type(density)(density.program, density.group, base, np.zeros(2), np.inf)
    x, side = exact.plane(reach=8.0, cells=1600)
    chances = np.exp(walled.evaluate(np.ascontiguousarray(x.T), np.array([1.0, 0, 0]))) * side**2
    assert chances.sum() == pytest.approx(1, abs=1e-4)

    def features(x):
        return np.array([x[0], x[1], x[0] < 0, x[0] > 1, x[1] > 0.2])

    draws = base.draw(COUNT, np.random.default_rng(6))
    assert z_scores(features(draws.T) - (features(x) @ chances)[:, None]).max() < 4
