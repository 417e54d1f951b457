"""Pictures of a lattice of spins, its reference and its group, from the arrays in the run folder."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy import sparse

from sym_dist.analysis.contents import Contents
from sym_dist.analysis.plots.canvas import BLUE, GREY, INK, ORANGE, NotApplicableError, axes, legend
from sym_dist.analysis.plots.lattice import draw_image, draw_values, lattice_axes, layout_of
from sym_dist.errors import InputError
from sym_dist.groups.domains import OUTSIDE, DomainGroup
from sym_dist.groups.finite import SiteGroup
from sym_dist.groups.pairing import pair_sites
from sym_dist.groups.stored import restore
from sym_dist.job.registry import MissingPluginError
from sym_dist.models.ising.decoder import SpinDecoder
from sym_dist.models.ising.terms import SpinTerms
from sym_dist.models.lattice.grid import Grid

MOST_SITES = 128**2
"""For a picture in which each site and bond is drawn."""


def field(contents: Contents, of: str, ax: Axes | None) -> Axes:
    if of not in ("target", "reference"):
        raise InputError(f"the field is that of the 'target' or of the 'reference', got {of!r}")
    target = _target(contents)
    fields = (target if of == "target" else _reference(contents, target)).fields
    if not target.fields.any():
        raise NotApplicableError("this model has no field")
    beta, ax = contents.model["beta"].item(), lattice_axes(ax, f"Field of the {of}")
    reach = np.abs(target.fields).max() / beta
    draw_values(ax, fields / beta, layout_of(contents), -reach, reach, "field")
    return ax


def bonds(contents: Contents, ax: Axes | None) -> Axes:
    target, grid = _target(contents), _flat_grid(contents)
    ours = sparse.triu(_reference(contents, target).couplings, format="coo")
    ours.eliminate_zeros()
    if not ours.nnz:
        raise NotApplicableError("the reference has no bonds")
    before = target.couplings[ours.row, ours.col]
    kinds = {
        "as in the target": (np.isclose(ours.data, before), GREY),
        "weakened": (~np.isclose(ours.data, before) & (before != 0), BLUE),
        "new": (before == 0, ORANGE),
    }
    ends = np.stack([ours.row, ours.col], axis=1)
    segments, sides = grid.positions()[ends], np.array(grid.cells)[:, None] * grid.vectors
    # A bond round the back is drawn the short way, out over the rim.
    segments[:, 1] -= (np.round((segments[:, 1] - segments[:, 0]) @ np.linalg.inv(sides)) * grid.periodic) @ sides
    segments = segments[..., ::-1]

    ax = _drawing_axes(ax, "Bonds of the reference")
    for label, (chosen, colour) in kinds.items():
        if chosen.any():
            lines = LineCollection(list(segments[chosen]), colors=colour, linewidths=0.6 if colour == GREY else 1.1)
            ax.add_collection(lines).set_label(f"{chosen.sum():,} {label}")
    return _finished(ax)


def domains(contents: Contents, ax: Axes | None) -> Axes:
    if "domains" not in contents.group or not (shape := contents.decoder.shape):
        raise NotApplicableError("this plot needs a lattice, and a group that has domains")
    numbers, ax = contents.group["domains"], lattice_axes(ax, "Domains")
    values = np.where(numbers == OUTSIDE, np.nan, numbers % 20)
    draw_image(ax, values, layout := layout_of(contents), cmap="tab20", vmin=-0.5, vmax=19.5)
    if layout == shape and len(shape) == 2:
        for number in range(numbers.max() + 1):
            places = np.argwhere(numbers.reshape(shape) == number)
            row, column = places[np.abs(places - places.mean(axis=0)).sum(axis=1).argmin()]
            ax.text(column, row, str(number), ha="center", va="center")
    return ax


def pairing(contents: Contents, ax: Axes | None) -> Axes:
    _target(contents)
    rows, columns = _flat_grid(contents).cells
    partners = contents.group["sources"][-1]
    known = (pair_sites(rows, columns), pair_sites(rows, columns, "linf"))
    if len(contents.group["sources"]) != 2 or not any(np.array_equal(partners, pairs) for pairs in known):
        raise NotApplicableError(f"the pairing belongs to the group double_flip, and this is {contents.plan.group}")
    points = np.stack(np.meshgrid(np.linspace(-1, 1, columns), np.linspace(-1, 1, rows)), axis=-1).reshape(-1, 2)
    mirrored, size = points[:, ::-1], min(80 / max(rows, columns), 6)

    ax = _drawing_axes(ax, "Pairing of the sites")
    ax.plot(*points.T, "o", color=BLUE, markersize=size, markeredgewidth=0, label="site")
    ax.plot(*mirrored.T, "o", color=ORANGE, markersize=0.8 * size, markeredgewidth=0, label="mirror image")
    links = np.stack([mirrored, points[partners]], axis=1)
    ax.add_collection(LineCollection(list(links), colors=INK, linewidths=0.7, label="pair", zorder=3))
    return _finished(ax)


def changes_bonds(contents: Contents) -> bool:
    """Whether the model is a lattice of spins whose reference has other bonds than its target."""
    try:
        target = _target(contents)
        return bool((_reference(contents, target) - target).couplings.count_nonzero())
    except (NotApplicableError, MissingPluginError):
        return False


def _target(contents: Contents) -> SpinTerms:
    if not isinstance(contents.decoder, SpinDecoder) or not contents.decoder.shape:
        raise NotApplicableError("this plot needs a model of kind ising_lattice")
    return contents.decoder.terms()


def _reference(contents: Contents, target: SpinTerms) -> SpinTerms:
    if contents.plan.path != "symmetric":
        raise NotApplicableError("this run takes the temperature path, which has no reference")
    group = restore(contents.group)
    assert isinstance(group, SiteGroup | DomainGroup)
    return target.orbit_average(group.untilted() if isinstance(group, DomainGroup) else group)


def _flat_grid(contents: Contents) -> Grid:
    grid = contents.grid or Grid(contents.decoder.shape, (False,) * len(contents.decoder.shape))
    if len(shape := grid.cells) != 2 or grid.sites > MOST_SITES:
        raise NotApplicableError(f"this plot needs two axes and at most {MOST_SITES:,} sites, not shape {list(shape)}")
    return grid


def _drawing_axes(ax: Axes | None, title: str) -> Axes:
    ax = axes(ax, title)
    ax.set_axis_off()
    ax.set_aspect("equal")
    return ax


def _finished(ax: Axes) -> Axes:
    ax.margins(0.02)
    ax.autoscale_view()
    ax.yaxis.set_inverted(True)  # row 0 is at the top, as in the other pictures
    legend(ax, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, columnspacing=1, handlelength=1.2)
    return ax
