"""A value for each site of a lattice, as an image. Row 0 is at the top, and a third axis is laid out in tiles."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from sym_dist.analysis.plots.canvas import DIVERGING, GREY, axes
from sym_dist.arrays import Floats

LONGEST_SQUARE = 8
"""A lattice that is longer than this many times its width is stretched to fill the axes."""


def lattice_axes(ax: Axes | None, title: str) -> Axes:
    ax = axes(ax, title)
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color=GREY)
    return ax


def draw_values(ax: Axes, values: Floats, shape: tuple[int, ...], low: float, high: float, label: str) -> None:
    colours = colormaps[DIVERGING].with_extremes(bad=GREY)
    colour_bar(ax, draw_image(ax, values, shape, cmap=colours, vmin=low, vmax=high), label)


def draw_image(ax: Axes, values: Floats, shape: tuple[int, ...], **options: Any) -> AxesImage:
    """`values` is [site] or [site, channel]."""
    grid = values.reshape(*(1,) * (3 - len(shape)), *shape, *values.shape[1:])
    layers, rows, columns = grid.shape[:3]
    across = math.ceil(math.sqrt(layers))
    image = np.full((-(-layers // across) * (rows + 1) - 1, across * (columns + 1) - 1, *values.shape[1:]), np.nan)
    for number, layer in enumerate(grid):
        top, left = number // across * (rows + 1), number % across * (columns + 1)
        image[top : top + rows, left : left + columns] = layer
    square = max(image.shape[:2]) <= LONGEST_SQUARE * min(image.shape[:2])
    return ax.imshow(image, aspect="equal" if square else "auto", **options)


def colour_bar(ax: Axes, colours: AxesImage, label: str) -> None:
    ax.figure.colorbar(colours, ax.inset_axes((1.04, 0, 0.05, 1)), label=label).ax.spines[:].set_color(GREY)
