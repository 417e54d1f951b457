"""Models, groups and explorers from outside: the example package, and the Python in docs/extending.md."""

import json
import os
import re
import subprocess
import sys
from typing import Literal

import numpy as np
import pandas as pd
import pytest

import sym_dist
from sym_dist import InputError, plugins
from tests import lacking
from tests.continuous import exact
from tests.engine.jobs import rows_in
from tests.local import assert_right, prepare, run_here
from tests.plugins.conftest import EXAMPLE

RING = {"kind": "phi4_lattice", "shape": [6], "hopping": 0.9, "quartic": 0.5, "field": 0.06}
PAGE = "\n".join(re.findall(r"```python\n(.*?)```", (EXAMPLE.parents[1] / "docs/extending.md").read_text(), re.DOTALL))


def ring_answers():
    phi, step = np.linspace(-4, 4, 400, retstep=True)

    def log_z(field=0.06, scale=1.0):
        own = (field * phi - phi**2 - 0.5 * (phi**2 - 1) ** 2) / 2
        transfer = step * np.exp(scale * (own + own[:, None] + 1.8 * np.outer(phi, phi)))
        return np.log(np.sum(np.linalg.eigvalsh(transfer) ** 6))

    return {
        "log_z": log_z(),
        "log_z_ratio": log_z() - log_z(0),
        "log_density": (log_z(scale=1.0001) - log_z(scale=0.9999)) / 2e-4,
        "magnetization": (log_z(0.0601) - log_z(0.0599)) / 2e-4 / 6,
    }


@pytest.mark.parametrize("sampler", lacking.SAMPLERS)
def test_the_example_is_right_with_every_sampler(phi4, sampler):
    size = {} if sampler in ("ais", "smc") else {"chains": 256, "moves": 1500}
    job = {"seed": 1, "model": RING, "group": "negation", "sampler": {"kind": sampler} | size, "budget": 1e9}
    assert_right(run_here(job), ring_answers())


def test_the_pilot_chooses_a_tuning_and_the_plan_keeps_it(phi4, monkeypatch):
    monkeypatch.setattr(phi4.Checkerboard, "tunings", classmethod(lambda *_: [(0.01,), (1.5,), (300.0,)]))
    system, plan, _ = prepare({"seed": 1, "model": RING, "group": "none", "budget": 1e8})
    assert [(choice.name, choice.tuning) for choice in plan.explorers] == [("checkerboard", (1.5,))]
    assert type(plan).from_json(json.loads(json.dumps(plan.to_json()))) == plan
    assert system.bridge("base", "target").explorers[0].tuning == (1.5,)


@pytest.mark.slow
def test_an_installed_package_runs_resumes_and_reports_on_ray_and_its_run_outlives_it(tmp_path):
    site, out = tmp_path / "site", tmp_path / "run"
    install = [
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        site,
        EXAMPLE,
    ]
    subprocess.run([sys.executable, "-m", *install], check=True)

    def command(*words):
        program = [sys.executable, "-c", "from sym_dist.cli import main; main()"]
        environment = os.environ | {"PYTHONPATH": str(site)}
        subprocess.run([*program, *words], check=True, env=environment, timeout=300)

    run = [
        "run",
        EXAMPLE / "job.yaml",
        "--out",
        out,
        "--workers=2",
        "--set=model.shape=[4,4]",
        "--set=store_states=true",
    ]
    command(*run)
    whole = rows_in(out)
    max(out.glob("shards/*.zip")).unlink()
    command(*run)
    pd.testing.assert_frame_equal(rows_in(out), whole)
    command("report", out)
    assert "Mean state where p_positive" in (out / "report.html").read_text()

    without = sym_dist.load(out)
    assert without.trusted and len(without.samples()) == len(whole)
    assert 0.5 < without.estimates["p_positive"].value < 0.6
    assert "Mode probabilities" in without.report(tmp_path / "without.html").read_text()
    with pytest.raises(InputError, match="plug-in that has the model phi4_lattice"):
        without.states()


def test_the_manuals_group_and_explorer_work():
    page = {"__name__": "__main__"}
    exec(PAGE, page)
    result = run_here(page["job"] | {"seed": 1, "explorer": ["slices", "mirror"], "sampler": "ais"})
    assert [choice.name for choice in result.plan.explorers] == ["slices", "mirror"]
    assert_right(result, exact.on_plane(page["two_spots"], lambda x: [x, x[::-1]]), at_least=4)
    with pytest.raises(InputError, match=r"group\.kind cyclic_shifts needs a custom model"):
        sym_dist.check({"model": {"kind": "ising_lattice", "shape": [2], "beta": 1}, "group": "cyclic_shifts"})


@pytest.mark.slow
def test_what_a_notebook_registers_reaches_ray_workers(tmp_path):
    script = (EXAMPLE / "sym_dist_phi4/__init__.py").read_text() + PAGE.partition("def two_spots")[0]
    script += f"""
import pandas as pd, sym_dist
plugins.register(Phi4Lattice, Negation)
custom = {{"kind": "custom", "source": lambda x: -(x[0] - 1) ** 2 - x[1] ** 2, "dimension": 2}}
jobs = [{{"model": {RING}, "group": "negation"}}]
jobs += [{{"model": custom, "group": "cyclic_shifts", "explorer": ["slices", "mirror"]}}]
for number, job in enumerate(jobs):
    job |= {{"seed": 1, "sampler": {{"samples": 512}}}}
    pd.testing.assert_frame_equal(*(sym_dist.run(job, f"{{number}}-{{n}}", workers=n).samples() for n in (1, 0)))
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path, timeout=300)


def test_unknown_names_and_bad_registrations_say_what_to_do(phi4):
    with pytest.raises(InputError, match=r"explorer cannot be checkers for this model; did you mean checkerboard"):
        sym_dist.check({"model": RING, "explorer": "checkers"})
    with pytest.raises(InputError, match=r"model\.hoping is not a known key; did you mean hopping"):
        sym_dist.check({"model": RING | {"hoping": 1}})
    assert "Phi4Lattice" in sym_dist.schema()["$defs"]

    class Taken(phi4.Phi4Lattice):
        kind: Literal["graph"]

    for kind, words in ((Taken, "choose another name"), (plugins.ModelSpec, "has no name"), (int, "not a subclass")):
        with pytest.raises(InputError, match=words):
            plugins.register(kind)


def test_a_plug_in_that_does_not_load_concerns_only_the_jobs_that_need_it(tmp_path):
    (info := tmp_path / "broken-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[sym_dist.plugins]\nmine = no_such_module:Mine\n")
    script = "import sym_dist; print(sym_dist.check({'model': {'kind': 'ising_lattice', 'shape': [2], 'beta': 1}}))"
    script += "; sym_dist.check({'model': {'kind': 'mine'}})"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert "The job is valid" in done.stdout
    assert "The plug-in no_such_module:Mine did not load: ModuleNotFoundError" in done.stderr
