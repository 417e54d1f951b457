"""What every plot shares: its axes, its colours, and its way to refuse."""

from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from sym_dist.errors import InputError

BLUE, ORANGE, GREY, INK = "#2166ac", "#d6604d", "#b8bec6", "#22262b"
CYCLE = (BLUE, ORANGE, "#5aae61", "#9970ab", "#e6ab02", "#35978f")
DIVERGING = "RdBu"
BAND = 2
"""Standard errors to either side, in every error bar and band."""
BAND_LABEL = f"± {BAND} standard errors"


class NotApplicableError(InputError):
    """The run has nothing for this plot to show. The report passes over such plots."""


def axes(ax: Axes | None, title: str, x: str = "", y: str = "") -> Axes:
    """The caller's axes or new ones, labelled. A plot calls this after its checks, to leave no blank figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = cast(Axes, pyplot.subplots(figsize=(5.6, 3.8), layout="constrained")[1])
    ax.set_title(title, parse_math=False, fontsize="medium")
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def log_x(ax: Axes) -> None:
    """For counts. Matplotlib's own labels collide when the axis spans about one decade."""
    ax.set_xscale("log")
    low, high = ax.dataLim.intervalx
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    ax.xaxis.set(major_formatter=EngFormatter(sep=""), minor_formatter=NullFormatter())


def legend(ax: Axes, **options: Any) -> None:
    for text in ax.legend(fontsize="small", framealpha=0.9, edgecolor="none", **options).get_texts():
        text.set_parse_math(False)
