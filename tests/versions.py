"""Runs the tests against other releases of the dependencies, in a virtual environment that is thrown away.

usage: python tests/versions.py oldest|oldest-ray|newest [PYTEST_ARGUMENT...]

oldest      Every dependency is at the floor that pyproject.toml gives it. Use Python 3.11.
oldest-ray  Only Ray is, as on an old cluster after `submit --install`. Use Python 3.11.
newest      pip chooses. Use the newest Python that is supported.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def pins(which):
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    floors = [re.sub(r">=([^,]+).*", r"==\1", need) for need in needs]
    # The `ray` command of old releases fails to import under a later click.
    old_ray = [floor for floor in floors if floor.startswith(("ray[", "click"))]
    return {"oldest": floors, "oldest-ray": old_ray, "newest": []}[which]


def main(which="", *arguments):
    if which not in ("oldest", "oldest-ray", "newest"):
        return __doc__
    with tempfile.TemporaryDirectory(prefix="sym_dist-versions-") as folder:
        venv.create(folder, symlinks=True, with_pip=True)
        python = Path(folder, "bin", "python")
        subprocess.run(
            [python, "-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[dev]", *pins(which)], check=True
        )
        return subprocess.run([python, "-m", "pytest", *arguments], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
