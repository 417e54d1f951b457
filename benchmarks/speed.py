"""Site updates per second on one core: sym_dist's whole samplers beside the bare sweeps of other Ising engines.

    pip install -e '.[bench]' && python -m benchmarks.speed

Entries take turns for several rounds, and each keeps its best round. With NUMBA_CPU_NAME=haswell and
NUMBA_CPU_FEATURES=+avx2 in the environment, sym_dist's rates are those of AVX2.
"""

import os

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[_threads] = "1"

import argparse
import time
from collections.abc import Callable
from dataclasses import replace

import dimod
import mcising
import numpy as np
import openjij
import peapods
from dwave.samplers import SimulatedAnnealingSampler

from sym_dist.groups.finite import flip_with
from sym_dist.groups.pairing import pair_sites
from sym_dist.models.ising.model import Ising
from sym_dist.models.lattice import geometry
from sym_dist.runtime.plan import Facts, PathKind, Plan
from sym_dist.runtime.schedule import Schedule
from sym_dist.runtime.shards import Shard
from sym_dist.runtime.traits import Traits
from tests.local import explored, run_part

BETA, LEVELS, SITES = 0.8, 64, 32 * 32

Entry = Callable[[], float]
"""Does some work, and returns the site updates in it."""


def paper_model(shape: tuple[int, int], noise: float, zero_mean: bool = False) -> Ising:
    field = geometry.sides_field(shape, -1, 1, noise, 18, zero_mean)
    return Ising.from_bonds(geometry.bonds(shape, False), BETA, BETA * field.ravel())


def gaussian_model() -> Ising:
    rng, bonds = np.random.default_rng(1), geometry.bonds((32, 32), False)
    return Ising.from_bonds(bonds, BETA * rng.normal(size=len(bonds)), BETA * rng.normal(size=SITES))


def ours(model: Ising, partners: np.ndarray, path: PathKind = "symmetric", chains: bool = False) -> Entry:
    """A shard with its weights, observables and sums. It has no burn-in, whose bare sweeps would flatter the rate."""
    system = explored(model, flip_with(partners))
    facts = Facts(system.sites, system.lanes, system.images, system.log_z_base, False, 1.0, 0)
    plan = Plan(1, 0, facts, "", "ais", Traits(weighted=True), path, Schedule(LEVELS), count=0, thin=0)
    shard = Shard(0, 0, 1024, samples=1024 * max(64 * SITES // system.sites, 2))
    if chains:
        plan = replace(
            plan, sampler="tempered_transitions", traits=Traits(transitions=True), jump_probability=0.01, thin=24
        )
        shard = Shard(0, 0, 1024, moves=2000)
    return lambda: run_part(system, plan, shard).tally.total("site_updates")


def counting(sweeps: int, run: Callable[[int], object]) -> Entry:
    def entry() -> float:
        run(sweeps)
        return sweeps * SITES

    return entry


def annealers(model: Ising) -> dict[str, Entry]:
    """dwave-samplers and OpenJij take any graph. Each gets one long read at a fixed beta, so set-up does not count."""
    bqm = dimod.BinaryQuadraticModel(-model.fields, -np.triu(model.couplings.toarray()), 0.0, "SPIN")

    def dwave(rule: str) -> Entry:
        options = {"beta_range": (1, 1), "num_reads": 1, "seed": 1, "proposal_acceptance_criteria": rule}
        return counting(20_000, lambda n: SimulatedAnnealingSampler().sample(bqm, num_sweeps=n, **options))

    jij = counting(30_000, lambda n: openjij.SASampler().sample(bqm, schedule=[[1.0, n]], sparse=True, seed=1))
    return {"dwave-samplers, Gibbs": dwave("Gibbs"), "dwave-samplers, Metropolis": dwave("Metropolis"), "OpenJij": jij}


def peapods_torus(couplings: str) -> Entry:
    """peapods has no fields and no open sides. Its warm-up sweeps measure nothing, so nearly all are warm-up."""
    model = peapods.Ising((32, 32), couplings=couplings, temperatures=np.array([1 / BETA]))
    return counting(20_000, lambda n: model.sample(n, warmup_ratio=0.999))


def mcising_torus() -> Entry:
    """mcising has one coupling and one field, on a torus."""
    model = mcising._core.IsingSimulation(32, 1.0, 0.0, 0.0, 0.0, 1)
    return counting(40_000, lambda n: model.sweep(n, temperature=1 / BETA))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    example_1, gaussian = paper_model((32, 32), 0.5), gaussian_model()
    entries = {
        "AIS, Example 1": ours(example_1, pair_sites(32, 32)),
        "mcising, uniform torus": mcising_torus(),
        "AIS, Example 2": ours(paper_model((30, 32), 0, zero_mean=True), pair_sites(30, 32)),
        "TT, Example 1": ours(example_1, pair_sites(32, 32), chains=True),
        "AIS, Example 1 at 256 x 256": ours(paper_model((256, 256), 0.5), pair_sites(256, 256)),
        "AIS, Gaussian, spin flip": ours(gaussian, np.arange(SITES)),
        "AIS, Gaussian, temperature path": ours(gaussian, np.arange(SITES), "temperature"),
        **{f"{name}, Gaussian": entry for name, entry in annealers(gaussian).items()},
        **{f"{name}, Example 1": entry for name, entry in annealers(example_1).items()},
        "peapods, uniform torus": peapods_torus("ferro"),
        "peapods, Gaussian torus": peapods_torus("gaussian"),
    }
    rates = dict.fromkeys(entries, 0.0)
    for _ in range(rounds):
        for name, entry in entries.items():
            started = time.perf_counter()
            rates[name] = max(rates[name], entry() / (time.perf_counter() - started))

    print("| | site updates per ns |\n|---|---|")
    print(*(f"| {name} | {rate / 1e9:.3g} |" for name, rate in rates.items()), sep="\n")
    print("\n| | against | ratio |\n|---|---|---|")
    for name, other in (
        ("AIS, Example 1", "mcising, uniform torus"),
        ("AIS, Example 2", "mcising, uniform torus"),
        ("AIS, Gaussian, spin flip", "dwave-samplers, Gibbs, Gaussian"),
        ("AIS, Gaussian, temperature path", "dwave-samplers, Gibbs, Gaussian"),
        ("AIS, Example 1 at 256 x 256", "AIS, Example 1"),
        ("TT, Example 1", "AIS, Example 1"),
    ):
        print(f"| {name} | {other} | {rates[name] / rates[other]:.3g} |")


if __name__ == "__main__":
    main()
