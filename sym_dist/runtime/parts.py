"""Running a shard, a part at a time.

The rows of a shard are a pure function of its plan and its number. Where it is cut into parts changes none of them,
because a checkpoint carries the generator along.
"""

import io
import json
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sym_dist.arrays import Array
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.context import Context
from sym_dist.runtime.plan import Plan, stream
from sym_dist.runtime.shards import Shard
from sym_dist.runtime.steps import Paused, StepCounter
from sym_dist.runtime.tally import Tally


class Sampler(Protocol):
    def sample(self) -> None:
        """Make the rows of the context's shard."""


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
    sampler: Callable[[Context], Sampler],
    system: ExploredSystem,
    plan: Plan,
    shard: Shard,
    checkpoint: bytes | None = None,
    seconds: float = math.inf,
    rows: float = math.inf,
) -> Part:
    """Go on from a checkpoint, or start, until the shard is finished or has used up `seconds` or `rows`."""
    deadline = time.monotonic() + seconds
    context = Context(system, plan, shard, stream(plan.seed, plan.salt, "shard", shard.number))
    done = _restore(context, checkpoint) if checkpoint else 0
    context.counter = StepCounter(done, lambda: context.record.rows >= rows or time.monotonic() >= deadline)
    finished, divergences = True, system.divergences
    try:
        sampler(context).sample()
    except Paused:
        finished = False
    context.record.count("site_updates", context.site_updates)
    if system.divergences > divergences:
        context.record.count("divergences", system.divergences - divergences)
    columns = context.record.finish()
    return Part(columns, context.record.tally, finished, None if finished and plan.weighted else _save(context))


def _save(context: Context) -> bytes:
    progress = json.dumps({"done": context.counter.done, "generator": context.rng.bit_generator.state})
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, progress=progress, **context.state)
    return buffer.getvalue()


def _restore(context: Context, checkpoint: bytes) -> int:
    with np.load(io.BytesIO(checkpoint), allow_pickle=False) as arrays:
        context.state.update(arrays)
    progress = json.loads(context.state.pop("progress").item())
    context.rng.bit_generator.state = progress["generator"]
    return progress["done"]
