"""A head and two nodes, each in a network namespace of its own. The nodes do not see the head's disk."""

import contextlib
import subprocess
from pathlib import Path

import pytest

from tests.engine.jobs import assert_same_rows, job_file
from tests.engine.processes import Cluster, Process, can_unshare, wait_for

pytestmark = pytest.mark.skipif(not can_unshare("--net", "--mount"), reason="cannot make network namespaces")


class Host:
    """Its namespaces last as long as a process does, and have no route to anywhere else."""

    def __init__(self, stack, number):
        self.address = f"10.77.0.{number}"
        self.holder = stack.enter_context(Process("unshare", "--net", "--mount", "sleep", "900"))
        wait_for(lambda: Path(f"/proc/{self.holder.pid}/comm").read_text() == "sleep\n")
        self.enter = ["nsenter", f"--target={self.holder.pid}", "--net", "--mount"]
        self.ip("link set lo up")

    def run(self, *command):
        subprocess.run([*self.enter, *command], check=True)

    def ip(self, *commands):
        for command in commands:
            self.run("ip", *command.split())


@pytest.mark.slow
def test_a_run_finishes_when_a_node_is_cut_off_in_mid_job(tmp_path, gate, expected):
    heads_disk = tmp_path / "disk"
    heads_disk.mkdir()
    with contextlib.ExitStack() as stack:
        head, *others = (Host(stack, number) for number in (1, 2, 3))
        head.ip("link add switch type bridge", f"addr add {head.address}/24 dev switch", "link set switch up")
        for port, host in enumerate(others):
            head.ip(f"link add port{port} type veth peer name eth0 netns {host.holder.pid}")
            head.ip(f"link set port{port} master switch up")
            host.ip(f"addr add {host.address}/24 dev eth0", "link set eth0 up")
            host.run("mount", "-t", "tmpfs", "tmpfs", heads_disk)

        cluster = stack.enter_context(Cluster(head.address, head.enter, dashboard=False)).start()
        for host in others:
            cluster.add_node(host.address, host.enter)
        arguments = [job_file(tmp_path), "--out", heads_disk / "out", "--address", cluster.address]
        env = cluster.env | {"DRIVER_HOST": head.address}
        driver = stack.enter_context(gate.driver(*arguments, before=head.enter, env=env))
        wait_for(lambda: len(gate.waiting()) >= 2, driver)
        head.ip("link set port1 down")
        gate.open()
        assert f"{others[1].address} has been marked dead" in driver.ends_with(0)
    assert_same_rows(heads_disk / "out", expected)
