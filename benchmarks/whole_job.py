"""What a whole run costs beyond its kernels: start-up, memory, scaling, and the driver's share.

    python benchmarks/whole_job.py                 # everything, in about seven minutes on two cores
    python benchmarks/whole_job.py start driver    # or some of: start, pilot, cold, size, workers, driver

Each figure comes from a new process that runs the paper's Example 1. Use an idle machine.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import click

import sym_dist

JOB = str(Path(__file__).parents[1] / "jobs" / "example1_ais.yaml")
MIXTURE = str(Path(JOB).with_name("mixture.yaml"))
EXACT_LOG_Z_RATIO = 0.9592157

COMMAND = "from sym_dist.cli import main; main()"
BARE_RAY = """
import os, pathlib, sys, tempfile
with tempfile.TemporaryDirectory() as home:
    pathlib.Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.update(HOME=home, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")
    import ray
    ray.init(address="local", include_dashboard=False)
    ray.shutdown()
"""
# The process reports on itself, since the figures of `wait` would include Ray's processes.
METER = """
import atexit, json, os, resource, sys
def report():
    usage = resource.getrusage(resource.RUSAGE_SELF)
    with open(os.environ["METER"], "w") as file:
        json.dump(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), file)
atexit.register(report)
"""
# Ray is up and the pilot is done before the clocks start, and the run is then extended.
EXTENSION = """
import json, os, sys, time, sym_dist
job, out, workers, samples = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
def run(count):
    sym_dist.run(job, out, workers=workers, overrides=json.loads(sys.argv[5]) | {"sampler.samples": count})
    return [time.perf_counter(), time.process_time(), len(os.listdir(f"{out}/samples"))]
before = run(100_000)
print([late - early for early, late in zip(before, run(100_000 + samples))])
"""
PILOT = """
import os, sys, time, sym_dist
from sym_dist.job.problem import Problem
job, out, workers, plain = sys.argv[1], sys.argv[2], int(sys.argv[3]), {"model.tilt": None}
small = {"sampler.samples": 1024, "group": "none", "path": {"levels": 2}, "budget": 1}
sym_dist.run(job, f"{out}-warm", workers=workers, overrides=plain | small)
def timed(*arguments, plan=Problem.plan):
    start = time.perf_counter()
    plan(*arguments)
    print(time.perf_counter() - start)
    raise SystemExit
Problem.plan = timed
sym_dist.run(job, out, workers=workers, overrides=plain)
"""
# The first shard of a run that would fill a large cluster, cut into parts as the driver would have it.
HUGE_SHARD = """
import dataclasses, sys, time
from sym_dist.engine import driver, tasks
from sym_dist.job.problem import Problem, Source
from sym_dist.runtime.shards import split
problem = Problem.load(Source.of(sys.argv[1]).override({"sampler.samples": 10**10}))
plan, group = problem.pilot()
shared, shard = (dataclasses.replace(problem, group=group), plan), split(plan, [plan.count], 0)[0]
start, parts = time.perf_counter(), []
while not parts or not parts[-1].finished:
    record = parts[-1].record if parts else None
    order = tasks.Task("", tasks.STREAMS, shard, record, driver.PART_SECONDS, driver.PART_ROWS, None)
    parts.append(tasks.advance(shared, order))
print((time.perf_counter() - start) / len(parts))
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int
    output: str


def measure(script: str, *arguments: object, **environment: str) -> Cost:
    with tempfile.NamedTemporaryFile("r") as meter:
        command = [sys.executable, "-c", METER + script, *map(str, arguments)]
        start = time.perf_counter()
        done = subprocess.run(command, env=os.environ | environment | {"METER": meter.name}, capture_output=True)
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(done.stderr.decode())
        return Cost(seconds, json.load(meter), done.stdout.decode())


def run(out: Path, samples: int = 10_000, **environment: str) -> Cost:
    return measure(COMMAND, "run", JOB, "--out", out, "--set", f"sampler.samples={samples}", **environment)


def extend(out: Path, workers: int, samples: int, overrides: dict[str, object]) -> list[float]:
    """The wall time, the driver's CPU time and the number of parts that it takes to add samples to a run."""
    return json.loads(measure(EXTENSION, JOB, out, workers, samples, json.dumps(overrides)).output)


