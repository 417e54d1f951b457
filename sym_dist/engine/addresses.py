"""The two kinds of address of a Ray cluster, checked before Ray is asked, since Ray would try for minutes."""

import socket
from urllib.parse import urlsplit

from sym_dist.errors import InputError

CONNECT_SECONDS = 5.0


def check_head(address: str) -> None:
    """The address that `run` takes: HOST:PORT of the head node, or `auto`."""
    if "://" in address:
        raise InputError("run takes the head's address as HOST:6379, or auto; to send a job to a URL, use submit")
    if address != "auto":
        _knock(f"//{address}", None, "Give the address that `ray start --head` printed, as in HOST:6379.")


def check_dashboard(address: str) -> str:
    """The address that `submit` takes, as a URL."""
    url = (address if "://" in address else f"http://{address}").rstrip("/")
    scheme = url.partition("://")[0]
    if scheme not in ("http", "https"):
        raise InputError(f"{scheme}:// is not the address of Ray's dashboard; give it as in http://127.0.0.1:8265")
    mend = "Give the address of Ray's dashboard, as in http://127.0.0.1:8265, and check that its port is forwarded."
    _knock(url, 443 if scheme == "https" else 80, mend)
    return url


def _knock(url: str, default_port: int | None, mend: str) -> None:
    if "@" in url or "?" in url:
        raise InputError("an address would show its credentials in logs; put the token in RAY_AUTH_TOKEN instead")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port or default_port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"{url.removeprefix('//')!r} is not an address. {mend}")
    try:
        socket.create_connection((host, port), CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"nothing answers at {host}:{port} ({getattr(error, 'strerror', 0) or error}). {mend}"
        ) from None
