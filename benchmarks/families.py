"""Families of models beyond the Ising lattice, drawn at random, each with exact answers from `tests`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from sym_dist.models.lattice import geometry
from tests import exact
from tests.continuous.exact import xy_ring
from tests.factors import kinds
from tests.lacking import Case, mixture
from tests.models.enumeration import Factors, load, mean_field

STEP = 1e-5


def _with_energy(log_z: Callable[[float], float]) -> dict[str, float]:
    """`log_z` takes a factor on the log density, whose mean is then the slope at 1."""
    return {"log_z": log_z(1.0), "log_density": (log_z(1 + STEP) - log_z(1 - STEP)) / (2 * STEP)}


def _from_tables(states: list[int], terms: list[tuple[tuple[int, ...], Any]], folder: Path, group: str) -> Case:
    """A UAI file of these log potentials."""
    factors = Factors(states, [(scope, np.exp(table)) for scope, table in terms])
    return Case(factors.job(folder)["model"], group, _with_energy(factors.eliminated_log_z))


def _spin_terms(bonds: Any, couplings: Any, fields: Any) -> list[tuple[tuple[int, ...], Any]]:
    spins = np.array([-1.0, 1.0])
    pairs = [(tuple(bond), size * np.outer(spins, spins)) for bond, size in zip(bonds, couplings, strict=True)]
    return [((site,), field * spins) for site, field in enumerate(fields)] + pairs


def frustrated_grid(rng: Generator, folder: Path) -> Case:
    """Like the Grids of the UAI competitions: uniform couplings of either sign, far stronger than the fields."""
    periodic = bool(rng.integers(2))
    side = int(rng.integers(5, 8) if periodic else rng.integers(8, 15))
    bonds, reach = geometry.bonds((side, side), periodic), rng.choice([1, 2, 5, 10])
    terms = _spin_terms(bonds, rng.uniform(-reach, reach, len(bonds)), rng.uniform(-1, 1, side**2))
    return _from_tables([2] * side**2, terms, folder, "auto")


def two_layers(rng: Generator, folder: Path) -> Case:
    """A restricted Boltzmann machine: each spin of one layer is bonded to all of the other."""
    wide, narrow = int(rng.integers(10, 30)), int(rng.integers(6, 15))
    bonds = [(i, wide + j) for i in range(wide) for j in range(narrow)]
    couplings = rng.normal(rng.choice([0, 0.2]), rng.choice([0.2, 0.5, 1.0]), len(bonds))
    terms = _spin_terms(bonds, couplings, rng.normal(0, rng.choice([0.05, 0.5]), wide + narrow))
    return _from_tables([2] * (wide + narrow), terms, folder, "spin_flip")


def many_states(rng: Generator, folder: Path) -> Case:
    """A band of variables with unequal numbers of states, and tables with no symmetry."""
    count, strength = int(rng.integers(10, 50)), rng.choice([0.5, 1.5, 3.0])
    states = rng.integers(2, 9, count).tolist()
    edges = [(i, j) for j in range(count) for i in range(max(j - 4, 0), j) if rng.random() < 0.7]
    scopes = [(variable,) for variable in range(count)] + edges
    terms = [(scope, rng.normal(0, strength, [states[v] for v in scope])) for scope in scopes]
    return _from_tables(states, terms, folder, "auto")


def factors_with_zeros(rng: Generator, folder: Path) -> Case:
    """Few enough states to list, of which the zeros leave islands. With a group no variable is summed out."""
    states = int(rng.choice([2, 2, 3, 4]))
    count = int(rng.integers(10, 17) / np.log2(states))
    tables, zeros, strength = int(count * rng.uniform(1, 2.5)), rng.choice([0.05, 0.2, 0.4]), rng.choice([0.3, 1, 3])
    factors = kinds.with_zeros(rng, [states] * count, tables, zeros, strength, widest=4)
    log_densities = factors.log_densities()
    log_densities = log_densities[log_densities > -np.inf]
    answers = {"log_z": factors.log_z(), "log_density": softmax(log_densities) @ log_densities}
    model = factors.job(folder)["model"]
    can_permute = load({"model": model}).model.allowed.all()  # zeros may rule out a state of some variable
    return Case(model, "color_permutations" if can_permute else "none", answers)


def diagnosis(rng: Generator, folder: Path) -> Case:
    """Like the Promedus networks of the UAI competitions, and mostly too wide to sum out."""
    factors, log_z = kinds.diagnosis(rng, int(rng.integers(100, 200)), int(rng.integers(6, 10)), 25)
    return Case(factors.job(folder)["model"], "none", {"log_z": log_z})


def potts(rng: Generator, folder: Path) -> Case:
    """From hot, through the transition, to cold. Above 4 states that is of first order."""
    states = int(rng.choice([3, 4, 6, 10]))
    shape = (int(rng.integers(6, 25)), int(np.log(3e4) / np.log(states)))
    beta, coupling = rng.choice([0.7, 1, 1.3, 2]) * np.log(1 + states**0.5), rng.choice([1, 1, 1, -1])
    field = rng.normal(0, rng.choice([0.003, 0.03]), states)
    bonds = [(tuple(bond), np.exp(beta * coupling * np.eye(states))) for bond in geometry.bonds(shape, False)]
    sites = [((site,), np.exp(beta * field)) for site in range(np.prod(shape))]
    answers = _with_energy(Factors([states] * len(sites), sites + bonds).eliminated_log_z)
    model = {"kind": "potts_lattice", "shape": shape, "states": states, "beta": beta, "coupling": coupling}
    return Case(model | {"field": field}, "color_permutations", answers)


def mean_field_potts(rng: Generator, folder: Path) -> Case:
    """A complete graph, near a transition of first order."""
    colours = int(rng.choice([4, 8, 16]))
    sites, past_transition = int(rng.integers(16, 49)), rng.choice([0.8, 0.95, 1.05, 1.2])
    factors = mean_field(sites, colours, past_transition)[0]
    answers = _with_energy(lambda scale: mean_field(sites, colours, scale * past_transition)[1])
    return Case(factors.job(folder)["model"], "color_permutations", answers)


def large_torus(rng: Generator, folder: Path) -> Case:
    shape, beta = (2 * rng.integers(12, 25, 2)).tolist(), float(rng.choice([0.3, 0.42, 0.4407, 0.47, 0.6, 1.0]))
    model = {"kind": "ising_lattice", "shape": shape, "beta": beta, "periodic": True, "coupling": rng.choice([-1, 1])}
    answers = _with_energy(lambda scale: exact.torus_log_z(*shape, scale * beta))
    return Case(model, "spin_flip", answers | {"magnetization": 0.0})


def rotors(rng: Generator, folder: Path) -> Case:
    """A cold ring can wind round the circle, which no rotation undoes."""
    sites, beta = int(rng.integers(4, 49)), float(rng.choice([0.5, 2, 8, 16]))
    field = float(rng.choice([0.003, 0.03, 0.3]))
    model = {"kind": "xy_lattice", "shape": [sites], "periodic": True, "beta": beta, "field": field}
    return Case(model, "rotations", xy_ring(beta, np.tile([beta * field, 0], (sites, 1))))


def _ring_of_wells(x: Any, tilt: float, depth: float, stiffness: float) -> float:
    total = 0.0
    for i in range(len(x)):
        total += tilt * x[i] - depth * (x[i] ** 2 - 1) ** 2 - stiffness * (x[i] - x[i - 1]) ** 2
    return total


def wells(rng: Generator, folder: Path) -> Case:
    """A ring of coupled, tilted double wells."""
    dimension, tilt = int(rng.integers(3, 13)), float(rng.choice([0.02, 0.1, 0.4]))
    depth, stiffness = float(rng.choice([0.5, 2, 6])), float(rng.choice([0.3, 1.5, 4]))
    x, side = np.linspace(-3.5, 3.5, 400, retstep=True)

    def log_z(scale: float, tilt: float = tilt) -> float:
        own = (tilt * x - depth * (x**2 - 1) ** 2) / 2
        transfer = side * np.exp(scale * (own + own[:, None] - stiffness * (x - x[:, None]) ** 2))
        return float(np.log(np.sum(np.linalg.eigvalsh(transfer) ** dimension)))

    answers = _with_energy(log_z) | {"log_z_ratio": log_z(1) - log_z(1, 0)}
    answers["x_0"] = (log_z(1, tilt + STEP) - log_z(1, tilt - STEP)) / (2 * STEP * dimension)
    data = {"tilt": tilt, "depth": depth, "stiffness": stiffness}
    return Case(
        {"kind": "custom", "source": _ring_of_wells, "dimension": dimension, "data": data}, "sign_flip", answers
    )


def mirrored_gaussians(rng: Generator, folder: Path) -> Case:
    """Two far modes that a sign flip aligns well, or badly, on any scale."""
    dimension, scale, flaw = int(rng.integers(1, 9)), 10.0 ** rng.integers(-2, 3), rng.choice([0.05, 0.3, 1.5])
    centre = rng.choice([-1, 1], dimension) * rng.uniform(3, 12, dimension)
    centres = scale * (np.array([centre, -centre]) + rng.normal(0, flaw, (2, dimension)))
    widths = scale * np.exp(rng.normal(0, flaw / 3, (2, dimension)))
    return mixture(centres, widths, rng.normal(0, 1.5, 2), "sign_flip")


def scattered_gaussians(rng: Generator, folder: Path) -> Case:
    """Modes of very unlike widths, with no symmetry. The job lists them in `start`."""
    shape = int(rng.integers(2, 7)), int(rng.integers(1, 11))
    centres = rng.normal(0, rng.choice([1, 5, 30]), shape)
    widths = np.exp(rng.normal(-0.5, 1, (shape[0], 1)) + rng.normal(0, 0.2, shape))
    return mixture(centres, widths, rng.normal(0, 1.5, shape[0]), "auto", start=centres)


FAMILIES = [
    *(frustrated_grid, two_layers, many_states, potts, mean_field_potts, large_torus),
    *(rotors, wells, mirrored_gaussians, scattered_gaussians),
    *(factors_with_zeros, diagnosis),
]
