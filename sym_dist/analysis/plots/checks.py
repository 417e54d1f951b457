"""Plots of how the sampler fared. Those of the pilot and of single trajectories show the first of pooled runs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from sym_dist.analysis.contents import Contents
from sym_dist.analysis.diagnostics import trajectories
from sym_dist.analysis.plots.canvas import BLUE, CYCLE, INK, ORANGE, NotApplicableError, axes, legend, log_x
from sym_dist.analysis.quantities import scalars
from sym_dist.arrays import Floats, Mask
from sym_dist.limits import MIN_SWAP_RATE
from sym_dist.runtime.schedule import marks

LONGEST_TRACE = 50_000
MOST_MARKED = 400


def weights(contents: Contents, ax: Axes | None) -> Axes:
    plan, tally = contents.plan, contents.stored[0].tally
    if not plan.weighted:
        raise NotApplicableError(f"{plan.sampler} has no weights; plot its trace instead")
    contents.need_weight()
    if not tally.history.size:
        raise NotApplicableError("the weights by level are kept by the first shard, which has no rows yet")
    with np.errstate(invalid="ignore"):  # a level at which no weight is left has nothing to draw
        history = tally.history - (tally.sums["level_weight"].log_total() - np.log(trajectories(tally)))
    levels, bundles = marks(plan.schedule.levels), _by_final_mode(contents, tally.history)
    if not plan.initial_anneal and not plan.shares:  # all set out with weight 1
        levels, history = np.append(0, levels), np.pad(history, ((0, 0), (1, 0)))

    title = f"Weights of {len(history)} trajectories: efficiency {contents.summary.diagnostics['efficiency']:.2g}"
    ax = axes(ax, title, "level", "log of normalised weight")
    for (label, chosen), colour in zip(bundles.items(), CYCLE, strict=False):
        lines = np.stack(np.broadcast_arrays(levels, history[chosen]), axis=-1)
        rarer_on_top = 2 - chosen.mean()
        ax.add_collection(LineCollection(list(lines), colors=colour, linewidths=0.6, alpha=0.4, zorder=rarer_on_top))
        ax.plot([], [], color=colour, label=label)
    if len(levels) == 1:
        ax.plot(np.full(len(history), levels[0]), history[:, 0], "_", color=BLUE, alpha=0.35)
    ax.margins(x=0)
    ax.autoscale_view()
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if len(bundles) > 1:
        legend(ax, loc="lower left", title="ends in", title_fontsize="small")
    return ax


def trace(contents: Contents, of: str | None, chain: int | None, ax: Axes | None) -> Axes:
    plan = contents.plan
    if plan.weighted:
        raise NotApplicableError(f"the rows of {plan.sampler} form no Markov chain; plot its weights instead")
    contents.need_weight()
    of = next(iter([*contents.observables, "log_density"])) if of is None else of
    chain = int(next(contents.batches(["chain"], 1))["chain"].iloc[0]) if chain is None else chain
    pieces: list[pd.DataFrame] = []
    for piece in contents.chain(chain, ["draw", of, *contents.modes]):
        pieces.append(piece)
        if sum(map(len, pieces)) >= LONGEST_TRACE:
            break
    if not sum(map(len, pieces)):
        raise NotApplicableError(f"chain {chain} has no rows; choose one from the column `chain`")
    rows = pd.concat(pieces).head(LONGEST_TRACE)
    moves, values = (rows["draw"].to_numpy() + 1) * plan.thin, scalars(of, rows)
    changed = np.diff(rows[contents.modes].to_numpy(bool), axis=0).any(axis=1)

    title = f"Chain {chain}" + (f": {changed.sum():,} changes of mode" if contents.modes else "")
    ax = axes(ax, title, "move" if plan.thin == 1 else f"move, seen every {plan.thin:,}", of)
    ax.plot(moves, values, color=BLUE, linewidth=0.6)
    if 0 < changed.sum() <= MOST_MARKED:
        ax.plot(moves[1:][changed], np.full(changed.sum(), 0.98), "|", color=ORANGE, transform=ax.get_xaxis_transform())
    ax.margins(x=0, y=0.08)
    return ax


def equilibration(contents: Contents, ax: Axes | None) -> Axes:
    plan = contents.plan
    if not plan.equilibration_trace:
        raise NotApplicableError("this run anneals from beta = 0 with weights, and so has no burn-in to test")
    times, first, ordered = np.array(plan.equilibration_trace).T
    # The pilot stands in a huge number for a start outside the support.
    first, ordered = (np.where(np.abs(means) < 1e90, means, np.nan) for means in (first, ordered))
    annealed = plan.weighted and plan.initial_anneal
    title = "Sweeps alone, in the pilot; the run anneals" if annealed else "Equilibration from unlike starts"
    ax = axes(ax, title, *(("sweep", "mean reference log density") if plan.weighted else ("move", "mean log density")))
    ax.plot(
        times,
        first,
        ".-",
        color=BLUE,
        label=f"{'annealed' if plan.initial_anneal and not annealed else 'random'} start",
    )
    ax.plot(times, ordered, ".-", color=ORANGE, label="ordered start")
    if plan.burn_in and not annealed:
        ax.axvline(plan.burn_in, color=INK, linewidth=0.8, linestyle=":", label=f"burn-in of {plan.burn_in:,}")
    ax.ticklabel_format(axis="y", useOffset=False)
    log_x(ax)
    legend(ax)
    return ax


def swap_rates(contents: Contents, ax: Axes | None) -> Axes:
    if not contents.plan.traits.ladder:
        raise NotApplicableError(f"{contents.plan.sampler} swaps no levels; parallel and simulated tempering do")
    contents.need_weight()
    found = contents.summary.diagnostics
    title = f"Swap rates: barrier {found['barrier']:.2g}, {found['round_trips']:,} round trips"
    ax = axes(ax, title, f"place on the {contents.plan.path} path, with the target at 1", "share of swaps accepted")
    points = contents.plan.schedule.points()
    ax.bar(points[:-1], found["swap_rates"], np.diff(points), align="edge", color=BLUE, alpha=0.75, edgecolor="white")
    ax.axhline(MIN_SWAP_RATE, color=ORANGE, linewidth=1)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return ax


def _by_final_mode(contents: Contents, history: Floats) -> dict[str, Mask]:
    """The trajectories are the run's first rows. Under resampling a line is no one trajectory, and has no mode."""
    if not 0 < len(contents.modes) < len(CYCLE) or contents.plan.population > 1:
        return {"": np.ones(len(history), bool)}
    ends = next(contents.batches(contents.modes, len(history)))
    bundles = {f"mode {name.removeprefix('p_')}": ends[name].to_numpy() for name in contents.modes}
    bundles["the rest"] = ~ends.any(axis=1).to_numpy()
    return {label: chosen for label, chosen in bundles.items() if chosen.any()}
