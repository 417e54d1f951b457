"""Ports for servers that must be told theirs in advance.

A port that the kernel chose and that was then closed is not safe: the kernel gives it out again, to the next caller
or to one of the many sockets that Ray opens. These lie below the range that the kernel chooses from, and above
those of Ray's defaults.
"""

import itertools
import os
import socket

PORTS = range(20_000, 32_768)
_start = os.getpid() * 97 % len(PORTS)  # two test runs on one machine start apart
_unused = itertools.chain(PORTS[_start:], PORTS[:_start])


def free_port():
    """One that nothing listens on, and that no other call returns."""
    return next(filter(_is_free, _unused))


def _is_free(port):
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True
