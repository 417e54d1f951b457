"""One driver to a folder on a disk, whatever the disk makes of locks."""

import contextlib
import errno
import fcntl
import json
import os
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pytest

from sym_dist import InputError, RunError
from sym_dist.store import claim
from sym_dist.store.claim import Claim, Holder
from sym_dist.store.folder import Folder
from tests.engine.processes import wait_for


def refusing(number):
    def call(*_):
        raise OSError(number, os.strerror(number))

    return call


@pytest.fixture(params=["locks local to a node", "no locks", "no locks and no links"])
def folder(request, tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refusing(errno.ENOLCK) if "no locks" in request.param else lambda *_: None)
    if "no links" in request.param:
        monkeypatch.setattr(os, "link", refusing(errno.EPERM))
    (tmp_path / claim.LOCK).touch()
    return Folder.at(tmp_path)


def lease(folder, holder):
    folder.write(claim.DRIVER, json.dumps(vars(holder)).encode())


def elsewhere(age):
    return Holder("theirs", "node7", "", 1, time.time() - age)


def test_another_nodes_lease_holds_until_it_is_stale(folder):
    lease(folder, elsewhere(age=0))
    with pytest.raises(InputError, match=r"process 1 on node7.*runs out within"), Claim(folder):
        pass
    assert Holder.of(folder).claim == "theirs"
    lease(folder, elsewhere(age=claim.LEASE_SECONDS + 1))
    with Claim(folder) as ours:
        assert Holder.of(folder).claim == ours.id


@pytest.mark.parametrize("stale_lease", [False, True])
def test_of_drivers_that_start_together_one_gets_the_folder(folder, stale_lease):
    def attempt(_):
        with contextlib.ExitStack() as held:
            together.wait()
            try:
                return held.enter_context(Claim(folder))
            except InputError:
                return None
            finally:
                together.wait()

    if stale_lease:
        lease(folder, elsewhere(age=claim.LEASE_SECONDS + 1))
    together = threading.Barrier(6)
    with ThreadPoolExecutor(6) as threads:
        assert sum(map(bool, threads.map(attempt, range(6)))) == 1


def test_a_driver_that_slept_and_lost_the_folder_writes_no_more(folder, monkeypatch):
    with Claim(folder) as ours:
        monkeypatch.setattr(claim, "LEASE_SECONDS", 0.0)
        monkeypatch.setattr(claim, "RENEW_SECONDS", 1e-6)
        lease(folder, elsewhere(age=0))
        with pytest.raises(RunError, match="taken over"):
            ours.confirm()


def test_a_dead_driver_on_this_machine_holds_nobody_up_even_before_it_is_reaped(folder):
    with Claim(folder):
        here = Holder.of(folder)
    with subprocess.Popen(["true"]) as dead:
        wait_for(lambda: psutil.Process(dead.pid).status() == psutil.STATUS_ZOMBIE)
        lease(folder, replace(here, pid=dead.pid))
        with Claim(folder) as ours:
            assert Holder.of(folder).claim == ours.id
