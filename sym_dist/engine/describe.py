"""A job and a plan in words, for `check` and for the start of a run."""

import json
import textwrap

from sym_dist.analysis.verdict import foreseen
from sym_dist.job.problem import Problem
from sym_dist.runtime.plan import FITTED, Plan
from sym_dist.runtime.shards import site_updates, split


def describe_job(problem: Problem) -> list[str]:
    job = problem.job.model_dump(mode="json")
    model = problem.model.describe()
    lines = [f"model      {job['model']['kind']}: {model[0]}", *(f"           {line}" for line in model[1:])]
    lines += [f"{'' if at else 'inputs':<10} {line}" for at, line in enumerate(describe_inputs(problem))]
    lines += [f"{part:<10} {_part(job[part])}" for part in ("group", "path", "sampler")]
    if problem.job.explorers:
        lines.append(f"explorer   {', '.join(problem.job.explorers)}")
    if job["precision"]:
        lines.append(f"precision  {', '.join(f'{name} to {goal:g}' for name, goal in job['precision'].items())}")
    lines.append(f"seed       {'to be drawn' if job['seed'] is None else job['seed']}")
    derived = problem.model.thermal.estimates if problem.model.thermal else ()
    lines.append(f"estimates  {', '.join([*problem.model.observables, *derived])}")
    return lines


def describe_inputs(problem: Problem) -> list[str]:
    lines = [line for reading in problem.readings for line in reading.lines()]
    return [*lines, *(f"warning: {doubt}" for doubt in problem.doubts())]


def describe_plan(plan: Plan) -> list[str]:
    """The first line says the most."""
    start = f"Chains anneal from beta = 0 in {plan.initial_anneal.levels:,} levels. " if plan.initial_anneal else ""
    if plan.weighted:
        size = f"{plan.count:,} samples, {plan.samples_per_chain:,} to a chain"
        size += f", in populations of {plan.population:,}" if plan.population > 1 else ""
        waits = f"Burn-in of {plan.burn_in:,} sweeps, and {plan.thin:,} between launches."
        start += waits if plan.path == "symmetric" else "Each trajectory starts from an exact draw at beta = 0."
        start = "Each row is an exact draw from the mixture." if plan.group == FITTED else start
    else:
        size = f"{plan.count:,} chains of {plan.moves:,} moves"
        start += f"Burn-in of {plan.burn_in:,} moves, and a row every {plan.thin:,}."
    shards, work = len(split(plan, [plan.count], plan.moves)), site_updates(plan, plan.count, plan.moves)
    return [
        f"{plan.method}: {size}.",
        start,
        f"About {work:.2g} site updates in {shards:,} shard{'s' * (shards > 1)}, with seed {plan.seed}.",
        *[f"Local moves: {', '.join(choice.name for choice in plan.explorers)}."] * (len(plan.explorers) > 1),
        *plan.notes,
        *(f"warning: {warning}" for warning in foreseen(plan, plan.count, plan.moves)),
    ]


def _part(keys: dict[str, object]) -> str:
    shown = {name: _text(value) for name, value in keys.items() if name != "kind" and value is not None}
    details = ", ".join(f"{name} {text}" for name, text in shown.items())
    return f"{keys['kind']}: {details}" if details else str(keys["kind"])


def _text(value: object) -> str:
    return value if isinstance(value, str) else textwrap.shorten(json.dumps(value), 60, placeholder=" ...")
