"""The REST routes of Ray's Jobs API, with timeouts, retries, and errors that say how to mend them.

Ray's own client is not used: it has no timeouts, prefers the environment to the address that it is given, and keeps
a wrong token until the process ends. The routes are the same in every Ray that is supported.
"""

import contextlib
import hashlib
import logging
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests

from sym_dist.engine.submission import entry
from sym_dist.engine.version import OLDEST_RAY, release
from sym_dist.errors import InputError, RunError

CONNECT_SECONDS, ANSWER_SECONDS, UPLOAD_SECONDS = 5.0, 20.0, 600.0
BRIEF_OUTAGE_SECONDS, LONG_OUTAGE_SECONDS = 2.0, 600.0
"""How long a request is tried again: when a user waits for one answer, and while a job is followed."""
STOP_SECONDS = 20
"""Between SIGTERM and SIGKILL, for the driver to finish its writes and give up its claim."""

_TOKEN_MEND = (
    "Put the cluster's token (`ray get-auth-token` on the head prints it) in ~/.ray/auth_token or RAY_AUTH_TOKEN."
)


@dataclass(frozen=True)
class JobDetails:
    status: str
    """Ray's word, such as RUNNING."""
    message: str
    exit_code: int | None
    out: str

    @property
    def ended(self) -> bool:
        return self.status not in ("PENDING", "RUNNING")


