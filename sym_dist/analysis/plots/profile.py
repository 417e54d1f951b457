"""The mean state of some rows, site by site. It is a picture and no estimate, so it reads only the rows it needs."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sym_dist.analysis import estimates
from sym_dist.analysis.contents import Contents
from sym_dist.analysis.plots.canvas import BLUE, GREY, NotApplicableError, axes, legend
from sym_dist.analysis.plots.lattice import Layout, draw_image, draw_values, lattice_axes, layout_of
from sym_dist.analysis.quantities import Quantity, evaluate, name_of, weighted_batches
from sym_dist.analysis.sites import packed
from sym_dist.analysis.sums import effective_rows
from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.interfaces import Decoder
from sym_dist.models.discrete.decoder import DiscreteDecoder
from sym_dist.models.lattice.grid import Grid
from sym_dist.runtime.tally import Sum, Tally, scaled

ENOUGH_SAMPLES = 20_000
MOST_ROWS = 2**20
MOST_NAMED = 24
MOST_ARROWS = 48**2


def profile(contents: Contents, where: "Quantity | None", ax: Axes | None) -> Axes:
    means, decoder = _means(contents, where), contents.decoder
    title = "Mean state" + (f" where {where}" if isinstance(where, str) else " of the chosen rows" if where else "")
    limits = None
    if decoder.picture == "values" and isinstance(decoder, DiscreteDecoder):
        limits = low, high = decoder.values(np.arange(2))
        means = low + (high - low) * means
    if not decoder.shape:
        return _by_variable(decoder, means, limits, title, ax)
    ax, layout = lattice_axes(ax, title), layout_of(contents)
    if decoder.picture == "values":
        reach = np.abs(means).max() if limits is None else 1
        draw_values(ax, means, layout, -reach, reach, "mean" if limits is None else "mean spin")
    else:
        draw = _colours if decoder.picture == "chances" else _rotors
        draw(ax, means.reshape(np.prod(decoder.shape), -1), layout)
    return ax


def _means(contents: Contents, where: "Quantity | None") -> Floats:
    contents.need_weight()
    if where is None and "marginals" in contents.tally.sums:
        return estimates.marginals(contents.plan, contents.tally)[0]
    if not contents.plan.store_states:
        raise NotApplicableError("a profile needs the states; run the job with `store_states: true`")
    tally = Tally()
    for rows in weighted_batches(contents, "state", where):
        chosen = np.ones(len(rows), bool) if where is None else np.asarray(evaluate(where, rows))
        if where is not None and (chosen.dtype != bool or chosen.ndim > 1):
            raise InputError(f"where must be true or false for each row, and {name_of(where)} is not")
        if chosen.any():
            weights, scale = scaled(rows["log_weight"].to_numpy()[chosen])
            tally.add("weight", Sum(weights.sum(keepdims=True), scale))
            tally.add("weight_squared", Sum((weights**2).sum(keepdims=True), 2 * scale))
            tally.add("values", Sum(weights @ contents.decoder.site_values(packed(rows[chosen])), scale))
        if effective_rows(tally) >= ENOUGH_SAMPLES or (tally.sums and rows.index[-1] >= MOST_ROWS):
            break
    if not tally.sums:
        raise NotApplicableError("`where` is true of no row, so there is no profile to draw")
    return tally.sums["values"].values / tally.sums["weight"].values


def _colours(ax: Axes, chances: Floats, shape: Layout) -> None:
    """Each site in its likeliest colour, which fades to white as that nears an even chance."""
    count = chances.shape[1]
    palette = (colormaps["tab10"] if count <= 10 else colormaps["turbo"].resampled(count))(np.arange(count))[:, :3]
    strength = (count * chances.max(axis=1, keepdims=True) - 1) / (count - 1)
    draw_image(ax, np.clip(1 - strength * (1 - palette[chances.argmax(axis=1)]), 0, 1), shape)
    if count <= 10:
        patches = [Patch(color=colour, label=str(number)) for number, colour in enumerate(palette)]
        legend(ax, handles=patches, title="colour", loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_xlabel("the likeliest colour, paler where less sure")


def _rotors(ax: Axes, vectors: Floats, shape: Layout) -> None:
    """The direction of each mean as a hue, and where there is room as an arrow. In space, the colour is z."""
    x, y = vectors.T[:2]
    if vectors.shape[1] == 3:
        draw_values(ax, vectors[:, 2], shape, -1, 1, "mean along z")
        ax.set_xlabel("arrows are the mean in the plane of x and y")
    else:
        hues = colormaps["hsv"](np.arctan2(y, x) / (2 * np.pi) % 1)[:, :3]
        draw_image(ax, np.clip(1 - 0.6 * np.hypot(x, y)[:, None] * (1 - hues), 0, 1), shape)
        ax.set_xlabel("the mean of (cos, sin); its direction is the hue")
    if len(vectors) <= MOST_ARROWS and (isinstance(shape, Grid) or len(shape) < 3):
        slanted = isinstance(shape, Grid)
        down, across = shape.positions().T if isinstance(shape, Grid) else np.divmod(np.arange(len(x)), shape[-1])
        ax.quiver(
            across, down, x, y, pivot="middle", units="x", scale=2.2 if slanted else 1.1, width=0.07 - 0.03 * slanted
        )


def _by_variable(decoder: Decoder, means: Floats, limits: Floats | None, title: str, ax: Axes | None) -> Axes:
    variables = decoder.variables if isinstance(decoder, DiscreteDecoder) else None
    if variables and decoder.picture == "chances":
        chances = means.reshape(len(variables.free), -1)
        ax = axes(ax, title, "variable", "state")
        image = ax.imshow(chances.T, "Blues", vmin=0, vmax=1, aspect="auto", origin="lower")
        ax.figure.colorbar(image, ax=ax, label="probability")
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    else:
        ax = axes(ax, title, "variable" if variables else "coordinate", "mean")
        ax.vlines(range(len(means)), 0, means, GREY, linewidth=0.8, zorder=1)
        ax.axhline(0, color=GREY, linewidth=0.8, zorder=1)
        ax.plot(means, "o", color=BLUE, markersize=5 if len(means) <= 100 else 2, markeredgewidth=0)
        if limits is not None:
            ax.set_ylim(limits[0] - 0.05, limits[1] + 0.05)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if variables and len(variables.free) <= MOST_NAMED:
        names = [str(variables.labels[variable])[:16] for variable in variables.free]
        ax.set_xticks(range(len(names)), names, parse_math=False, rotation=90 if len("".join(names)) > 24 else 0)
    elif variables:
        ax.set_xlabel("free variables, in the model's order")
    return ax
