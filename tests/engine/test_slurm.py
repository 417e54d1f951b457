"""deploy/slurm.sh under a real Slurm, whose two nodes are both this machine."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

import sym_dist
from tests.engine.isolation import in_its_own_network
from tests.engine.jobs import assert_same_rows, assert_sound_so_far, job_file
from tests.engine.processes import RAY, RIGGED, ROOT, Process, put_on_path, those, wait_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not all(map(shutil.which, ["slurmctld", "slurmd", "sbatch", "munged"])), reason="no Slurm"),
]

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=one NodeHostname={host} NodeAddr=127.0.0.1 Port=6901 CPUs=1 RealMemory=2000
NodeName=two NodeHostname={host} NodeAddr=127.0.0.1 Port=6902 CPUs=1 RealMemory=2000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def ask(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout.strip()


@pytest.fixture
def slurm(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("s")
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=socket.gethostname().split(".")[0], folder=folder))
    (folder / "key").write_bytes(os.urandom(64))
    (folder / "key").chmod(0o600)
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    files = [f"--{option}={folder}/{name}" for option, name in [("key-file", "key"), ("socket", "munge")]]
    files += [f"--{name}-file={folder}/munge.{name}" for name in ("pid", "seed")]
    with contextlib.ExitStack() as daemons:
        munge = daemons.enter_context(Process("munged", "--foreground", "--force", *files))
        wait_for((folder / "munge").exists, munge)
        controller = daemons.enter_context(Process("slurmctld", "-D"))
        for node in ("one", "two"):
            daemons.enter_context(Process("slurmd", "-D", "-N", node))
        wait_for(lambda: ask("sinfo", "--noheader", "--format=%D %t") == "2 idle", controller)
        yield


def field(job, name):
    return ask("squeue", "--noheader", "--states=all", f"--jobs={job}", f"--Format={name}")


@in_its_own_network
def test_a_job_spans_the_allocation_and_resumes_after_the_time_limit(slurm, tmp_path, gate, expected, monkeypatch):
    put_on_path(tmp_path / "bin", "ray", RAY)
    monkeypatch.setenv("PATH", put_on_path(tmp_path / "bin", "sym-dist", [*RIGGED, f"gate={gate.folder}"]))
    monkeypatch.chdir(tmp_path)
    out, log = tmp_path / "it's $(here)", tmp_path / "log"
    sbatch = ["sbatch", "--parsable", "--nodes=2", "--time=60", f"--output={log}", ROOT / "deploy" / "slurm.sh"]
    job = ask(*sbatch, job_file(tmp_path), "--out", out)
    try:
        wait_for(lambda: len(gate.waiting()) >= 2)
        assert {psutil.Process(pid).environ()["SLURMD_NODENAME"] for pid in gate.waiting()} == {"one", "two"}

        ask("scontrol", "update", f"JobId={job}", "TimeLimit=3")  # so that Slurm's warning is due
        wait_for(lambda: field(job, "RestartCnt") == "1")
        assert sym_dist.status(out).state == "stopped"
        assert_sound_so_far(out, expected)

        gate.open()
        wait_for(lambda: field(job, "State") == "PENDING")
        ask("scontrol", "update", f"JobId={job}", "TimeLimit=60", "StartTime=now+6")
        wait_for(lambda: field(job, "State") in ("COMPLETED", "FAILED"))
        assert field(job, "State") == "COMPLETED"
        assert "Resuming" in log.read_text()
        ours = [line for line in log.read_text().splitlines() if "DUE TO JOB REQUEUE" not in line]
        assert not re.search("error:|has ended|Killed", "\n".join(ours))
        assert_same_rows(out, expected)

        bad = ask(*sbatch, tmp_path / "absent.yaml")
        wait_for(lambda: field(bad, "State") == "FAILED")
        assert field(bad, "RestartCnt") == "0"
        assert not those(lambda process: process.name() in ("raylet", "gcs_server"), psutil.process_iter())
        assert not [path for one in (job, bad) for path in Path("/tmp").glob(f"sym-dist-{one}-*")]
    finally:
        print(log.read_text())
