"""The example in docs/extending.md, run as it stands."""

import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from pydantic import create_model

from sym_dist.job import source
from sym_dist.job.job import Job
from tests.continuous import exact
from tests.continuous.jobs import WITH_PATHS, custom, sized
from tests.local import assert_right, run_here


@pytest.fixture
def page(monkeypatch):
    text = (Path(__file__).parents[2] / "docs" / "extending.md").read_text()
    module = ModuleType("extending")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), vars(module))
    return module


def allow(monkeypatch, **kinds):
    """Stands in for the edit to job/kinds.py."""
    monkeypatch.setattr(source, "Job", create_model("Extended", __base__=Job, **kinds))


@pytest.mark.parametrize("sampler", [*WITH_PATHS, "metropolis"])
def test_the_new_model_works_with_every_sampler(page, monkeypatch, sampler):
    allow(monkeypatch, model=page.DialSpec)
    result = run_here({"seed": 1, "model": {"kind": "dial", "depth": 12, "pull": 0.5}, "sampler": sized(sampler)})

    angles = (np.arange(3000) + 0.5) * 2 * np.pi / 3000
    wells = 12 * np.cos(3 * angles)
    target = wells + 0.5 * np.cos(angles)
    chances = np.exp(target) / np.exp(target).sum()
    answers = {"log_density": chances @ target, "p_front": chances @ (np.cos(angles) > 0.5)}
    assert result.plan.group == "thirds"
    assert_right(result, answers | {"log_z_ratio": np.log(np.exp(target).sum() / np.exp(wells).sum())})


def test_the_new_group_works(page, monkeypatch):
    def two_spots(x):
        return 0.3 * x[0] - 3 * ((x[0] - x[1]) ** 2 - 2) ** 2 - (x[0] + x[1] - 1) ** 2

    allow(monkeypatch, group=page.CyclicShifts)
    result = run_here(custom(two_spots, 2, {"kind": "cyclic_shifts"}))
    assert_right(result, exact.on_plane(two_spots, lambda x: [x, x[::-1]]), at_least=4)
