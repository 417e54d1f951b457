"""The kernels give the same bits on every CPU, so whatever holds here holds with narrower vectors too."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

from sym_dist.groups.colours import ColourGroup
from sym_dist.groups.finite import flip_with
from tests.local import explored

TARGETS = {"generic": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}}
if platform.machine() == "x86_64" and binding.get_host_cpu_features().get("avx2"):
    TARGETS["avx2"] = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2"}


def digest():
    import hashlib

    import numpy as np

    from tests.kernels.test_spin_sweep import MODELS
    from tests.models.enumeration import load

    rng, seen = np.random.default_rng(1), hashlib.sha256()
    systems = [explored(model, flip_with(np.arange(model.sites))) for model, _ in MODELS.values()]
    potts = load({"model": {"kind": "potts_lattice", "shape": [3, 4], "states": 3, "beta": 1, "field": [0, 0.1, 0.3]}})
    for system in [*systems, explored(potts.model, ColourGroup(3))]:
        states, bridge = system.random(2048, rng), system.bridge("reference", "target")
        for t in (0.3, rng.random(2048)):
            bridge.sweep(states, t, rng, 20)
            states = system.random_image(states, rng)
            seen.update(states.tobytes() + bridge.gap(states).tobytes())
    return seen.hexdigest()


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_sweeps_and_gaps_are_bit_for_bit_the_same(target):
    command = [sys.executable, "-c", f"import {__name__} as test; print(test.digest())"]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, env=os.environ | TARGETS[target], cwd=root, capture_output=True, text=True)
    assert done.stdout.strip() == digest(), done.stderr
