"""The two kinds of address of a Ray cluster."""

import socket
from urllib.parse import urlsplit

from sym_dist.errors import InputError

CONNECT_SECONDS = 5.0


def check_head(address: str) -> None:
    """The address that `run` takes: HOST:PORT of the head node, or `auto`. Ray would try a wrong one for minutes."""
    if "://" in address:
        raise InputError("run takes the head's address as HOST:6379, or auto; to send a job to a URL, use submit")
    if address == "auto":
        return
    mend = "Give the address that `ray start --head` printed, as in HOST:6379."
    host, port = _split(f"//{address}", None, mend)
    try:
        socket.create_connection((host, port), CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"nothing answers at {host}:{port} ({reason}). {mend}") from None


def check_dashboard(address: str) -> str:
    """The address that `submit` takes, as a URL. Only its form is checked, since a proxy may be the one way there."""
    url = (address if "://" in address else f"http://{address}").rstrip("/")
    scheme = url.partition("://")[0]
    if scheme not in ("http", "https"):
        raise InputError(f"{scheme}:// is not the address of Ray's dashboard; give it as in http://127.0.0.1:8265")
    _split(url, 80, "Give the address of Ray's dashboard, as in http://127.0.0.1:8265.")
    return url


def _split(url: str, default_port: int | None, mend: str) -> tuple[str, int]:
    if "@" in url or "?" in url:
        raise InputError("an address would show its credentials in logs; put the token in RAY_AUTH_TOKEN instead")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port or default_port
        (host or "").encode("idna")
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"{url.removeprefix('//')!r} is not an address. {mend}")
    return host, port
