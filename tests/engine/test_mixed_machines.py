"""A run belongs to its inputs, and not to the last bits that one CPU made of them."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.lib import introspect

import sym_dist
from sym_dist.job.fingerprints import coarse_fingerprint, fingerprint, same_numbers
from tests.engine.jobs import files_in, job_file, run_here


def chain_of_tables(folder, nudge=0.0):
    tables = np.random.default_rng(1).uniform(0.5, 2, (199, 4))
    tables[0, 0] *= 1 + nudge
    scopes = " ".join(f"2 {i} {i + 1}" for i in range(199))
    values = " ".join(f"4 {' '.join(map(repr, row))}" for row in tables.tolist())
    (folder / "chain.uai").write_text(f"MARKOV 200 {'2 ' * 200} 199 {scopes} {values}")
    model = {"kind": "graph", "path": str(folder / "chain.uai")}
    return {"seed": 1, "model": model, "group": "none", "sampler": {"kind": "ais", "samples": 1024}}


def test_a_run_goes_on_and_pools_where_logarithms_round_otherwise(tmp_path):
    first = run_here(chain_of_tables(tmp_path), tmp_path / "first")
    model = (tmp_path / "first" / "model.npz").read_bytes()
    job = chain_of_tables(tmp_path, nudge=2.0**-50)
    grown = run_here(job, tmp_path / "first", overrides={"sampler.samples": 2048})
    other = run_here(job, tmp_path / "other", seed=2)
    assert model == (tmp_path / "first" / "model.npz").read_bytes() != (tmp_path / "other" / "model.npz").read_bytes()
    assert grown.summary.samples == 2 * first.summary.samples
    assert grown.pool(other).summary.samples == 3072
    with pytest.raises(sym_dist.InputError, match="other numbers"):
        run_here(chain_of_tables(tmp_path, nudge=1e-9), tmp_path / "first")


def test_a_cpu_without_avx512_finds_the_same_folder_finished(tmp_path):
    kernel = introspect.opt_func_info("^log$", "float64")["log"]["dd"]
    wide = [name for name in kernel["available"].split() if name.startswith(("AVX512", "X86_V4"))]
    if kernel["current"] not in wide:
        pytest.skip("NumPy has no AVX-512 here to turn off")
    command = [
        sys.executable,
        "-c",
        "from sym_dist.cli import main; main()",
        "run",
        job_file(tmp_path, chain_of_tables(tmp_path)),
        "--workers=0",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (folder,) = (tmp_path / "runs").iterdir()
    parts = files_in(folder / "samples")
    narrow = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(wide)}
    subprocess.run(command, cwd=tmp_path, env=narrow, check=True, capture_output=True)
    assert list((tmp_path / "runs").iterdir()) == [folder] and files_in(folder / "samples") == parts


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e6])
def test_only_the_last_bits_are_put_down_to_rounding(scale):
    arrays = {"couplings": scale * np.random.default_rng(2).normal(size=1000), "edges": np.arange(5)}
    rounded = arrays | {"couplings": np.nextafter(arrays["couplings"], np.inf)}
    assert fingerprint(rounded) != fingerprint(arrays)
    assert same_numbers(arrays, rounded) and coarse_fingerprint(rounded) == coarse_fingerprint(arrays)
    for other in (arrays | {"couplings": arrays["couplings"] * 1.0001}, arrays | {"edges": np.arange(1, 6)}):
        assert not same_numbers(arrays, other) and coarse_fingerprint(other) != coarse_fingerprint(arrays)
