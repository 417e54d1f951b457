"""An estimate along a scan."""

from numbers import Real

import pandas as pd
from matplotlib.axes import Axes

from sym_dist.analysis.disorder import average, keys_of, seeds_of
from sym_dist.analysis.plots.canvas import BAND, BAND_LABEL, INK, NotApplicableError, axes, legend
from sym_dist.errors import InputError
from sym_dist.job.messages import suggest

MOST_NAMED = 10
LONGEST_LABEL = 20


def curve(table: pd.DataFrame, estimate: str, along: str | None, ax: Axes | None) -> Axes:
    """`table` is `Scan.estimates`. There is a curve for each combination of the keys other than `along`."""
    if table.empty:
        raise NotApplicableError("no point of this scan has an estimate yet")
    seeds = [key for key in seeds_of(table) if key != along and table[key].nunique() > 1]
    if 0 < len(seeds) < len(keys_of(table)):
        table = average(table, seeds)
    keys, names = keys_of(table), list(table["estimate"].unique())
    if along is None:
        counts = {key: table[key].nunique() for key in keys}
        along = max(keys, key=lambda key: (counts[key] > 1, key == "model.beta", key != "model.shape", counts[key]))
    for given, known, what in ((estimate, names, "an estimate"), (along, keys, "a key")):
        if given not in known:
            raise InputError(f"{given!r} is not {what} of this scan; {suggest(str(given), known)}")
    table, others = table[table["estimate"] == estimate], [key for key in keys if key != along]

    ax = axes(ax, f"{estimate} {BAND_LABEL}", along, estimate)
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in table[along]):
        table = table.assign(place=table[along].astype(float)).sort_values("place")
    else:
        places, labels = pd.factorize(table[along].map(str))
        table = table.assign(place=places)
        ax.set_xticks(
            range(len(labels)), [_short(label) for label in labels], parse_math=False, rotation=30, ha="right"
        )
    curves = table.groupby([table[key].map(str) for key in others] or (lambda _: 0), sort=False)
    named = bool(others) and len(curves) <= MOST_NAMED
    for _, points in curves:
        label = ", ".join(f"{key} = {_short(points[key].iloc[0])}" for key in others)
        bars = BAND * points["stderr"].fillna(0)
        ax.errorbar(points["place"], points["value"], bars, fmt="o-", ms=4, capsize=3, label=label if named else None)
    doubted = table[~table["trusted"]]
    if len(doubted):
        ax.plot(doubted["place"], doubted["value"], "x", color=INK, markersize=11, label="not trusted", zorder=3)
    if named or len(doubted):
        legend(ax)
    return ax


def _short(value: object) -> str:
    """The end is kept, where the names of files differ."""
    text = str(value)
    return text if len(text) <= LONGEST_LABEL else f"…{text[1 - LONGEST_LABEL :]}"
