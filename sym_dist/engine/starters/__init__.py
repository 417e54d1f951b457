"""Commented jobs to start from."""

import os
from pathlib import Path

from sym_dist.errors import InputError


def init(name: str, file: str | os.PathLike[str] | None = None) -> Path:
    """Write the starter job `example1`, `example2` or `scan` to a new file, by default NAME.yaml."""
    starters = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
    if name not in starters:
        raise InputError(f"there is no starter job {name!r}; choose from {', '.join(starters)}")
    path = Path(file or f"{name}.yaml")
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path}: a starter job is YAML; end the name in .yaml")
    try:
        with path.open("xb") as new:
            new.write(starters[name].read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; name another file") from None
    return path
