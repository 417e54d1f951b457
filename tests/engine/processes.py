"""Real drivers and Ray nodes. Each is ended by its process id, with its descendants."""

import contextlib
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from importlib import metadata
from pathlib import Path

import psutil
import pytest

from sym_dist.engine.version import release
from tests.engine.ports import free_port

ROOT = Path(__file__).parents[2]
PATIENCE = 180
"""Seconds. Tests wait for events and never for a time, so this only has to outlast a very busy machine."""
SYM_DIST = [sys.executable, "-c", "from sym_dist.cli import main; main()"]
RIGGED = [sys.executable, str(Path(__file__).with_name("rigged.py"))]
RAY = [sys.executable, str(Path(__file__).with_name("ray_on_loopback.py"))]
RAY_RELEASE = release(metadata.version("ray"))

needs_tokens = pytest.mark.skipif(RAY_RELEASE < (2, 52), reason="this Ray has no authentication")


def put_on_path(folder, name, command):
    """Make `name` in `folder` run a command, and return a PATH that begins with that folder."""
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    (folder / name).chmod(0o755)
    return os.pathsep.join([str(folder), str(Path(sys.executable).parent), os.environ["PATH"]])


def wait_for(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain\n{process.output if process else ''}"
        assert process is None or process.poll() is None or condition(), f"it ended early\n{process.output}"
        time.sleep(0.05)
    return found


def can_unshare(*flags):
    tools = shutil.which("unshare") and shutil.which("ip")
    return tools and subprocess.run(["unshare", *flags, "true"], capture_output=True).returncode == 0


def gather(ask, processes):
    """All that `ask` lists for each process. Any of them may end while it is being asked."""
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess, ProcessLookupError):
            found += ask(process)
    return found


def those(holds, processes):
    return gather(lambda process: [process] if holds(process) else [], processes)


def living(processes):
    return those(lambda process: process.is_running() and process.status() != psutil.STATUS_ZOMBIE, processes)


class Process(subprocess.Popen):
    def __init__(self, *command, env=None):
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        super().__init__(
            list(map(str, command)),
            env=os.environ | {"PATH": path} | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    @property
    def output(self):
        return os.pread(self._log.fileno(), 2**20, 0).decode(errors="replace")

    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True) if self.poll() is None else []

    def ends_with(self, status):
        assert self.wait(PATIENCE) == status, self.output
        return self.output

    def kill_all(self):
        family = self.descendants()
        self.kill()
        for process in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.wait()

    def __exit__(self, *exception):
        self.kill_all()
        self._log.close()


class Gate:
    """Holds back every part of a shard but its first, so that a test meets a run in mid-job whatever the load."""

    def __init__(self, folder):
        self.folder = Path(folder, "gate")
        self.folder.mkdir()

    def driver(self, *arguments, before=(), env=None):
        return Process(*before, *RIGGED, f"gate={self.folder}", "run", *arguments, env=env)

    def waiting(self):
        """The process ids of the workers that have come to the gate."""
        return sorted(int(path.stem) for path in self.folder.glob("*.waiting"))

    def open(self):
        (self.folder / "open").touch()


class Cluster(contextlib.ExitStack):
    """A head with no cores of its own, with token authentication on unless `env` says otherwise."""

    def __init__(
        self, host="127.0.0.1", before=(), dashboard=True, python=sys.executable, env=None, flags=(), port=None
    ):
        super().__init__()
        self._python = python
        self.scratch = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="ray-", dir="/tmp")))
        self.token = os.urandom(16).hex()
        (self.scratch / "token").write_text(self.token)
        self.env = {"RAY_AUTH_TOKEN_PATH": str(self.scratch / "token"), "RAY_AUTH_MODE": "token"} | (env or {})
        port, dashboard_port = port or free_port(), free_port()
        self.address, self.url = f"{host}:{port}", f"http://127.0.0.1:{dashboard_port}"
        quick_to_mourn = {
            "health_check_initial_delay_ms": 0,
            "health_check_period_ms": 500,
            "health_check_timeout_ms": 2000,
            "health_check_failure_threshold": 4,
        }
        self._head = [
            *(*before, python, "-m", "ray.scripts.scripts"),
            *("start", "--head", "--block", "--disable-usage-stats", "--num-cpus=0"),
            *(f"--node-ip-address={host}", f"--port={port}", f"--temp-dir={self.scratch}"),
            *(f"--include-dashboard={dashboard}", f"--dashboard-port={dashboard_port}"),
            *(f"--ray-client-server-port={free_port()}", f"--dashboard-agent-listen-port={free_port()}"),
            *("--min-worker-port=0", "--max-worker-port=0", f"--object-store-memory={2**27}"),
            f"--system-config={json.dumps(quick_to_mourn)}",
            *flags,
        ]

    def start(self):
        self.head = self._start(*self._head)
        return self

    def add_node(self, host="127.0.0.1", before=()):
        return self._start(*before, self._python, Path(__file__).with_name("node.py"), self.address, host)

    def _start(self, *command):
        node = self.enter_context(Process(*command, env=self.env | {"PYTHONUNBUFFERED": "1"}))
        wait_for(lambda: "Ray runtime started" in node.output, node)
        return node