class JobsApi:
    def __init__(self, url: str) -> None:
        self._url, self._token = url, _token()
        self.outage_seconds = BRIEF_OUTAGE_SECONDS
        try:
            self._ray_version = str(self._ask("GET", "/api/version").json()["ray_version"])
        except InputError:
            raise
        except (RunError, ValueError, KeyError, TypeError) as error:
            raise InputError(self._no_dashboard(error.__cause__ or error)) from None

    def submit(self, id: str, bundle: bytes, out: str, packages: list[str]) -> None:
        """`bundle` is a zip file, in which the job starts. Ray installs `packages` on each node that it uses."""
        if release(self._ray_version) < release(OLDEST_RAY):
            raise InputError(f"the cluster runs Ray {self._ray_version}, and sym_dist needs {OLDEST_RAY} or later")
        name = f"_ray_pkg_{hashlib.sha256(bundle).hexdigest()[:16]}.zip"
        self._answer(self._ask("PUT", f"/api/packages/gcs/{name}", data=bundle))
        environment = {"working_dir": f"gcs://{name}", "env_vars": {"RAY_JOB_STOP_WAIT_TIME_S": str(STOP_SECONDS)}}
        if packages:
            environment["pip"] = {"packages": packages, "pip_check": False}
        job = {"entrypoint": entry.COMMAND, "submission_id": id, "runtime_env": environment, "metadata": {"out": out}}
        try:
            self._answer(self._ask("POST", "/api/jobs/", json=job))
        except RunError:
            # If only the answer was lost, Ray has the job, and has refused its id the second time.
            if not self._ask("GET", f"/api/jobs/{id}").ok:
                raise

    def details(self, id: str) -> JobDetails:
        found = self._about(id, "GET", "")
        out = (found.get("metadata") or {}).get("out", "")
        return JobDetails(found["status"], found.get("message") or "", found.get("driver_exit_code"), out)

    def log(self, id: str) -> list[str]:
        """The whole lines so far, less those of Ray's own supervisor."""
        lines = self._about(id, "GET", "/logs")["logs"].split("\n")[:-1]
        return [line for line in lines if "job_manager.py" not in line and not line.endswith(entry.COMMAND)]

    def stop(self, id: str) -> None:
        self._about(id, "POST", "/stop")

    def _about(self, id: str, method: str, route: str) -> Any:
        response = self._ask(method, f"/api/jobs/{id}{route}")
        if response.status_code == requests.codes.not_found:
            raise InputError(f"the cluster at {self._url} knows no job {id}; check the id")
        try:
            return self._answer(response).json()
        except ValueError:
            raise RunError(f"{self._url} gave an answer that is not Ray's: {response.text[:200]}") from None

    def _answer(self, response: requests.Response) -> requests.Response:
        if not response.ok:
            raise RunError(f"a request to {self._url} failed: {_status_of(response)}")
        return response

    def _ask(self, method: str, route: str, **body: Any) -> requests.Response:
        """One request, made again while the network or the server fails. Every one of ours is safe to repeat."""
        start, pause, told = time.monotonic(), 0.25, False
        while True:
            try:
                return self._ask_once(method, route, body)
            except requests.RequestException as error:
                waited = time.monotonic() - start
                if waited + pause > self.outage_seconds:
                    raise RunError(f"a request to {self._url} failed: {_reason(error)}") from error
                if waited > BRIEF_OUTAGE_SECONDS and not told:
                    told, minutes = True, self.outage_seconds / 60
                    logging.getLogger("sym_dist").warning(
                        "%s is not answering. Trying again for up to %.0f minutes.", self._url, minutes
                    )
            time.sleep(pause)
            pause = min(2 * pause, 5.0)

    def _ask_once(self, method: str, route: str, body: dict[str, Any]) -> requests.Response:
        timeout = UPLOAD_SECONDS if method == "PUT" else (CONNECT_SECONDS, ANSWER_SECONDS)
        signed = self._sign if self._token else None  # a header would give way to an entry in ~/.netrc
        response = requests.request(method, self._url + route, auth=signed, timeout=timeout, **body)
        if response.status_code == requests.codes.unauthorized and self._token:
            # A wrong token gets 403, so this cluster takes none. Ray's answer says what to do.
            advice = response.text.replace(self._token, "...")[:600]
            raise InputError(f"{self._url} has authentication off, or did not get the token. It answers: {advice}")
        if response.status_code in (requests.codes.unauthorized, requests.codes.forbidden):
            fault = "refused the token" if self._token else "needs a token"
            raise InputError(f"{self._url}{self._by_proxy()} {fault}. {_TOKEN_MEND}")
        if response.status_code >= 500 or response.status_code == requests.codes.too_many_requests:
            raise requests.HTTPError(_status_of(response))
        return response

    def _sign(self, request: Any) -> Any:
        request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _no_dashboard(self, error: BaseException) -> str:
        where, reason = f"{self._url}{self._by_proxy()}", _reason(error)
        if isinstance(error, requests.ConnectionError) and "Connection aborted" not in str(error):
            return (
                f"nothing answers at {where} ({reason}). "
                "Give the address of Ray's dashboard, as in http://127.0.0.1:8265, and see that its port is forwarded."
            )
        mend = "Give the dashboard's port, usually 8265, and not the head's 6379."
        return f"{where} does not answer as Ray's dashboard does. {mend} ({reason})"

    def _by_proxy(self) -> str:
        proxy = requests.utils.select_proxy(self._url, requests.utils.get_environ_proxies(self._url))
        if not proxy:
            return ""
        return f" by way of the proxy {proxy.rpartition('@')[2]} (NO_PROXY={urlsplit(self._url).hostname} avoids it)"


def _status_of(response: requests.Response) -> str:
    return f"status {response.status_code}: {response.text.strip()[-600:]}"


def _reason(error: BaseException) -> str:
    """The innermost cause, since the HTTP library wraps it in three others."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return str(getattr(error, "strerror", None) or error)[:600]


def _token() -> str:
    """From where Ray looks for it. Empty if there is none, or if authentication is switched off here."""
    token = os.environ.get("RAY_AUTH_TOKEN", "")
    with contextlib.suppress(OSError, UnicodeError):
        token = token or Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or "~/.ray/auth_token").expanduser().read_text()
    token = "" if os.environ.get("RAY_AUTH_MODE", "").lower() == "disabled" else token.strip()
    if not (token.isascii() and token.isprintable()):  # the HTTP library's own complaint would quote it
        raise InputError(f"the Ray token has more than one line, or other characters than a token has. {_TOKEN_MEND}")
    return token
