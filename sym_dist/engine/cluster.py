"""Joining a Ray that is already running, by Ray's public calls alone."""

import ipaddress
import logging
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import ray

from sym_dist.engine import ray_job
from sym_dist.errors import InputError

_lasting_thread = ThreadPoolExecutor(1, "sym_dist-ray")


def attach(address: str) -> None:
    """Connect, and bring this package along, so that the workers run the very code that the driver does.

    A job of Ray's has its environment already, and Ray refuses a second one that overlaps with it.
    """
    package = {"py_modules": [str(Path(__file__).parents[1])], "excludes": ["__pycache__"]}
    try:
        init(address=address, runtime_env=None if ray_job.inside() else package)
    except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
        ray.shutdown()
        raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None


def is_connected_to(address: str) -> bool:
    asked, actual = (urlsplit(f"//{one}") for one in (address, ray.get_runtime_context().gcs_address))
    return asked.port == actual.port and bool(_addresses_of(asked.hostname) & _addresses_of(actual.hostname))


def init(**options: Any) -> None:
    """`ray.init`, quietly, and leaving the process's handler of SIGTERM as it was."""
    options |= {"logging_level": logging.ERROR, "log_to_driver": False}
    if threading.current_thread() is not threading.main_thread():
        # Linux ends Ray's processes when the thread that started them ends.
        _lasting_thread.submit(ray.init, **options).result()
        return
    handler = signal.getsignal(signal.SIGTERM)
    try:
        try:
            ray.init(**options)
        finally:
            if handler is not None:
                signal.signal(signal.SIGTERM, handler)
    except SystemExit as leaving:
        if leaving.code == signal.SIGTERM:  # Ray's handler has taken a signal that was meant for the caller's
            signal.raise_signal(signal.SIGTERM)
        raise


def _addresses_of(host: str | None) -> set[str]:
    """To Ray, loopback means the address of this node."""
    found = {str(entry[4][0]) for entry in socket.getaddrinfo(host, None)}
    return {ray.util.get_node_ip_address() if ipaddress.ip_address(one).is_loopback else one for one in found}
