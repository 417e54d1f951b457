"""The corner plot: weighted histograms of some columns, alone and in pairs."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from sym_dist.analysis.contents import Contents
from sym_dist.analysis.plots.canvas import BLUE, NotApplicableError
from sym_dist.analysis.unweighted import resample
from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.job.messages import suggest

USUAL_COLUMNS, MOST_COLUMNS = 6, 16
TAIL = 0.002
"""Of the mass, left out at each end of an axis."""


def corner(contents: Contents, columns: Sequence[str] | None, bins: int) -> Figure:
    names = _chosen(contents, [columns] if isinstance(columns, str) else columns)
    if isinstance(bins, bool) or not isinstance(bins, int | np.integer) or not 1 <= bins <= 1000:
        raise InputError(f"bins must be a whole number from 1 to 1,000, got {bins!r}")
    ranges = np.quantile(resample(contents, 4096, 0)[names].to_numpy(float), [TAIL, 1 - TAIL], axis=0).T
    edges = [np.histogram_bin_edges([], bins, (low, high)) for low, high in ranges]
    masses: dict[tuple[int, ...], Floats] = {}
    for rows in contents.batches([*names, "weight"]):
        values = rows[names].to_numpy(float)
        for which in (*combinations(range(len(names)), 1), *combinations(range(len(names)), 2)):
            found = np.histogramdd(values[:, which], [edges[i] for i in which], weights=rows["weight"].to_numpy())[0]
            masses[which] = masses.get(which, 0) + found

    from matplotlib import pyplot

    side = 1.2 + 1.4 * len(names)
    figure, grid = pyplot.subplots(*[len(names)] * 2, figsize=(side, side), squeeze=False, layout="constrained")
    for (row, column), ax in np.ndenumerate(grid):
        if column > row:
            ax.set_axis_off()
            continue
        if column == row:
            ax.stairs(masses[row,] / np.diff(edges[row]), edges[row], fill=True, color=BLUE)
            ax.set_yticks([])
        else:
            ax.pcolormesh(edges[column], edges[row], masses[column, row].T, cmap="Blues", vmin=0)
            ax.set_ylabel(names[row] * (column == 0), parse_math=False)
        ax.set_xlim(edges[column][0], edges[column][-1])
        ax.set_xlabel(names[column] * (row == len(names) - 1), parse_math=False)
        ax.tick_params(labelbottom=row == len(names) - 1, labelleft=column == 0, labelsize="small")
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def _chosen(contents: Contents, columns: Sequence[str] | None) -> list[str]:
    contents.need_weight()
    known, events = list(contents.tally.named("mean")), contents.tally.named("event")
    if columns is None:
        order = [name for name in contents.columns if name in known]
        names = [name for name in order if name != "log_density" and name not in events][:USUAL_COLUMNS]
        if not names:
            raise NotApplicableError("this run has no observables to draw")
        return names
    names = []
    for column in columns:
        if not (found := [name for name in known if column in (name, name.partition("[")[0])]):
            raise InputError(f"{column} is not an observable; {suggest(str(column), known)}")
        names += [name for name in found if name not in names]
    if not 1 <= len(names) <= MOST_COLUMNS:
        raise InputError(f"a corner plot takes 1 to {MOST_COLUMNS} columns, got {len(names)}")
    return names
