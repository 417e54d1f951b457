"""The split of a run into shards, which depends on its plan and its rounds and on nothing else."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sym_dist.runtime.plan import FITTED, Plan

SHARDS_WANTED = 32
NARROWEST, WIDEST = 64, 4096
BATCH_BYTES = 2**27


@dataclass(frozen=True)
class Shard:
    """One batch of independent chains, from their start to their last row."""

    number: int
    first_chain: int
    replicas: int
    samples: int = 0
    """Rows to make, for AIS and SMC."""
    moves: int = 0
    """Moves of each chain, for the other samplers."""
    extra_burn_in: int = 0
    probes: int = 0


def split(plan: Plan, rounds: Sequence[int], moves: int) -> list[Shard]:
    """The shards of a run that grew through the totals in `rounds`. A further round only appends shards."""
    shards: list[Shard] = []
    chain, done, probed = 0, 0, 0
    for total in rounds:
        left = total - done
        most = _width(plan, _divide_up(left, plan.samples_per_chain)) * plan.samples_per_chain
        while left > 0:
            count = min(left, most)
            replicas = _divide_up(count, plan.samples_per_chain)
            samples, length = (count, 0) if plan.weighted else (0, moves)
            probes = _probes(plan, total - left + count) - probed
            shards.append(Shard(len(shards), chain, replicas, samples, length, extra_burn_in(plan, total), probes))
            probed += probes
            chain += _divide_up(replicas, plan.population)
            left -= count
        done = total
    return shards


def extra_burn_in(plan: Plan, count: float) -> int:
    """A run that has grown has smaller errors, so its new chains wait until their bias is as much smaller."""
    return math.ceil(plan.relaxation_time * math.log(max(count / plan.count, 1)) / 2)


def sweeps_per_move(plan: Plan) -> float:
    """Sweeps of one chain in an average move of a Markov chain sampler."""
    leg = 2 * plan.second.cooling.levels / plan.second.leg_interval if plan.has_second_leg else 0
    if plan.traits.replica_per_level:
        return leg + plan.schedule.levels + (plan.path == "symmetric")
    return leg + 1 + plan.jump_probability * (2 * plan.schedule.levels - 3)


def site_updates(plan: Plan, count: int, moves: int) -> float:
    """About how much work `count` samples, or `count` chains of `moves` moves, will be."""
    start, second = plan.initial_anneal.levels if plan.initial_anneal else 0, plan.second_path
    if plan.weighted:
        chains, least = _divide_up(count, plan.samples_per_chain), 1 / plan.facts.sites if plan.group == FITTED else 1
        waits = _divide_up(plan.samples_per_chain - (second.leg_rows if second else 0), plan.facts.images) - 1
        sweeps: float = chains * (start + plan.burn_in + waits * plan.thin) + count * max(
            plan.schedule.levels - 1, least
        )
        sweeps += chains * second.leg_rows * second.cooling.levels if second else 0
    else:
        sweeps = count * (start + (plan.burn_in + moves) * sweeps_per_move(plan))
        sweeps += count * (moves // plan.thin // second.rows_per_look) * second.way_back.levels if second else 0
    if second:
        sweeps += _probes(plan, count) * (second.cooling.levels + second.rest + second.way_back.levels)
    return sweeps * plan.facts.sites


def padded(count: int, lanes: int) -> int:
    return _divide_up(count, lanes) * lanes


def _probes(plan: Plan, count: int) -> int:
    """How many come with the first `count` samples or chains."""
    if not (second := plan.second_path):
        return 0
    due = second.probes * min(count / plan.count, 1) + second.probes_per_replica * count / plan.samples_per_chain
    return padded(math.ceil(due), plan.facts.lanes)


def _width(plan: Plan, replicas: int) -> int:
    """Wide batches spread Python's overhead, narrow ones spread over more workers."""
    copies = plan.schedule.levels + 1 if plan.traits.ladder else 2
    widest = min(WIDEST, BATCH_BYTES // (copies * plan.facts.replica_bytes))
    lanes = plan.facts.lanes
    width = max(min(max(replicas // SHARDS_WANTED, NARROWEST), widest) // lanes, 1) * lanes
    return max(width // plan.population, 1) * plan.population


def _divide_up(count: int, by: int) -> int:
    return -(-count // by)
