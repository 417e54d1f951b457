"""Estimates at several temperatures, as a table in the form of a scan's."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from sym_dist.analysis.means import errors
from sym_dist.analysis.thermal import Linearised


class Point(NamedTuple):
    keys: dict[str, float]
    found: dict[str, Linearised]
    bins: int
    """Those that are not empty."""
    warning: str
    """Empty if the point is trusted."""


def table(points: Iterable[Point]) -> pd.DataFrame:
    rows = []
    for keys, found, bins, warning in points:
        for name, (value, influences, floor) in found.items():
            stderr = float(errors(influences, bins, floor))
            verdict = {"trusted": not warning and bool(np.isfinite(stderr)), "warning": warning}
            rows.append(keys | {"estimate": name, "value": value, "stderr": stderr} | verdict)
    return pd.DataFrame(rows)
