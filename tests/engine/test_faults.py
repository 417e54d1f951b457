"""Faults of a driver on one machine. Afterwards no row may be lost or doubled."""

import contextlib
import os
import shlex
import signal
import time

import psutil
import pytest

import sym_dist
from tests.engine.jobs import assert_same_rows, assert_sound_so_far, job_file, run_here, small_job
from tests.engine.processes import RIGGED, Process, can_unshare, living, those, wait_for


@pytest.mark.slow
@pytest.mark.parametrize("how", ["Ctrl-C", "SIGTERM", "SIGKILL"])
def test_a_signal_stops_a_run_keeps_its_parts_and_leaves_no_ray_behind(how, tmp_path, gate, expected):
    out = tmp_path / "it's $(here)"
    with gate.driver(job_file(tmp_path), "--out", out, "--workers", 1) as driver:
        wait_for(gate.waiting, driver)
        family, start = driver.descendants(), time.monotonic()
        agents = those(lambda process: "agent" in " ".join(process.cmdline()[:3]).lower(), family)
        if how == "Ctrl-C":
            os.killpg(driver.pid, signal.SIGINT)  # as a terminal does
        else:
            driver.send_signal(getattr(signal, how))
        output = driver.ends_with(-signal.SIGKILL if how == "SIGKILL" else 130)
        assert time.monotonic() - start < 30
        if how == "SIGKILL":  # Ray's two agents take a minute to notice
            for process in agents:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
        wait_for(lambda: not living(family))
    if how != "SIGKILL":
        assert f"To resume, run the same job with --out {shlex.quote(str(out))}" in output
        assert "Traceback" not in output
    assert sym_dist.status(out).state == "stopped"
    assert_sound_so_far(out, expected)
    run_here(small_job(), out)
    assert_same_rows(out, expected)


@pytest.mark.parametrize("fault", ["killed_within_a_write", "killed_before_the_record"])
def test_a_driver_killed_in_mid_write_leaves_only_whole_rows(fault, tmp_path, expected):
    out = tmp_path / "out"
    with Process(*RIGGED, fault, "run", job_file(tmp_path), "--out", out, "--workers", 0) as driver:
        driver.ends_with(-signal.SIGKILL)
    assert_sound_so_far(out, expected)
    run_here(small_job(), out)  # with parts of another size, so a part left over would double rows
    assert_same_rows(out, expected)
    assert not any((out / ".staging").iterdir())


def test_a_second_driver_is_refused_while_the_first_goes_on(tmp_path, gate, expected):
    out = tmp_path / "out"
    with gate.driver(job_file(tmp_path), "--out", out, "--workers", 0) as driver:
        wait_for(gate.waiting, driver)
        with pytest.raises(sym_dist.InputError, match=rf"another driver \(process {driver.pid} "):
            run_here(small_job(), out)
        assert sym_dist.status(out).state == "running"
        assert not sym_dist.load(out).summary.complete
        gate.open()
        driver.ends_with(0)
    assert_same_rows(out, expected)


@pytest.mark.skipif(not can_unshare("--mount"), reason="cannot mount a small disk")
def test_a_full_disk_stops_the_run_with_its_reason_and_it_resumes_once_there_is_room(tmp_path, expected):
    disk, kept = tmp_path / "disk", tmp_path / "kept"
    disk.mkdir()
    script = 'disk=$1 kept=$2; shift 2; mount -t tmpfs -o size=160k tmpfs "$disk"; "$@"; s=$?; cp -r "$disk/out" "$kept"; exit $s'  # noqa: E501
    command = [*RIGGED, "none", "run", job_file(tmp_path), "--out", disk / "out", "--workers", 0]
    with Process("unshare", "--mount", "sh", "-c", script, "sh", disk, kept, *command) as driver:
        output = driver.ends_with(1)
    assert "No space left on device" in output
    assert "To resume" in output
    assert "Traceback" not in output
    assert_sound_so_far(kept, expected)
    run_here(small_job(), kept)
    assert_same_rows(kept, expected)


@pytest.mark.slow
def test_a_task_that_ray_kills_for_memory_is_tried_three_times(tmp_path, gate):
    always_short = {"RAY_memory_usage_threshold": "0.0001", "RAY_memory_monitor_refresh_ms": "100"}
    with gate.driver(job_file(tmp_path), "--out", tmp_path / "out", "--workers", 1, env=always_short) as driver:
        output = driver.ends_with(1)
    assert "failed 3 times" in output
    assert "ran out of memory" in output
