"""Plots of a run. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Sequence
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sym_dist.analysis import curves
from sym_dist.analysis.contents import Contents
from sym_dist.analysis.plots import answers, checks, corner, model, profile, scan
from sym_dist.analysis.quantities import Quantity


class Plots:
    """What `Run.plot` is. A plot that does not apply to the run raises an `InputError` that says why."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    def modes(self, *, ax: Axes | None = None) -> Axes:
        """The probability of each mode, with its error bar."""
        return answers.modes(self._contents, ax)

    def histogram(self, of: Quantity, bins: int | Sequence[float] = 50, *, ax: Axes | None = None) -> Axes:
        """The density of a quantity under the target, with its error band."""
        return answers.histogram(self._contents, of, bins, ax)

    def corner(self, columns: Sequence[str] | None = None, bins: int = 30) -> Figure:
        """A figure with each column's histogram, and each pair's. An array's name stands for its elements."""
        return corner.corner(self._contents, columns, bins)

    def convergence(self, estimate: str | None = None, *, ax: Axes | None = None) -> Axes:
        """An estimate and its error band as chains are added. By default it is the first mode's probability."""
        return answers.convergence(self._contents, estimate, ax)

    def curve(self, estimate: str = "heat_capacity", *, ax: Axes | None = None) -> Axes:
        """An estimate against beta, from a run with a `curve`. Points that are not trusted are crossed."""
        return scan.curve(curves.curve(self._contents), estimate, "beta", ax)

    def profile(self, where: "Quantity | None" = None, *, ax: Axes | None = None) -> Axes:
        """The mean state, site by site, of the rows for which `where` is true: a picture of one mode."""
        return profile.profile(self._contents, where, ax)

    def weights(self, *, ax: Axes | None = None) -> Axes:
        """The normalised log weights of the first trajectories, level by level (AIS, SMC)."""
        return checks.weights(self._contents, ax)

    def trace(self, of: str | None = None, *, chain: int | None = None, ax: Axes | None = None) -> Axes:
        """A column along one Markov chain, with its changes of mode marked. The defaults are the first of each."""
        return checks.trace(self._contents, of, chain, ax)

    def equilibration(self, *, ax: Axes | None = None) -> Axes:
        """The pilot's test: the mean log density of chains from unlike starts, and the burn-in."""
        return checks.equilibration(self._contents, ax)

    def swap_rates(self, *, ax: Axes | None = None) -> Axes:
        """The share of accepted swaps between neighbouring levels (parallel and simulated tempering)."""
        return checks.swap_rates(self._contents, ax)

    def field(self, of: Literal["target", "reference"] = "target", *, ax: Axes | None = None) -> Axes:
        """The field on a lattice of spins. The target's and the reference's have the same colour scale."""
        return model.field(self._contents, of, ax)

    def bonds(self, *, ax: Axes | None = None) -> Axes:
        """The bonds of the reference on a flat lattice of spins, with those that the group changed picked out."""
        return model.bonds(self._contents, ax)

    def domains(self, *, ax: Axes | None = None) -> Axes:
        """The domains of the group on a lattice, each in its own colour and with its number."""
        return model.domains(self._contents, ax)

    def pairing(self, *, ax: Axes | None = None) -> Axes:
        """The double flip's map: each site's mirror image in the diagonal, joined to the site's partner."""
        return model.pairing(self._contents, ax)
