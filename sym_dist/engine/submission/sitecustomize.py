"""Tells a submitted job's command line which Python the cluster runs on.

Ray runs that command in a shell, whose PATH may have no `python`, or another one than Ray's. A copy of this file lies
at the top of the upload, so Python imports it when it starts the process that opens that shell.
"""

import contextlib
import importlib
import os
import sys
from pathlib import Path

if __name__ == "sitecustomize":
    os.environ["SYM_DIST_PYTHON"] = sys.executable

    # The cluster may have a module of this name too, which this one must not hide.
    this, path = sys.modules.pop(__name__), sys.path[:]
    sys.path[:] = [entry for entry in path if Path(entry) != Path(__file__).parent]
    try:
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module(__name__)
    finally:
        sys.path[:] = path + [entry for entry in sys.path if entry not in path]
        sys.modules.setdefault(__name__, this)