def start(scratch: Path, samples: int) -> None:
    sym_dist.run(JOB, scratch / "compiled", workers=0, progress=False)
    pairs = [(measure(BARE_RAY).seconds, run(scratch / str(turn)).seconds) for turn in range(3)]
    bare, whole = map(statistics.median, zip(*pairs, strict=True))
    print(f"Example 1: {whole:.1f} s, which is {whole / bare:.2f} times a bare ray.init and shutdown ({bare:.1f} s)")


def pilot(scratch: Path, samples: int) -> None:
    """Of a mixture's posterior, with Ray up and the model compiled."""
    one, two = (float(measure(PILOT, MIXTURE, scratch / str(workers), workers).output) for workers in (1, 2))
    print(f"The pilot takes {one:.1f} s on one worker and {two:.1f} s on two, which is {one / two:.2f} times as fast")


def cold(scratch: Path, samples: int) -> None:
    print(f"Example 1 with nothing compiled: {run(scratch / 'out', XDG_CACHE_HOME=str(scratch)).seconds:.1f} s")


def size(scratch: Path, samples: int) -> None:
    costs = []
    for count in (samples // 10, samples):
        out = scratch / str(count)
        whole, summary = run(out, count), measure(COMMAND, "summary", out, "--json")
        found = json.loads(summary.output)["estimates"]["log_z_ratio"]
        stored = {part: sum(file.stat().st_size for file in (out / part).iterdir()) for part in ("samples", "shards")}
        print(
            f"{count:,} samples: {whole.seconds:.1f} s, {count / whole.seconds:,.0f} samples/s, "
            f"{stored['samples'] / count:.1f} bytes a row and {stored['shards'] / count:.1f} more in records\n"
            f"  driver {whole.peak_bytes / 2**20:.0f} MiB; summary {summary.peak_bytes / 2**20:.0f} MiB, "
            f"{summary.seconds:.1f} s\n"
            f"  log_z_ratio {found['value']:.5f} ± {found['stderr']:.5f}, "
            f"{(found['value'] - EXACT_LOG_Z_RATIO) / found['stderr']:+.1f} standard errors from the exact value"
        )
        costs.append((whole.seconds, whole.peak_bytes, summary.peak_bytes))
    growth = [large / small for small, large in zip(*costs, strict=True)]
    print(
        "Ten times the samples: {:.1f} times the time, and memory of {:.2f} (driver), {:.2f} (summary)".format(*growth)
    )


def workers(scratch: Path, samples: int) -> None:
    """Two cores may be halves of one, so two copies of the run without Ray show the most that is to be had."""
    one, two = (extend(scratch / str(count), count, samples, {})[0] for count in (1, 2))
    with ThreadPoolExecutor() as threads:
        copies = list(threads.map(lambda name: extend(scratch / name, 0, samples // 2, {})[0], "ab"))
    print(
        f"{samples:,} more samples: {one:.1f} s on one worker and {two:.1f} s on two, {one / two:.2f} times as fast. "
        f"Two processes without Ray, with half each: {max(copies):.1f} s"
    )


def driver(scratch: Path, samples: int) -> None:
    """A part costs the driver the same however long it took, so a small model serves to make many."""
    cheap = {"model.shape": [4, 4], "path.levels": 2, "sampler.samples_per_chain": 16}
    _, cpu, parts = extend(scratch, 2, 2 * samples, cheap)
    huge = measure(HUGE_SHARD, JOB)
    seconds = float(huge.output)
    print(
        f"The driver: {1000 * cpu / parts:.1f} ms of CPU a part, over {parts:.0f} shards of one part each. A part of "
        f"Example 1 at 1e10 samples takes a worker {seconds:.1f} s and {huge.peak_bytes / 2**20:.0f} MiB, "
        f"so one core of the driver feeds {seconds * parts / cpu:,.0f} cores"
    )


PARTS = {part.__name__: part for part in (start, pilot, cold, size, workers, driver)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--samples", default=10_000_000, show_default=True, help="The size of the largest run.")
def main(parts: tuple[str, ...], samples: int) -> None:
    for name in parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](Path(scratch), samples)


if __name__ == "__main__":
    main()
