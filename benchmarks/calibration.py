"""How often is a trusted answer wrong? Runs varied jobs with exact answers, from easy to hopeless.

python -m benchmarks.calibration [--jobs 240] [--first 0] [--wide | --lacking]

The models are small Ising lattices; with --wide, those of families.py; with --lacking, those of tests/lacking.py, whose
references lack a mode, under every sampler in turn.
"""

import argparse
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.families import FAMILIES
from sym_dist.job.problem import Problem
from sym_dist.job.source import Source
from sym_dist.models.lattice import geometry
from tests import exact, lacking
from tests.local import run_here

BETAS = [0.2, 0.44, 0.6, 0.8, 1.2, 2.0, 3.0]
MARKOV = ["tempered_transitions", "parallel_tempering", "simulated_tempering", "metropolis"]
EXACT_TO = 1e-6

Answers = Callable[[str], dict[str, float]]
"""The exact values, given the group that the pilot chose."""
Job = tuple[str, str, dict[str, Any], Answers]
"""The family, the kind of settings, the job and its answers."""
Outcome = tuple[str, str, list[float]]
"""The kind of settings, the outcome, and each estimate's error in standard errors."""


def draw_model(rng: Generator, folder: Path) -> tuple[str, dict[str, Any], str, int]:
    """A family's name, a model of it, the group that a user would name, and the width for the transfer matrix."""
    family = rng.choice(["sides", "lopsided", "uniform field", "random field", "spin glass", "small torus", "torus"])
    columns = int(rng.integers(3, 11))
    shape = [columns + int(rng.choice([0, 0, 1, 2, 10])), columns]
    model: dict[str, Any] = {"kind": "ising_lattice", "shape": shape, "beta": float(rng.choice(BETAS))}
    sides = {"kind": "sides", "noise": 0.5, "seed": int(rng.integers(1000)), "zero_mean": bool(rng.integers(2))}
    if family == "sides":
        return family, model | {"field": sides}, "double_flip", columns
    if family == "lopsided":
        return family, model | {"field": sides | {"noise": 2.0, "left_right": -0.3}}, "double_flip", columns
    if family == "uniform field":
        return family, model | {"field": float(rng.choice([0.002, 0.02, 0.2]))}, "spin_flip", columns
    if family == "random field":
        np.save(folder / "field.npy", rng.normal(0, rng.choice([0.1, 0.5, 1.5]), shape))
        return family, model | {"field": {"kind": "file", "path": str(folder / "field.npy")}}, "spin_flip", columns
    if family == "small torus":
        changes = {"shape": [int(rng.integers(2, 6)), 3], "coupling": float(rng.choice([-1, 1])), "field": 0.1}
        return family, model | changes | {"periodic": True}, "spin_flip", 0
    if family == "torus":
        return family, model | {"shape": rng.integers(6, 25, 2).tolist(), "periodic": True}, "spin_flip", 0

    bonds, sites = geometry.bonds(tuple(shape), False), shape[0] * columns
    couplings = rng.normal(size=len(bonds)) if rng.integers(2) else rng.choice([-1.0, 1.0], len(bonds))
    rows = [f"{i},{i},{field}" for i, field in enumerate(rng.normal(0, rng.choice([0.02, 0.3]), sites))]
    rows += [f"{i},{j},{coupling}" for (i, j), coupling in zip(bonds, couplings, strict=True)]
    (folder / "glass.csv").write_text("\n".join(["i,j,weight", *rows]))
    return family, {"kind": "graph", "path": str(folder / "glass.csv"), "beta": model["beta"]}, "spin_flip", columns


def draw_settings(rng: Generator, group: str) -> tuple[str, dict[str, Any]]:
    """Half of the jobs leave everything to the pilot. The others force a method, often a poor one."""
    if rng.integers(2):
        choices: list[dict[str, Any]] = [{}, {"precision": {"log_z": 0.05}}, {"group": group}]
        return "default", choices[rng.integers(3)]
    sampler: dict[str, Any] = {"kind": str(rng.choice(["ais", "ais", "smc", *MARKOV]))}
    symmetric = sampler["kind"] == "metropolis" or rng.integers(3) > 0
    path: dict[str, Any] = {"kind": "symmetric" if symmetric else "temperature"}
    if rng.integers(3):
        path["levels"] = int(rng.choice([1, 2, 4, 16, 64]))
    if sampler["kind"] in MARKOV:
        sampler |= {"chains": int(rng.choice([64, 512])), "moves": int(rng.choice([300, 3000]))}
    else:
        sampler["samples"] = int(rng.choice([300, 3000, 30_000]))
    if not rng.integers(4):
        sampler["burn_in"] = int(rng.choice([3, 30, 300]))
    return "forced", {"group": group if symmetric else "none", "path": path, "sampler": sampler, "budget": 1e11}


