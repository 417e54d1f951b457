"""Plots of what a run found."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from sym_dist.analysis import distributions
from sym_dist.analysis.contents import Contents
from sym_dist.analysis.estimates import Estimate, estimates
from sym_dist.analysis.plots.canvas import BAND, BAND_LABEL, BLUE, INK, NotApplicableError, axes, legend, log_x
from sym_dist.analysis.quantities import Quantity, name_of
from sym_dist.errors import InputError
from sym_dist.job.messages import suggest
from sym_dist.runtime.tally import BINS, Sum, Tally

MOST_MODES = 16
STAGES = 40


def modes(contents: Contents, ax: Axes | None) -> Axes:
    contents.need_weight()
    found = {name: contents.summary.estimates[name] for name in contents.modes}
    if not found:
        raise NotApplicableError("this model names no modes; a custom model can, with `mode` and `modes`")
    if len(found) == 1:
        [(name, only)] = found.items()
        found[f"1 - {name}"] = Estimate(1 - only.value, only.stderr)
    likeliest = sorted(found, key=lambda name: -found[name].value)[:MOST_MODES]
    names = [name for name in found if name in likeliest]
    values, bars = np.array([(found[name].value, BAND * (found[name].stderr or 0)) for name in names]).T

    title = "Mode probabilities" + (f": the likeliest {len(names)} of {len(found)}" if len(names) < len(found) else "")
    ax = axes(ax, title, f"probability (whiskers reach {BAND} standard errors)")
    ax.barh(range(len(names)), values, 0.6, xerr=bars, color=BLUE, alpha=0.75, ecolor=INK, capsize=4)
    for place, name in enumerate(names):
        end = (values[place] + bars[place], place)
        ax.annotate(str(found[name]), end, (6, 0), textcoords="offset points", va="center", fontsize="small")
    ax.set_yticks(range(len(names)), names, parse_math=False)
    reach = max((values + bars).max(), 1e-9)
    ax.set(xlim=(0, 1.6 * reach), ylim=(len(names) - 0.3, -0.7))
    ax.set_xticks([tick for tick in ax.get_xticks() if tick <= min(1, 1.6 * reach)])
    return ax


def histogram(contents: Contents, of: Quantity, bins: int | Sequence[float], ax: Axes | None) -> Axes:
    table = distributions.histogram(contents, of, bins)
    edges = np.append(table["left"].iloc[0], table["right"])
    if not np.isfinite(edges).all():
        raise InputError("a plot needs finite edges; mend bins")
    density, band = (table[name].fillna(0).to_numpy() / np.diff(edges) for name in ("probability", "stderr"))
    ax = axes(ax, f"Distribution of {name_of(of)}", name_of(of), "density")
    ax.stairs(density, edges, fill=True, color=BLUE, alpha=0.12, linewidth=0)
    ax.stairs(density, edges, color=BLUE, linewidth=1)
    low, high = np.maximum(density - BAND * band, 0), density + BAND * band
    ax.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.35, linewidth=0, label=BAND_LABEL)
    ax.set_ylim(0, 1.15 * high.max() or 1)
    legend(ax)
    return ax


def convergence(contents: Contents, name: str | None, ax: Axes | None) -> Axes:
    """Whole chains are added, and not rows, so that every band is as honest as the last."""
    contents.need_weight()
    final = contents.summary.estimates
    name = next(iter([*contents.modes, *final])) if name is None else name
    if name not in final:
        raise InputError(f"{name!r} is not an estimate of this run; {suggest(str(name), list(final))}")
    used = np.flatnonzero(contents.tally.sums["rows"].values)
    if len(used) < 4:
        raise NotApplicableError(f"convergence needs 4 chains or more, and this run has {len(used)}")

    points = []
    for count in np.unique(np.geomspace(min(16, len(used) // 2), len(used), STAGES).round().astype(int)):
        early = _first_bins(contents.tally, used[count - 1] + 1)
        if found := estimates(contents.plan, early).get(name):
            points.append((early.total("rows"), found.value, BAND * (found.stderr or 0)))
    samples, values, band = np.array(points).T
    ax = axes(ax, f"{name} = {final[name]}", "samples", name)
    ax.fill_between(samples, values - band, values + band, color=BLUE, alpha=0.2, linewidth=0, label=BAND_LABEL)
    ax.plot(samples, values, color=BLUE)
    ax.axhline(final[name].value, color=INK, linewidth=0.8, linestyle=":", label="the whole run")
    ax.ticklabel_format(axis="y", useOffset=False)
    log_x(ax)
    ax.margins(x=0)
    legend(ax)
    return ax


def _first_bins(tally: Tally, count: int) -> Tally:
    kept = np.arange(BINS) < count
    share, sums = tally.sums["rows"].values[kept].sum() / tally.total("rows"), {}
    for name, term in tally.sums.items():
        scale = kept if len(term.values) == BINS else share if name in ("chains", "crossings", "base_visits") else 1
        sums[name] = Sum((term.values.T * scale).T, term.log_scale)
    return Tally(sums, thermal=tally.thermal)
