"""Annealing, which every sampler uses somewhere.

Going from level t to level t', a replica's log weight gains E_t'(s) - E_t(s) = (t' - t) gap(s). A sweep at t' then
leaves the weighted replicas a sample of exp E_t', and their mean weight an unbiased estimate of Z_t' / Z_start.
"""

from collections.abc import Callable, Iterable

from numpy.random import Generator

from sym_dist.arrays import Floats
from sym_dist.interfaces import States
from sym_dist.runtime.bridge import Bridge


def anneal(
    bridge: Bridge,
    states: States,
    log_weights: Floats,
    schedule: Floats,
    rng: Generator,
    *,
    steps: Iterable[int] | None = None,
    on_level: Callable[[int], object] = int,
    reverse: bool = False,
) -> None:
    """Carry states and weights along the schedule, in place. There is no sweep at either end.

    `steps` can come from a `StepCounter`. `on_level` is called once the weights have reached a level, before its sweep.
    """
    last = len(schedule) - 1
    for step in range(last) if steps is None else steps:
        before, after = schedule[step], schedule[step + 1]
        log_weights += (after - before) * bridge.gap(states)
        on_level(step + 1)
        if step + 1 < last:
            bridge.sweep(states, after, rng, 1, reverse)