def exact_answers(problem: Problem, group_name: str, columns: int) -> dict[str, float]:
    model: Any = problem.model
    spec: Any = problem.job.model
    group = problem.candidates()[group_name]
    if model.sites <= 16:
        return exact.answers(model, group)
    if not columns:
        hotter, colder = (exact.torus_log_z(*spec.shape, spec.beta * (1 + step)) for step in (-1e-5, 1e-5))
        log_z = exact.torus_log_z(*spec.shape, spec.beta)
        return {"log_z": log_z, "log_density": (colder - hotter) / 2e-5, "magnetization": 0.0}
    answers, reference = exact.strip_answers(model, columns), model.orbit_average(group)
    if not np.triu(reference.couplings.toarray(), columns + 1).any():
        answers["log_z_ratio"] = answers["log_z"] - exact.strip_log_z(reference, columns)
    return answers


def ising_job(number: int, folder: Path) -> Job:
    rng = np.random.default_rng(number)
    family, model, group, columns = draw_model(rng, folder)
    settings, parts = draw_settings(rng, group)
    job = {"seed": number, "model": model} | parts
    return family, settings, job, lambda chosen: exact_answers(Problem.load(Source.of(job)), chosen, columns)


def wide_job(number: int, folder: Path) -> Job:
    rng, family = np.random.default_rng(number), FAMILIES[number % len(FAMILIES)]
    case = family(rng, folder)
    settings, parts = draw_settings(rng, case.group)
    if settings == "forced":  # these kernels are slower
        parts["budget"] = 1e9 if case.model["kind"] == "custom" else 1e10
    for_any_group = {name: value for name, value in case.answers.items() if name != "log_z_ratio"}
    job = {"seed": number, "model": case.model} | parts
    return family.__name__, settings, job, lambda chosen: case.answers if chosen == case.group else for_any_group


def lacking_job(number: int, folder: Path) -> Job:
    turn, place = divmod(number, len(lacking.FAMILIES))
    family, sampler = lacking.FAMILIES[place], lacking.SAMPLERS[turn % len(lacking.SAMPLERS)]
    case = family(np.random.default_rng(number), folder)
    job, kept = lacking.job_for(case, sampler, number), turn % 5 == 4
    job |= {"path": "symmetric"} if kept else {}
    return f"{family.__name__} {sampler}", "forced" if kept else "default", job, lambda _: case.answers


def judge(number: int, family: str, settings: str, job: dict[str, Any], answers_for: Answers) -> Outcome:
    started = time.monotonic()
    result = run_here(job)
    answers = answers_for(result.plan.group)
    errors = {
        name: abs(estimate.value - answers[name]) / np.hypot(estimate.stderr or 0, EXACT_TO)
        for name, estimate in result.summary.estimates.items()
        if name in answers
    }
    worst = max(errors.values(), default=0)
    outcome = "untrusted" if not result.summary.trusted else "wrong" if worst > 4 else "right"
    print(number, settings, outcome, family, f"{time.monotonic() - started:.1f} s", f"|z| <= {worst:.1f}", flush=True)
    if outcome == "wrong" or (outcome, settings) == ("untrusted", "default"):
        print("   ", {name: round(float(z), 1) for name, z in errors.items()}, result.summary.warnings, flush=True)
    return settings, outcome, list(errors.values()) if result.summary.trusted else []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=240)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first job")
    parser.add_argument("--wide", action="store_true", help="take models of every kind")
    parser.add_argument("--lacking", action="store_true", help="take models whose references lack a mode")
    options = parser.parse_args()
    draw = lacking_job if options.lacking else wide_job if options.wide else ising_job
    numbers = range(options.first, options.first + options.jobs)
    with tempfile.TemporaryDirectory() as folder:
        results = [judge(number, *draw(number, Path(folder))) for number in numbers]

    counts = Counter((settings, outcome) for settings, outcome, _ in results)
    print("\n| settings | trusted and right | untrusted | trusted but over 4 standard errors off |\n|---|---|---|---|")
    for settings in ("default", "forced"):
        print("|", settings, *(f"| {counts[settings, outcome]}" for outcome in ("right", "untrusted", "wrong")), "|")
    errors = np.array([z for *_, found in results for z in found])
    print(f"\n95% intervals of trusted runs cover {np.mean(errors < 1.96):.1%} of {len(errors)} estimates.")


if __name__ == "__main__":
    main()
