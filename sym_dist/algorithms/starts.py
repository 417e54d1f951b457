"""How chains begin, and the statistics by which their equilibrium is judged."""

from collections.abc import Callable

import numpy as np

from sym_dist.algorithms.anneal import anneal
from sym_dist.arrays import Array, Floats
from sym_dist.interfaces import States
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.context import Context
from sym_dist.runtime.tilt import LEARNT_MODE


def start_chains(context: Context, on_level: Callable[[int], object] = int) -> None:
    """Put `chains` and `chain_log_weights` in the state: draws from the base, annealed if the plan says so.

    That initial anneal ends at the reference, or at the target when the path has no reference.
    """
    state, plan = context.state, context.plan
    if context.counter.tick():
        state["chains"] = context.system.random(context.width, context.rng)
        state["chain_log_weights"] = np.zeros(context.width)
        context.record.count("chains", -(-context.shard.replicas // plan.population))
    if plan.initial_anneal:
        bridge = context.counted(context.system.bridge("base", "reference" if plan.path == "symmetric" else "target"))
        points, steps = plan.initial_anneal.points(), context.counter.steps(plan.initial_anneal.levels)
        anneal(bridge, state["chains"], state["chain_log_weights"], points, context.rng, steps=steps, on_level=on_level)


def order_odd_chains(context: Context) -> None:
    """Restart every other chain from an ordered state. In equilibrium the two halves cannot be told apart."""
    if context.plan.unlike_starts and context.counter.tick():
        ordered = context.system.ordered(context.width, context.rng)
        context.system.copy(context.state["chains"], ordered, context.record.chains % 2 == 1)


def statistics(observed: dict[str, Array]) -> dict[str, Floats]:
    """The observables and their sizes: |M| sees the stripes and domains that M, by symmetry, averages away."""
    observed = {name: values for name, values in observed.items() if not name.startswith(LEARNT_MODE)}
    sizes = {f"|{name}|": np.abs(values) for name, values in observed.items() if values.dtype != bool}
    del sizes["|log_density|"]
    return {name: values.astype(float) for name, values in (observed | sizes).items()}


def invariants(system: ExploredSystem, states: States, width: int) -> dict[str, Floats]:
    """`statistics`, averaged over the orbit. That turns the log density into E_R."""
    images = [statistics(system.observe(system.image(states, np.full(width, k)))) for k in range(system.images)]
    return {name: np.mean([image[name] for image in images], axis=0) for name in images[0]}
