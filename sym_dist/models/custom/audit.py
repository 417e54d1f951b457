"""Whether a candidate group lines the modes up, judged on draws from the target that owe nothing to its reference.

Between orbits, the target's density over the reference's is W(x) = mean over g of exp gap(gx). The *misalignment* is
the fall in log W as target draws relax under the reference. That is the Jeffreys divergence, and the square of the
distance in standard deviations between a mode and its counterpart in the reference.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from sym_dist.arrays import Floats
from sym_dist.interfaces import Explorer, Group, Model, System, Tuning
from sym_dist.models.custom.density import UnsuitableGroup
from sym_dist.models.custom.scouting import CHAINS
from sym_dist.models.custom.system import CustomSystem

DRAWS, RELAXED = 1024, 128
STAGE_SWEEPS, RELAXING_SWEEPS = 2, 16
MAX_DIVERGENCE = 8.0
"""Plus one for each coordinate, since small differences add up."""


def sound_groups(model: Model, groups: Mapping[str, Group]) -> dict[str, Group]:
    """Less those that leave the support or misalign the modes. This runs the user's code."""
    explorer, found = model.explorers()[0], {}
    plain = model.system(model.trivial_group())
    tuning = explorer.tunings(plain)[0]

    def audit(system: System) -> Audit:
        assert isinstance(system, CustomSystem)
        return Audit(system, explorer, tuning)

    target = audit(plain)
    for name, group in groups.items():
        with suppress(UnsuitableGroup):
            if not audit(model.system(group)).misaligns(target.draws):
                found[name] = group
    return found


class Audit:
    def __init__(self, system: CustomSystem, explorer: type[Explorer], tuning: Tuning) -> None:
        """It refuses a group that gives no sound reference."""
        self._system, self._density = system, system.density_between("reference", "target")
        self._heating = explorer(system, "base", "target", tuning)
        self._path = explorer(system, "reference", "target", tuning)
        self._count = min(DRAWS * len(system.typical_points) // CHAINS, DRAWS)

    def misaligns(self, draws: Floats) -> bool:
        return self._divergence(draws) > MAX_DIVERGENCE + draws.shape[1]

    @cached_property
    def draws(self) -> Floats:
        """From the target, by annealing a population from the base in steps that keep its weights even."""
        rng, t = np.random.default_rng(0), 0.0
        points = self._density.base.draw(self._count, rng)
        points[0] = self._density.refuge  # so that one at least is in the support
        while t < 1:
            gaps = self._system.gap(points, "base", "target")
            gaps -= gaps.max()
            step = 1 - t
            while _evenness(np.exp(step * gaps[gaps > -np.inf])) < 0.6 and step > 0.02 * t + 1e-100:
                step /= 1.5
            t = 1.0 if step == 1 - t else t + step
            reach = np.cumsum(np.exp(step * gaps))
            points = points[np.searchsorted(reach, (np.arange(len(points)) + 0.5) / len(points) * reach[-1])]
            self._heating.sweep(points, t, rng, STAGE_SWEEPS)
        return points

    def _divergence(self, draws: Floats) -> float:
        some = draws[:: DRAWS // RELAXED].copy()
        before = self._log_ratios(some)
        self._path.sweep(some, 0.0, np.random.default_rng(0), RELAXING_SWEEPS)
        return float(np.mean(before - self._log_ratios(some)))

    def _log_ratios(self, points: Floats) -> Floats:
        """log W, up to a constant."""
        density = self._density
        images = (density.act(points, np.full(len(points), element)) for element in range(density.group.order))
        values = np.array([density.evaluate(image) for image in images])
        # Capped, since an image outside the support makes it infinite.
        return np.minimum(logsumexp(values, axis=0) - values.mean(axis=0), 1e100)


def _evenness(weights: Floats) -> float:
    return float(weights.mean() ** 2 / (weights**2).mean())
