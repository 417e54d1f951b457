"""Each sampler with one plausible slip. The comparison with exact answers must catch every one."""

import numpy as np
import pytest

from sym_dist.algorithms import resampling, transitions
from sym_dist.runtime.context import Context
from sym_dist.samplers import ais
from tests.local import follow
from tests.samplers.test_exact_answers import ANSWERS, plan_for, system


def weigh_after_the_sweep(bridge, states, log_weights, schedule, rng, *, steps=None, on_level=int, reverse=False):
    for step in range(len(schedule) - 1) if steps is None else steps:
        bridge.sweep(states, schedule[step + 1], rng, 1, reverse)
        log_weights += (schedule[step + 1] - schedule[step]) * bridge.gap(states)
        on_level(step + 1)


def resample_evenly(weights, rng, systematic=resampling._systematic_parents):
    return systematic(np.sqrt(weights), rng)


def accept_at_half_strength(context, gains, losses, accept=Context.accept):
    return accept(context, gains / 2, losses / 2)


TWINS = {
    "ais": ("ais", "symmetric", ais, "anneal", weigh_after_the_sweep),
    "smc": ("smc", "temperature", ais, "anneal", weigh_after_the_sweep),
    "the resampler": ("smc", "temperature", resampling, "_systematic_parents", resample_evenly),
    "tempered_transitions": ("tempered_transitions", "symmetric", transitions, "anneal", weigh_after_the_sweep),
    "parallel_tempering": ("parallel_tempering", "symmetric", Context, "accept", accept_at_half_strength),
    "simulated_tempering": ("simulated_tempering", "symmetric", Context, "accept", accept_at_half_strength),
    "metropolis": ("metropolis", "symmetric", Context, "accept", accept_at_half_strength),
}


@pytest.mark.parametrize("name", TWINS)
def test_the_sampler_passes_and_its_broken_twin_fails(name, monkeypatch):
    sampler, path, *slip = TWINS[name]
    plan = plan_for(sampler, path, size=5, levels=3)

    def worst():
        result = follow(system(), plan)
        return max(result.z(name, ANSWERS[name]) for name in result.summary.estimates)

    assert worst() < 4
    monkeypatch.setattr(*slip)
    assert worst() > 8
