"""The commands of docs/cluster.md, as they are written there, on a machine that has never run Ray."""

import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from sym_dist.cli import commands
from tests.engine.isolation import in_its_own_network
from tests.engine.jobs import job_file
from tests.engine.object_store import ObjectStore
from tests.engine.processes import RAY, ROOT, Process, needs_tokens, put_on_path
from tests.test_docs import blocks

PAGE = ROOT / "docs" / "cluster.md"


def block(language, holding):
    (found,) = [text for text in blocks(PAGE, language) if holding in text]
    return found


@pytest.mark.slow
@needs_tokens
@in_its_own_network
def test_a_cluster_is_started_and_used_as_the_page_says(tmp_path, monkeypatch, expected):
    def shell(script):
        with Process("bash", "-e", "-c", script, env=env) as process:
            return process.ends_with(0)

    monkeypatch.chdir(tmp_path)
    job_file(tmp_path, name="job.yaml")
    with contextlib.closing(ObjectStore()) as s3, tempfile.TemporaryDirectory(dir="/tmp") as scratch:
        s3.new_uri(bucket="your-bucket")
        env = {"PATH": put_on_path(tmp_path / "bin", "ray", RAY), "AWS_ENDPOINT_URL": f"http://{s3.endpoint}"}
        env |= {"RAY_TMPDIR": scratch}
        put_on_path(tmp_path / "bin", "ssh", ["true"])  # the laptop is the head here, and needs no tunnel
        assert not (Path.home() / ".ray").exists()
        shell(block("sh", "ray start --head").replace("HEAD", "127.0.0.1"))

        export, submit, *later = block("sh", "export RAY_API_SERVER_ADDRESS").splitlines()
        (id,) = re.findall(r"sym-dist-\w{12}", shell(f"{export}\n{submit}"))
        shell(f"{export}\nsym-dist logs {id} --follow")
        said = shell(re.sub(r"sym-dist-\w{12}", id, "\n".join([export, *later])))
        assert "complete: s3://your-bucket/runs/first" in said
        assert "log_z_ratio" in said

        script = "import sym_dist\n" + block("python", "sym_dist.submit") + "samples.to_parquet('samples.parquet')"
        shell(shlex.join([sys.executable, "-c", script]))
        assert len(pd.read_parquet("samples.parquet")) == len(expected)
        pd.testing.assert_frame_equal(s3.rows_in("s3://your-bucket/runs/first"), expected)


def test_the_pages_sbatch_command_names_the_script_and_flags_that_exist():
    words = shlex.split(block("sh", "sbatch"), comments=True)
    script = words.index("deploy/slurm.sh")
    assert shlex.join(words) in (ROOT / words[script]).read_text()
    assert commands.commands["run"].make_context("run", words[script + 1 :]).params["out"]
