"""A job and a seed give the same rows until STREAMS goes up.

If this fails and the change was meant, raise STREAMS and record the new digests with it. States are whole numbers or
bits, and so do not depend on how a CPU rounds.
"""

import hashlib

import numpy as np
import pytest

from sym_dist.runtime.plan import STREAMS
from tests import lacking
from tests.local import run_here

ISING = {"kind": "ising_lattice", "shape": [4, 5], "beta": 0.6, "field": {"kind": "sides", "noise": 0.5, "seed": 3}}
CHAINS = {"chains": 64, "moves": 200}
JOBS = {
    sampler: {"model": ISING, "group": "double_flip", "sampler": {"kind": sampler} | ({} if number < 2 else CHAINS)}
    for number, sampler in enumerate(lacking.SAMPLERS)
} | {
    "automatic": {"model": ISING},
    "potts": {"model": {"kind": "potts_lattice", "shape": [3, 3], "states": 3, "beta": 1.2, "field": [0.1, 0, 0]}},
    "xy": {"model": {"kind": "xy_lattice", "shape": [3, 3], "beta": 1.2, "field": 0.1}},
    "second leg": lacking.job_for(lacking.islands(np.random.default_rng(1), None, 1, 0.0, 11.0), "ais"),
}
PINNED = {
    2: {
        "ais": "ece225d086b2",
        "smc": "6f6701a7c6fc",
        "tempered_transitions": "d52530f02841",
        "parallel_tempering": "ca59e053c562",
        "simulated_tempering": "8c3084f4fd8f",
        "metropolis": "eabd58747783",
        "automatic": "6e92044895fb",
        "potts": "4c9c4d4fd360",
        "xy": "1ca83ef1221a",
        "second leg": "2265b1a5dae3",
    }
}


def digest(name):
    result = run_here(JOBS[name] | {"seed": 1, "store_states": True})
    return hashlib.sha256(b"".join(part.columns["state"].tobytes() for part in result.parts)).hexdigest()[:12]


@pytest.mark.parametrize("name", JOBS)
def test_rows_change_only_with_the_version_of_the_streams(name):
    assert digest(name) == PINNED[STREAMS][name]


if __name__ == "__main__":
    print({STREAMS: {name: digest(name) for name in JOBS}})
