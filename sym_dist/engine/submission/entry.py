"""Where a submitted job starts on the head. Its command line is fixed, so no text of the user's meets a shell.

Until the cluster's packages are checked, this imports only the standard library and what Ray itself needs.
"""

import json
import os
import platform
import shlex
import shutil
import signal
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from sym_dist.errors import InputError, RunError

COMMAND = 'exec "${SYM_DIST_PYTHON:-python3}" -m sym_dist.engine.submission.entry'
"""`sitecustomize.py` sets the variable."""
ORDER = "order.json"
ERROR = "error: "
FAILED, REFUSED, INTERRUPTED = 1, 2, 130


def main() -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    order = json.loads(Path(ORDER).read_text())
    try:
        check_packages(order["requirements"])

        from sym_dist.engine.api import open_result
        from sym_dist.engine.session import run_points
        from sym_dist.job.scan import Point
        from sym_dist.job.source import Source
        from sym_dist.store.folder import Folder

        points = [Point(point["values"], Source.of(point["job"])) for point in order["points"]]
        folder = run_points(points, Folder.at(order["out"]), order["workers"], "auto", shown=True)
        print(open_result(folder, verify=False).summary)
    except (InputError, RunError) as error:
        print(f"{ERROR}{error}", *getattr(error, "__notes__", []), sep="\n")
        return REFUSED if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        print("Stopped. Finished parts are kept. To resume, submit the same job with the same --out.")
        return INTERRUPTED
    return 0


def check_packages(requirements: list[str]) -> None:
    from packaging.requirements import Requirement

    if tuple(map(int, platform.python_version_tuple()[:2])) < (3, 11):
        raise InputError(f"the cluster has Python {platform.python_version()}; sym_dist needs 3.11 or later")
    lacking = {}
    for wanted in map(Requirement, requirements):
        try:
            found = metadata.version(wanted.name)
        except metadata.PackageNotFoundError:
            lacking[str(wanted)] = f"no {wanted.name}"
        else:
            if not wanted.specifier.contains(found, prereleases=True):
                lacking[str(wanted)] = f"{wanted.name} {found}"
    if lacking:
        mend = shlex.join(["pip", "install", *lacking])
        raise InputError(
            f"the cluster has {', '.join(lacking.values())}. Submit with --install, which needs no rights there. "
            f"Or on every node, or in its image, run: {mend}"
        )


if __name__ == "__main__":
    # Ray may replace the uploaded folder in mid-job, as it does when another node shares this machine.
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(Path(), scratch, dirs_exist_ok=True)
        os.chdir(scratch)
        for name in ("sym_dist", "sym_dist.engine", "sym_dist.engine.submission"):  # all else is imported from the copy
            sys.modules[name].__path__[:] = [str(Path(scratch, *name.split(".")))]
        sys.exit(main())
