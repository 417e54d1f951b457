"""Ray's Jobs API, with the address that was asked for, timeouts, and errors that say how to mend them."""

import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import AuthenticationError
from ray.job_submission import JobDetails, JobSubmissionClient

from sym_dist.engine import entry
from sym_dist.engine.environment import variables
from sym_dist.errors import InputError, RunError

ANSWER_SECONDS, UPLOAD_SECONDS = 20, 600
STOP_SECONDS = 20
"""Between SIGTERM and SIGKILL, for the driver to finish its writes and give up its claim."""

_TOKEN_MEND = (
    "Put the cluster's token (`ray get-auth-token` on the head prints it) in ~/.ray/auth_token or RAY_AUTH_TOKEN."
)


class _Client(JobSubmissionClient):
    def _do_request(self, method: str, endpoint: str, **options: Any) -> Any:
        options.setdefault("timeout", UPLOAD_SECONDS if method == "PUT" else ANSWER_SECONDS)
        return super()._do_request(method, endpoint, **options)


class JobsApi:
    def __init__(self, url: str) -> None:
        self._url = url
        try:
            # Ray prefers this variable, and then RAY_ADDRESS, to the address it is given.
            with self._asking(), variables({"RAY_API_SERVER_ADDRESS": url}):
                self._client = _Client(url, headers=_authorization())
        except RunError as error:
            mend = "Give the dashboard's port, usually 8265, and not the head's 6379."
            raise InputError(f"{url} does not answer as Ray's dashboard does. {mend} ({error.__cause__})") from None

    def submit(self, id: str, bundle: Path, out: str) -> None:
        with self._asking():
            theirs, ours = self._client._server_ray_version, ray.__version__
            if str(theirs).split(".")[:2] != ours.split(".")[:2]:
                raise InputError(f"the cluster runs Ray {theirs}; install ray[default]=={ours} on every node")
            environment = {"working_dir": str(bundle), "env_vars": {"RAY_JOB_STOP_WAIT_TIME_S": str(STOP_SECONDS)}}
            logging.getLogger("ray.dashboard.modules.dashboard_sdk").setLevel(logging.WARNING)
            logging.getLogger("ray._private.runtime_env.packaging").setLevel(logging.ERROR)
            self._client.submit_job(
                entrypoint=entry.COMMAND, submission_id=id, runtime_env=environment, metadata={"out": out}
            )

    def details(self, id: str) -> JobDetails:
        with self._asking(id):
            return self._client.get_job_info(id)

    def log(self, id: str) -> list[str]:
        """The whole lines so far, less those of Ray's own supervisor."""
        with self._asking(id):
            lines = self._client.get_job_logs(id).split("\n")[:-1]
        return [line for line in lines if "job_manager.py" not in line and not line.endswith(entry.COMMAND)]

    def stop(self, id: str) -> None:
        with self._asking(id):
            self._client.stop_job(id)

    @contextlib.contextmanager
    def _asking(self, id: str | None = None) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except AuthenticationError:
            fault = "refused the token" if _authorization() else "needs a token"
            raise InputError(f"{self._url} {fault}. {_TOKEN_MEND}") from None
        except (OSError, RuntimeError, ValueError, KeyError, TypeError) as error:
            if id and "status code 404" in str(error):
                raise InputError(f"the cluster at {self._url} knows no job {id}; check the id") from None
            raise RunError(f"a request to {self._url} failed: {error}") from error


def _authorization() -> dict[str, str]:
    """Read afresh from where Ray looks, since Ray itself would keep a wrong token until the process ends."""
    token = os.environ.get("RAY_AUTH_TOKEN", "")
    with contextlib.suppress(OSError, UnicodeError):
        token = token or Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or "~/.ray/auth_token").expanduser().read_text()
    token = token.strip()
    if not token or os.environ.get("RAY_AUTH_MODE") == "disabled":
        return {}
    if not (token.isascii() and token.isprintable()):  # the HTTP library's own complaint would quote it
        raise InputError(f"the Ray token has more than one line, or other characters than a token has. {_TOKEN_MEND}")
    return {"Authorization": f"Bearer {token}"}
