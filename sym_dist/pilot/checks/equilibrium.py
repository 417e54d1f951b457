"""The test of equilibrium, and the burn-in that follows from it.

Half of a batch starts at random (or annealed) and half ordered. The batch is watched over windows of time that
double. It has settled once the halves agree in two windows running, and neither has drifted from one to the other.

Both starts may also fall into the same modes in the same wrong proportions, and stay there. So the replicas must also
have *forgotten*: their values in one window may not tell those in the next.

That test sees a bias only down to the noise of the batch, and a large run needs less. So the pilot also notes how
fast the visible bias died away, and waits for as many more of those relaxation times as the size of the run calls for.
"""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.limits import AGREE, STRAGGLING, VISIBLE
from sym_dist.runtime.measurements import Equilibration

FIRST_WINDOW = 8
LOOKS = 4
"""Snapshots in each window."""

Trace = tuple[tuple[float, float, float], ...]
"""(time, mean log density of the first start, that of the ordered start)."""


class Watch:
    """Over a batch whose odd replicas started ordered. The first statistic that `look` gives is the log density.

    The rarest kind of move comes once in `unit`.
    """

    def __init__(self, advance: Callable[[int], None], look: Callable[[], dict[str, Floats]], unit: int = 1) -> None:
        self._advance, self._look = advance, look
        self._times: list[int] = []
        self._means: list[Floats] = []  # [statistic, half], at each of the times
        self._window: Floats | None = None
        self._next_end = FIRST_WINDOW * unit
        self._watch_window()

    def until(self, limit: float) -> Self:
        """Go on until the batch has settled, or for so many sweeps or moves in all."""
        while not self.equilibration.settled and self._next_end <= limit:
            self._watch_window()
        return self

    @property
    def trace(self) -> Trace:
        pairs = zip(self._times, self._means, strict=True)
        return tuple((float(time), float(mean[0, 0]), float(mean[0, 1])) for time, mean in pairs)

    def _watch_window(self) -> None:
        end, times, snapshots = self._next_end, self._times, []
        for time in range(end // 2 + end // (2 * LOOKS), end + 1, end // (2 * LOOKS)):
            self._advance(time - (times[-1] if times else 0))
            seen = self._look()
            values = np.array(list(seen.values()))
            halves = np.stack([values[:, 0::2], values[:, 1::2]], axis=1)
            snapshots.append(np.nan_to_num(halves, nan=-1e100, posinf=1e100, neginf=-1e100))
            times.append(time)
            self._means.append(snapshots[-1].mean(axis=-1))
        previous, window, settled = self._window, np.mean(snapshots, axis=0), False
        if previous is not None:
            differences = (previous[:, 0] - previous[:, 1], window[:, 0] - window[:, 1], window - previous)
            settled = all(_is_noise(difference, np.abs(window).max()) for difference in differences)
            settled = settled and not _has_stragglers(window[0]) and not _lasts(previous, window)
        self._window, self._next_end = window, 2 * end

        final = np.concatenate(snapshots, axis=-1).reshape(len(window), -1)
        spread = final.std(axis=1) + _rounding(np.abs(final).max())
        bias = (np.abs(np.array(self._means) - final.mean(axis=1)[:, None]) / spread[:, None]).max(axis=(1, 2))
        resolution = VISIBLE / math.sqrt(window.shape[-1])
        faint, plain = (_first_time_below(times, bias, level) for level in (resolution, math.e * resolution))
        self.equilibration = Equilibration(settled, end, faint, resolution, max(faint - plain, faint / 4))
        self.spreads = dict(zip(seen, spread.tolist(), strict=True))
        """The standard deviation of each statistic."""
        self.lag = float(abs(window[0, 0].mean() - window[0, 1].mean()))
        """How far apart the halves are in log density."""


def _is_noise(differences: Floats, size: float) -> bool:
    """Whether independent differences, along the last axis, have a mean of zero."""
    error = differences.std(axis=-1) / math.sqrt(differences.shape[-1])
    return bool(np.all(np.abs(differences.mean(axis=-1)) <= AGREE * error + _rounding(size)))


def _lasts(previous: Floats, window: Floats) -> bool:
    """Whether replicas that stood out in one window still do in the next."""
    before, after = (values.reshape(len(values), -1) for values in (previous, window))
    before, after = before - before.mean(axis=1, keepdims=True), after - after.mean(axis=1, keepdims=True)
    error = before.std(axis=1) * after.std(axis=1) / math.sqrt(before.shape[1])
    products = before * after
    error = np.maximum(error, products.std(axis=1) / math.sqrt(before.shape[1]))
    return bool(np.any(products.mean(axis=1) > AGREE * error + _rounding(np.abs(window).max()) ** 2))


def _has_stragglers(log_densities: Floats) -> bool:
    """Of [half, replica]. A few far outliers pass for noise, since they raise the error as much as the mean."""
    first, ordered = np.median(log_densities[1]) - log_densities.min(axis=1)
    return bool(first > STRAGGLING * (ordered + 3))


def _rounding(size: float) -> float:
    return 1e-12 * (size + 1)


def _first_time_below(times: list[int], bias: Floats, level: float) -> float:
    """The time from which on the bias stays below a level."""
    above = np.flatnonzero(bias > level)
    return times[min(above[-1] + 1, len(times) - 1)] if len(above) else times[0]
