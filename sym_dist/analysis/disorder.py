"""The average of a scan over its realisations of disorder."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sym_dist.errors import InputError
from sym_dist.job.messages import suggest


def keys_of(table: pd.DataFrame) -> list[str]:
    """The scanned keys of a table like `Scan.estimates`."""
    return list(table.columns[: list(table.columns).index("estimate")])


def seeds_of(table: pd.DataFrame) -> list[str]:
    return [key for key in keys_of(table) if key.startswith("model.") and key.endswith(".seed")]


def average(table: pd.DataFrame, over: str | Sequence[str] | None) -> pd.DataFrame:
    """The spread of the realisations' values holds their sampling errors too, unless it is small by luck.

    With several seeds, the points that share one are not independent. Each seed then adds the variance of the means
    over its own values, which counts what they share in full, and the rest more than once.
    """
    keys = keys_of(table)
    over = seeds_of(table) if over is None else [over] if isinstance(over, str) else list(over)
    if not over:
        raise InputError("this scan has no seed of disorder, such as model.coupling.seed; name the key to average over")
    for key in over:
        if key not in keys:
            raise InputError(f"{key!r} is not a key of this scan; {suggest(str(key), keys)}")
    kept, rows = [*(key for key in keys if key not in over), "estimate"], []
    for values, points in table.groupby(kept, sort=False, dropna=False):
        by_seed = [points.groupby(key, dropna=False)["value"].mean() for key in over]
        variances = [means.var() / len(means) for means in by_seed if len(means) > 1]
        stderr = np.sqrt(max(sum(variances), (points["stderr"] ** 2).mean() / len(points))) if variances else np.nan
        rows.append((*values, points["value"].mean(), stderr, len(points), points["trusted"].all()))
    return pd.DataFrame(rows, columns=[*kept, "value", "stderr", "realisations", "trusted"])
