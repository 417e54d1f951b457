"""Every sampler on the Potts model."""

from itertools import permutations

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from sym_dist.errors import InputError
from tests.local import run_here
from tests.models.enumeration import Factors, load

BETA, FIELD = 1.3, [0.15, 0.0, -0.1]
MODEL = {"kind": "potts_lattice", "shape": [2, 4], "states": 3, "beta": BETA, "field": FIELD}
BONDS = [(0, 1), (1, 2), (2, 3), (4, 5), (5, 6), (6, 7), (0, 4), (1, 5), (2, 6), (3, 7)]
TWIN = Factors(
    [3] * 8, [((i,), np.exp(FIELD)) for i in range(8)] + [(bond, np.exp(np.eye(3))) for bond in BONDS], beta=BETA
)


@pytest.fixture(scope="module")
def answers():
    states, energies = TWIN.states, TWIN.log_densities()
    reference = np.mean([TWIN.log_densities(np.array(p)[states]) for p in permutations(range(3))], axis=0)
    counts, chances = (states[:, :, None] == np.arange(3)).sum(axis=1), softmax(energies)
    found = {f"p_majority_{c}": chances @ (counts[:, c] > np.delete(counts, c, axis=1).max(axis=1)) for c in range(3)}
    found |= {"log_z": logsumexp(energies), "log_z_ratio": logsumexp(energies) - logsumexp(reference)}
    sizes, mean, beta = (3 * counts.max(axis=1) / 8 - 1) / 2, chances @ energies, MODEL["beta"]
    found |= {"energy": -mean / (8 * beta), "heat_capacity": chances @ (energies - mean) ** 2 / 8}
    first, second, fourth = (chances @ sizes**power for power in (1, 2, 4))
    found |= {"susceptibility": 8 * beta * (second - first**2), "binder": 1 - fourth / (3 * second**2)}
    return found | {"log_density": mean, "magnetization": first, "abs_magnetization": first}


@pytest.mark.parametrize(
    ("sampler", "path"),
    [
        ({"kind": kind} | size, path)
        for kind, size in [
            ("ais", {"samples": 40_000}),
            ("smc", {"samples": 40_000}),
            ("tempered_transitions", {"moves": 400, "jump_probability": 0.2}),
            ("parallel_tempering", {"moves": 400}),
            ("simulated_tempering", {"moves": 400}),
            ("metropolis", {"moves": 400}),
        ]
        for path in ("symmetric", "temperature")
        if (kind, path) != ("metropolis", "temperature")
    ],
    ids=lambda value: value if isinstance(value, str) else value["kind"],
)
def test_every_sampler_agrees_with_enumeration(answers, sampler, path):
    result = run_here({"seed": 1, "model": MODEL, "group": "color_permutations", "path": path, "sampler": sampler})
    assert result.summary.trusted, result.summary.warnings
    assert result.summary.estimates["p_majority_2"].stderr < 0.004
    for name in result.summary.estimates:
        assert result.z(name, answers[name]) < 4, name


def test_twelve_colours_need_no_list_of_their_permutations():
    field = np.linspace(0, 0.5, 12)
    twin = Factors([12] * 3, [((i,), np.exp(field)) for i in range(3)])
    twin.factors += [(bond, np.exp(3 * np.eye(12))) for bond in [(0, 1), (1, 2)]]
    model = {"kind": "potts_lattice", "shape": [3], "states": 12, "beta": 1, "coupling": 3, "field": field}
    result = run_here({"seed": 1, "model": model, "group": "color_permutations", "precision": {"log_z": 0.01}})
    reference = np.log(12) + 2 * np.log(np.exp(3) + 11) + 3 * field.mean()
    assert result.z("log_z", twin.log_z()) < 4
    assert result.z("log_z_ratio", twin.log_z() - reference) < 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"field": [1, 2]}, "model.field must have a number for each of 3 states"),
        ({"states": 1}, "model.states must be at least 2"),
        ({"shape": [10**5, 10**5]}, "model.shape has 10,000,000,000 sites"),
    ],
)
def test_bad_lattices_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        load({"model": MODEL | change})
