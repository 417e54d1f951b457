"""One call of `run`: check the job and the folder, claim the folder, and drive every point to its end."""

import asyncio
import contextlib
import hashlib
import json
import shlex
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, replace

from sym_dist.engine import addresses, ray_job, resume
from sym_dist.engine.context import RunContext
from sym_dist.engine.describe import describe_inputs
from sym_dist.engine.driver import drive
from sym_dist.engine.loop import Caller
from sym_dist.engine.piloting import run_pilot, run_whole_pilot
from sym_dist.engine.pool import Slots
from sym_dist.engine.progress import Progress
from sym_dist.errors import InputError, RunError
from sym_dist.interfaces import Group
from sym_dist.job.fingerprints import coarse_fingerprint
from sym_dist.job.problem import Problem
from sym_dist.job.scan import Point
from sym_dist.runtime.plan import STREAMS
from sym_dist.store.claim import Claim
from sym_dist.store.folder import Folder
from sym_dist.store.manifest import Manifest
from sym_dist.store.opening import open_folder
from sym_dist.store.retry import Retry
from sym_dist.store.scan_index import ScanIndex
from sym_dist.store.trials import SavedTrials
from sym_dist.store.writer import Writer

TOTALS_SECONDS = 120.0
"""Between updates of the totals, which keep a long run quick to read while it goes on."""


@dataclass(frozen=True)
class _Stand:
    """Where one point stands, in its own folder."""

    folder: Folder
    problem: Problem
    manifest: Manifest | None


def run_points(
    points: list[Point], out: Folder | None, workers: int | None, address: str | None, shown: bool
) -> Folder:
    # A scan may have more models than memory holds, so they are checked now and built again in their turn.
    first = points[0].load()
    for point in points[1:]:
        point.load()
    folder = out or _default_folder(points, first)
    ray_job.refuse_vanishing(folder)
    if address:
        addresses.check_head(address)
    progress = Progress(shown, len(points))
    for line in describe_inputs(first):
        progress.tell(line)
    retry = Retry(progress.tell)
    with Claim(retrying := replace(folder, retry=retry)) as claim, contextlib.closing(progress):
        caller = Caller()
        context = RunContext(retrying, claim, progress, caller, workers, address)
        if points[0].values:
            work = _drive_scan(context, points, _index_scan(folder, points))
        else:
            work = _drive_point(context, _stand(retrying, first, resume.draw_seed()))
        progress.tell(f"{ray_job.ACCEPTED}{folder}")
        hint = f"Finished parts are kept. To resume, run the same job with --out {shlex.quote(str(folder))}"
        try:
            caller.run(work, retry.end)
        except (KeyboardInterrupt, RunError) as error:
            error.add_note(hint)
            raise
        finally:
            context.close()
    return folder


def _stand(folder: Folder, problem: Problem, spare_seed: int) -> _Stand:
    found = open_folder(folder)
    if found is None:
        if problem.job.seed is None:
            problem = problem.with_seed(SavedTrials(folder).seed() or spare_seed)
        return _Stand(folder, problem, None)
    if isinstance(found, ScanIndex):
        raise InputError(f"{folder} holds a different job: a scan. Choose another --out.")
    return _Stand(folder, *resume.resume(problem, found, folder))


async def _drive_point(context: RunContext, stand: _Stand) -> None:
    problem, manifest = stand.problem, stand.manifest
    if manifest is None:
        problem, manifest = await run_pilot(context, stand.folder, problem)
        context.progress.planned(manifest)
    writer = Writer(replace(stand.folder, retry=None), context.claim)
    async with asyncio.TaskGroup() as running:
        driving = running.create_task(drive(context, stand.folder, problem, manifest))
        ended = False
        while not ended:
            ended = bool((await asyncio.wait([driving], timeout=TOTALS_SECONDS))[0])
            await asyncio.to_thread(writer.update_totals)


def _index_scan(folder: Folder, points: list[Point]) -> ScanIndex:
    """Write the index of the scan with any new points, after a check of those that have begun."""
    found = open_folder(folder)
    if isinstance(found, Manifest):
        raise InputError(f"{folder} holds a different job: one with no scan. Choose another --out.")
    before = found or ScanIndex(resume.draw_seed(), {})
    begun = {name: values for name, values in before.points.items() if open_folder(folder / name)}
    index = ScanIndex(before.seed, begun).grown([point.values for point in points], folder)
    for name, point in zip(index.points, points, strict=True):
        if name in begun:
            _stand(folder / name, point.load(), index.seed)
    index.write(folder)
    return index


async def _drive_scan(context: RunContext, points: list[Point], index: ScanIndex) -> None:
    """Several points at a time, so that one's pilot or last shard does not leave the cluster idle.

    If any point gives log Z, all are to. So pilots go ahead until one does, and those that do not are then run again.
    """
    drafts: dict[str, tuple[Group | None, Manifest]] = {}
    any_log_z, left = False, {name: len(points) - number for number, name in enumerate(index.points)}

    async def pilot(name: str, point: Point, problem: Problem) -> tuple[Group | None, Manifest]:
        problem, manifest = await run_whole_pilot(context, problem, point.values, left[name])
        return problem.group, manifest

    async def look_ahead(name: str, point: Point) -> None:
        nonlocal any_log_z
        if not any_log_z:
            stand = await asyncio.to_thread(lambda: _stand(context.folder / name, point.load(), index.seed))
            if not stand.manifest:
                drafts[name] = await pilot(name, point, stand.problem)
            any_log_z |= resume.gives_log_z((stand.manifest or drafts[name][1]).plan)

    async def drive_in_turn(name: str, point: Point) -> None:
        stand = await asyncio.to_thread(lambda: _stand(context.folder / name, point.load(), index.seed))
        if not stand.manifest:
            group, manifest = drafts.pop(name) if name in drafts else await pilot(name, point, stand.problem)
            if any_log_z and not resume.gives_log_z(manifest.plan):
                group, manifest = await pilot(name, point, replace(stand.problem, needs_log_z=True))
            stand = _Stand(stand.folder, replace(stand.problem, group=group), manifest)
            context.progress.planned(manifest)
        await _drive_point(context, stand)

    async def at_each_point(work: Callable[[str, Point], Coroutine[None, None, None]]) -> None:
        open_points = Slots(context.capacity)
        async with asyncio.TaskGroup() as running:
            for name, point in zip(index.points, points, strict=True):
                await open_points.take()
                running.create_task(work(name, point)).add_done_callback(open_points.free)

    await at_each_point(look_ahead)
    await at_each_point(drive_in_turn)


def _default_folder(points: list[Point], first: Problem) -> Folder:
    """Named by all that the job says, so that the same command resumes and any other starts afresh."""
    values = [point.values for point in points]
    model = coarse_fingerprint(first.model.arrays()), first.model.surroundings()
    said = [first.job.model_dump(mode="json"), model, values, STREAMS]
    digest = hashlib.sha256(json.dumps(said, sort_keys=True).encode()).hexdigest()
    file = points[0].source.file
    return Folder.at(f"runs/{file.stem if file else 'job'}-{digest[:8]}")
