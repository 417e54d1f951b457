"""How chains begin, and the statistics by which their equilibrium is judged."""

from collections.abc import Callable

import numpy as np

from sym_dist.arrays import Array, Floats
from sym_dist.samplers.anneal import anneal
from sym_dist.samplers.walk import Walk
from sym_dist.seam import States, System


def start_chains(walk: Walk, on_level: Callable[[int], object] = int) -> None:
    """Put `chains` and `chain_log_weights` in memory: draws from the base, annealed if the plan has an approach.

    The approach ends at the reference, or at the target when the path has no reference.
    """
    memory, plan = walk.memory, walk.plan
    if walk.clock.tick():
        memory["chains"] = walk.system.random(walk.width, walk.rng)
        memory["chain_log_weights"] = np.zeros(walk.width)
        walk.record.count("chains", -(-walk.shard.replicas // plan.population))
    if plan.approach:
        bridge = walk.counted(walk.system.bridge("base", "reference" if plan.path == "symmetric" else "target"))
        points, steps = plan.approach.points(), walk.clock.steps(plan.approach.levels)
        anneal(bridge, memory["chains"], memory["chain_log_weights"], points, walk.rng, steps=steps, on_level=on_level)


def order_odd_chains(walk: Walk) -> None:
    """Restart every other chain from an ordered state. In equilibrium the two halves cannot be told apart."""
    if walk.plan.unlike_starts and walk.clock.tick():
        ordered = walk.system.ordered(walk.width, walk.rng)
        walk.system.copy(walk.memory["chains"], ordered, walk.record.chains % 2 == 1)


def statistics(observed: dict[str, Array]) -> dict[str, Floats]:
    """The observables and their sizes: |M| sees the stripes and domains that M, by symmetry, averages away."""
    sizes = {f"|{name}|": np.abs(values) for name, values in observed.items() if values.dtype != bool}
    del sizes["|log_density|"]
    return {name: values.astype(float) for name, values in (observed | sizes).items()}


def invariants(system: System, states: States, width: int) -> dict[str, Floats]:
    """`statistics`, averaged over the orbit. That turns the log density into E_R."""
    images = [statistics(system.observe(system.image(states, np.full(width, k)))) for k in range(system.images)]
    return {name: np.mean([image[name] for image in images], axis=0) for name in images[0]}
