"""Whether a job is the one that a folder holds, and how the run grows if the job asks for more."""

import json
import secrets
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sym_dist.engine.version import versions
from sym_dist.errors import InputError, RunError
from sym_dist.formats.jobs.outline import Keys, dotted
from sym_dist.groups.stored import restore
from sym_dist.interfaces import UNIDENTIFIED, Group
from sym_dist.job.fingerprints import fingerprint
from sym_dist.job.problem import Problem
from sym_dist.runtime.plan import FITTED, OLDEST_STREAMS, STREAMS, Plan
from sym_dist.runtime.shards import split
from sym_dist.spec.inputs import reading_keys
from sym_dist.store.folder import Folder
from sym_dist.store.manifest import Manifest
from sym_dist.store.reader import holds, stored_arrays

SIZES = ("samples", "chains", "moves")
_FREE_TO_CHANGE = [("precision",), ("budget",), *(("sampler", size) for size in SIZES)]


def draw_seed() -> int:
    return secrets.randbits(48)  # a float holds it exactly, so it survives any JSON reader


def draw_id() -> str:
    return secrets.token_hex(8)


def begin(problem: Problem, plan: Plan, point: dict[str, Any], run: str) -> Manifest:
    assert problem.group
    fingerprints = {"model": fingerprint(problem.model.arrays()), "group": fingerprint(problem.group.arrays())}
    if surroundings := problem.model.surroundings():
        fingerprints["surroundings"] = surroundings
    return Manifest(
        id=run,
        job=problem.job.model_dump(mode="json"),
        plan=plan,
        streams=STREAMS,
        versions=versions(),
        fingerprints=fingerprints,
        rounds=(plan.count,),
        moves=plan.moves,
        shards=len(split(plan, [plan.count], plan.moves)),
        point=point,
        doubts=problem.doubts(),
    )


def resume(problem: Problem, manifest: Manifest, folder: Folder) -> tuple[Problem, Manifest]:
    """The problem with the run's seed and group, and the manifest as the job now wants it."""
    if not OLDEST_STREAMS <= manifest.streams <= STREAMS:
        raise InputError(
            f"{folder} was made by sym_dist {manifest.versions['sym_dist']}, whose random streams differ from this "
            "version's. It can still be read. To go on with it, install that version; or choose another --out."
        )
    if problem.job.seed is None:
        problem = problem.with_seed(manifest.plan.seed)
    job = problem.job.model_dump(mode="json")

    def refuse(reason: str) -> InputError:
        return InputError(f"{folder} holds a different job: {reason}. Choose another --out.")

    ignored = [*_FREE_TO_CHANGE, *input_files(problem.job), *reading_keys(problem.job.model)]
    for keys, there, here in _differences(manifest.job, job, ignored):
        raise refuse(f"{dotted(keys)} is {_show(there)} there, and {_show(here)} here")
    if not holds(folder, manifest, "model", problem.model.arrays()):
        raise refuse("its model has other numbers, as when an input file has changed or is read in another way")
    if (surroundings := problem.model.surroundings()).startswith(UNIDENTIFIED):
        raise InputError(
            f"{folder} cannot be resumed: the model uses {surroundings.split()[1]}, which is compiled code or an "
            "object whose content cannot be compared with the run's. Choose another --out, or make it a plain function."
        )
    if manifest.fingerprints.get("surroundings", surroundings) != surroundings:
        raise refuse("something that its code imports or reads has changed")
    group = _learnt_group(problem, manifest, folder) or problem.catalogue().find(manifest.plan.group)
    if group is None or not holds(folder, manifest, "group", group.arrays()):
        raise refuse("its group has other elements")
    for size in SIZES:
        there, here = manifest.job["sampler"].get(size), job["sampler"].get(size)
        if there and here and here < there:
            raise refuse(f"sampler.{size} is {there:,} there, and a run can grow but not shrink to {here:,}")
    for name in job["precision"].keys() - manifest.job["precision"].keys():
        if not _measures(manifest.plan, name):
            raise refuse(f"it was not planned to measure {name}")
    return replace(problem, group=group), _grown(replace(manifest, doubts=problem.doubts()), job)


def with_round(manifest: Manifest, total: int) -> Manifest:
    rounds = (*manifest.rounds, total)
    return replace(manifest, rounds=rounds, shards=len(split(manifest.plan, rounds, manifest.moves)), complete=False)


def completed(manifest: Manifest) -> Manifest:
    """Its rows are the user's from now on, and are never given up."""
    return replace(manifest, plan=replace(manifest.plan, provisional=False), complete=True)


def again(manifest: Manifest, plan: Plan) -> Manifest:
    """At the size that the job asks for, with no shard made."""
    rounds = manifest.rounds[:1] if manifest.job["precision"] else manifest.rounds
    return replace(manifest, id=draw_id(), plan=plan, rounds=rounds, shards=len(split(plan, rounds, manifest.moves)))


def input_files(part: Any, keys: Keys = ()) -> dict[Keys, Path]:
    """The files that a validated job names, by their keys."""
    if isinstance(part, Path):
        return {keys: part}
    if hasattr(type(part), "model_fields"):
        part = dict(part)
    items = part.items() if type(part) is dict else enumerate(part) if isinstance(part, list | tuple) else ()
    return {found: path for key, item in items for found, path in input_files(item, (*keys, key)).items()}


def _learnt_group(problem: Problem, manifest: Manifest, folder: Folder) -> Group | None:
    """A group that was found by sampling is part of the plan, and is not sought again."""
    if dict(problem.job.group)["kind"] in ("auto", "domains"):
        with suppress(RunError):
            return restore(stored_arrays(folder, manifest, "group"))
    return None


def _grown(manifest: Manifest, job: dict[str, Any]) -> Manifest:
    sampler, before = job["sampler"], manifest.job
    moves = max(manifest.moves, sampler.get("moves", 0))
    plan = replace(manifest.plan, budget=job["budget"] or manifest.plan.budget)
    same_goal = (moves, plan.budget, job["precision"]) == (manifest.moves, manifest.plan.budget, before["precision"])
    manifest = replace(manifest, job=job, plan=plan, moves=moves, complete=manifest.complete and same_goal)
    count = sampler.get("samples") or sampler.get("chains") or 0
    if "samples" in sampler and not plan.weighted:  # the pilot chose chains
        count = -(-count // (moves // plan.thin))
    return with_round(manifest, count) if count > manifest.rounds[-1] else manifest


def gives_log_z(plan: Plan) -> bool:
    return _measures(plan, "log_z") or plan.has_second_leg


def _measures(plan: Plan, name: str) -> bool:
    if name == "log_z":
        return plan.wants_log_z or plan.path == "temperature" or (plan.weighted and plan.initial_anneal is not None)
    return name != "log_z_ratio" or (plan.path == "symmetric" and plan.measures_ratio and plan.group != FITTED)


def _differences(there: Any, here: Any, ignored: list[Keys], keys: Keys = ()) -> Iterator[tuple[Keys, Any, Any]]:
    if keys in ignored:
        return
    if isinstance(there, dict) and isinstance(here, dict):
        # A key that only one side has is of another `kind`, which is reported, or of another version of the schema.
        for key in sorted((key for key in here if key in there), key=lambda key: key != "kind"):
            yield from _differences(there[key], here[key], ignored, (*keys, key))
    elif isinstance(there, list) and isinstance(here, list) and len(there) == len(here):
        for index, pair in enumerate(zip(there, here, strict=True)):
            yield from _differences(pair[0], pair[1], ignored, (*keys, index))
    elif there != here:
        yield keys, there, here


def _show(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
