"""The real command with tiny parts and one planted fault.      usage: rigged.py FAULT[=VALUE] ARGUMENT..."""

import itertools
import os
import signal
import sys
import time
from functools import partial
from pathlib import Path

from sym_dist import cli
from sym_dist.engine import driver, pool, tasks
from sym_dist.store.folder import Folder


def before_each_part(action):
    def advance(shared, order):
        from sym_dist.engine import tasks

        tasks.STAGE_FROM_BYTES = 0
        action(order)
        return real_advance(shared, order)

    tasks.real_advance = tasks.advance
    tasks.advance = advance


def real_advance(shared, order):
    from sym_dist.engine import tasks

    return getattr(tasks, "real_advance", tasks.advance)(shared, order)


def gate(folder):
    def wait(order):
        if order.record and not Path(folder, "open").exists():
            Path(folder, f"{os.getpid()}.waiting").touch()
            while not Path(folder, "open").exists():
                time.sleep(0.05)

    before_each_part(wait)


def failing_shard(log):
    def fail(order):
        if order.shard.number == 1:
            with Path(log).open("a") as file:
                file.write("tried\n")
            raise ZeroDivisionError("the real error")

    pool.STRANDED_SECONDS = 3600.0  # a node that an earlier test killed must not cause a copy, and so a further try
    before_each_part(fail)


def killed_within_a_write(_):
    real, parts = Folder._save, itertools.count()

    def save(folder, name, data):
        if data.startswith(b"PAR1") and next(parts) == 4:
            real(folder, name, data[: len(data) // 2])
            os.kill(os.getpid(), signal.SIGKILL)
        real(folder, name, data)

    Folder._save = save


def killed_before_the_record(_):
    real, records = Folder.write, itertools.count()

    def write(folder, name, data):
        if name.startswith("shards/") and next(records) == 4:
            os.kill(os.getpid(), signal.SIGKILL)
        real(folder, name, data)

    Folder.write = write


def none(_):
    """Only the tiny parts."""


if __name__ == "__main__":
    fault, _, value = sys.argv.pop(1).partition("=")
    driver.PART_ROWS, pool.STRANDED_SECONDS = 1000, 3.0
    signal.signal(signal.SIGINT, signal.default_int_handler)  # as in a terminal, wherever the tests were started
    if host := os.environ.get("DRIVER_HOST"):  # an older Ray, kept from looking for a route, would say loopback
        import ray

        ray.init = partial(ray.init, _node_ip_address=host)
    globals()[fault](value)
    cli.main()
