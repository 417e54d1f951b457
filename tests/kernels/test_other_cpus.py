"""The kernels give the same bits on every CPU, so whatever holds here holds with narrower vectors too."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

from sym_dist.groups.finite import flip_with

TARGETS = {"generic": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}}
if platform.machine() == "x86_64" and binding.get_host_cpu_features().get("avx2"):
    TARGETS["avx2"] = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2"}


def digest():
    import hashlib

    import numpy as np

    from tests.kernels.test_spin_sweep import MODELS

    rng, seen = np.random.default_rng(1), hashlib.sha256()
    for model, _ in MODELS.values():
        system = model.system(flip_with(np.arange(model.sites)))
        states, bridge = system.random(2048, rng), system.bridge("reference", "target")
        for t in (0.3, rng.random(2048)):
            bridge.sweep(states, t, rng, 20)
            states = system.scramble(states, rng)
            seen.update(states.tobytes() + bridge.gap(states).tobytes())
    return seen.hexdigest()


@pytest.mark.parametrize("target", TARGETS)
def test_sweeps_and_gaps_are_bit_for_bit_the_same(target):
    command = [sys.executable, "-c", f"import {__name__} as test; print(test.digest())"]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, env=os.environ | TARGETS[target], cwd=root, capture_output=True, text=True)
    assert done.stdout.strip() == digest(), done.stderr
