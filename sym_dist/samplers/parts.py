"""Running a shard, a part at a time.

The rows of a shard are a pure function of its plan and its number. Where it is cut into parts changes none of them,
because a checkpoint carries the generator along.
"""

import io
import json
import math
import time
from dataclasses import dataclass

import numpy as np

from sym_dist.arrays import Array
from sym_dist.samplers.ais import Ais
from sym_dist.samplers.clock import Clock, Paused
from sym_dist.samplers.markov import MarkovSampler
from sym_dist.samplers.metropolis import Metropolis
from sym_dist.samplers.parallel_tempering import ParallelTempering
from sym_dist.samplers.plan import Plan, Sampler, stream
from sym_dist.samplers.shards import Shard
from sym_dist.samplers.simulated_tempering import SimulatedTempering
from sym_dist.samplers.smc import Smc
from sym_dist.samplers.tally import Tally
from sym_dist.samplers.tempered_transitions import TemperedTransitions
from sym_dist.samplers.walk import Walk
from sym_dist.seam import System

MARKOV_SAMPLERS: dict[Sampler, type[MarkovSampler]] = {
    "tempered_transitions": TemperedTransitions,
    "parallel_tempering": ParallelTempering,
    "simulated_tempering": SimulatedTempering,
    "metropolis": Metropolis,
}
SAMPLERS: dict[Sampler, type[Ais | MarkovSampler]] = {"ais": Ais, "smc": Smc, **MARKOV_SAMPLERS}


@dataclass(frozen=True)
class Part:
    columns: dict[str, Array]
    """The new rows; empty if there are none. `state`, if present, is [row, byte]."""
    tally: Tally
    """The sums of this part alone, its `site_updates` among them."""
    finished: bool
    checkpoint: bytes | None
    """Where to go on from. A finished Markov chain has one too, from which more `moves` extend it."""


def run_part(
    system: System,
    plan: Plan,
    shard: Shard,
    checkpoint: bytes | None = None,
    seconds: float = math.inf,
    rows: float = math.inf,
) -> Part:
    """Go on from a checkpoint, or start, until the shard is finished or has used up `seconds` or `rows`."""
    deadline = time.monotonic() + seconds
    walk = Walk(system, plan, shard, stream(plan.seed, plan.salt, "shard", shard.number))
    done = _restore(walk, checkpoint) if checkpoint else 0
    walk.clock = Clock(done, lambda: walk.record.rows >= rows or time.monotonic() >= deadline)
    finished = True
    try:
        SAMPLERS[plan.sampler](walk).sample()
    except Paused:
        finished = False
    walk.record.count("site_updates", walk.site_updates)
    columns = walk.record.finish()
    return Part(columns, walk.record.tally, finished, None if finished and plan.weighted else _save(walk))


def _save(walk: Walk) -> bytes:
    progress = json.dumps({"done": walk.clock.done, "generator": walk.rng.bit_generator.state})
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, progress=progress, **walk.memory)
    return buffer.getvalue()


def _restore(walk: Walk, checkpoint: bytes) -> int:
    with np.load(io.BytesIO(checkpoint), allow_pickle=False) as arrays:
        walk.memory.update(arrays)
    progress = json.loads(walk.memory.pop("progress").item())
    walk.rng.bit_generator.state = progress["generator"]
    return progress["done"]
