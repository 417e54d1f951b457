"""For tests that need fixed ports, or that start daemons."""

import os
import sys

import pytest

from tests.engine.processes import Process, can_unshare

INSIDE = "SYM_DIST_TEST_IS_ISOLATED"
NAMESPACES = ["--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
SECONDS = 600


def in_its_own_network(test):
    """Run a test in a second pytest whose only network is loopback, and whose every process ends when it does."""
    if os.environ.get(INSIDE):
        return test

    @pytest.mark.skipif(not can_unshare(*NAMESPACES), reason="cannot make namespaces")
    def outside(request, tmp_path):
        # The C library resolves no name for Slurm unless there is an address besides 127.0.0.1.
        # The shell stays as process 1, which reaps the daemons that end.
        script = 'ip link set lo up && ip address add 127.0.0.2/8 dev lo && "$@"; exit $?'
        pytest_there = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'in'}"]
        command = [*pytest_there, f"{request.path}::{request.node.name}"]
        with Process("unshare", *NAMESPACES, "sh", "-c", script, "sh", *command, env={INSIDE: "1"}) as inside:
            assert inside.wait(SECONDS) == 0, inside.output
            assert "1 passed" in inside.output

    return outside
