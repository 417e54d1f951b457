"""A value for each site of a lattice, as an image. Row 0 is at the top, and a third axis is laid out in tiles."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection

from sym_dist.analysis.contents import Contents
from sym_dist.analysis.plots.canvas import DIVERGING, GREY, axes
from sym_dist.arrays import Floats
from sym_dist.models.lattice.grid import Grid

LONGEST_SQUARE = 8
"""A lattice that is longer than this many times its width is stretched to fill the axes."""

Layout = tuple[int, ...] | Grid
"""The shape of a box, or a lattice that is not square."""


def layout_of(contents: Contents) -> Layout:
    return contents.grid if contents.grid and contents.grid.geometry != "square" else contents.decoder.shape


def lattice_axes(ax: Axes | None, title: str) -> Axes:
    ax = axes(ax, title)
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set(visible=True, color=GREY)
    return ax


def draw_values(ax: Axes, values: Floats, shape: Layout, low: float, high: float, label: str) -> None:
    colours = colormaps[DIVERGING].with_extremes(bad=GREY)
    colour_bar(ax, draw_image(ax, values, shape, cmap=colours, vmin=low, vmax=high), label)


def draw_image(ax: Axes, values: Floats, shape: Layout, **options: Any) -> ScalarMappable:
    """`values` is [site] or [site, channel]."""
    if isinstance(shape, Grid):
        return _draw_tiles(ax, values, shape, **options)
    grid = values.reshape(*(1,) * (3 - len(shape)), *shape, *values.shape[1:])
    layers, rows, columns = grid.shape[:3]
    across = math.ceil(math.sqrt(layers))
    image = np.full((-(-layers // across) * (rows + 1) - 1, across * (columns + 1) - 1, *values.shape[1:]), np.nan)
    for number, layer in enumerate(grid):
        top, left = number // across * (rows + 1), number % across * (columns + 1)
        image[top : top + rows, left : left + columns] = layer
    square = max(image.shape[:2]) <= LONGEST_SQUARE * min(image.shape[:2])
    return ax.imshow(image, aspect="equal" if square else "auto", **options)


def _draw_tiles(ax: Axes, values: Floats, grid: Grid, **options: Any) -> ScalarMappable:
    """A hexagon around each site, which touches those of its nearest neighbours."""
    places = replace(grid, cells=(2, 2)).positions()[:, ::-1]
    across, down = places[1] - places[0]
    spacing = math.hypot(across, down)
    angles = np.arctan2(down, across) + np.pi / 6 + np.arange(6) * np.pi / 3
    corners = grid.positions()[:, None, ::-1] + spacing / np.sqrt(3) * np.stack(
        [np.cos(angles), np.sin(angles)], axis=1
    )
    limits = options.pop("vmin", None), options.pop("vmax", None)
    colours: dict[str, Any] = {"array": values, "clim": limits} if values.ndim == 1 else {"facecolors": values}
    tiles = PolyCollection(list(corners), edgecolors=GREY, linewidths=0.2, **colours, **options)
    ax.add_collection(tiles)
    ax.autoscale_view()
    ax.set_aspect("equal")
    ax.yaxis.set_inverted(True)
    return tiles


def colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> None:
    ax.figure.colorbar(colours, ax.inset_axes((1.04, 0, 0.05, 1)), label=label).ax.spines[:].set_color(GREY)
