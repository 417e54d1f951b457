"""What a run may not have seen. A spread cannot show that, so it is added to every error as a floor.

There are three parts:

- Anything with a probability of about 1 / chances, where *chances* counts the run's independent tries at finding it.
- What the probes found and the run did not (see `algorithms/probes.py`). Take the states above some W, to which the
  probes give the mass m. If no chain got there, all of m is missing. If k of n chains did, the spread is only good to
  about one chain's part, m / k. If all did, nothing is amiss. The floor is the largest m (1 - k / n) / max(k, 1).
- Rounding.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from sym_dist.analysis.sums import effective_draws, effective_rows
from sym_dist.arrays import Floats
from sym_dist.limits import MIN_EFFECTIVE_ROWS
from sym_dist.runtime.bands import band
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.tally import Tally

FAR = 2
"""Standard deviations by which an unseen state is taken to differ from the mean, as the sides of a coin do."""


@dataclass(frozen=True)
class Unseen:
    chances: float
    draws: float
    """Independent draws that the run is worth, by which an error gives a standard deviation."""
    rounding: float = 0.0
    found: float | None = None
    """The mass that probes found beyond the reach of the run's own path. None if there were none."""
    missed: float = 0.0
    """The mass that the probes show, or leave room for, and that the rows may lack."""
    distances: dict[str, float] = field(default_factory=dict)
    """By observable, how far that mass lies from the mean."""

    @property
    def mass(self) -> float:
        """By how much a probability, or a log Z, may be off."""
        return max(1 / self.chances, self.missed) + self.rounding

    def of_means(self, means: Floats, influences: Floats, least: float | None = None) -> Floats:
        """An unseen state is taken to change a value by at least `least`, which is usually 1.

        But values that are all far below 1, and well sampled, are in other units, and change by less.
        """
        deviations = np.sqrt(self.draws * (influences**2).sum(axis=0))
        size = np.abs(means) + 10 * deviations
        small = (size > 0) & (size < 1e-3) & (self.draws >= MIN_EFFECTIVE_ROWS)
        return self.mass * np.maximum(np.where(small, np.abs(means), 1.0) if least is None else least, FAR * deviations)

    def within(self, probability: float) -> "Unseen":
        """For means over a part of the target."""
        scale = max(probability, 1e-300)
        return Unseen(
            max(self.chances * scale, 1), self.draws * scale, self.rounding, None, min(self.missed / scale, 1)
        )


def has_unit_scale(tally: Tally, name: str) -> bool:
    """Events and magnetizations are in units of 1, however near 0 they stay."""
    return f"event/{name}" in tally.sums or "magnetization" in name


def unseen(plan: Plan, tally: Tally) -> Unseen:
    """The run must have some weight."""
    chains = max(tally.total("chains"), 1)
    if plan.weighted:
        draws = effective_rows(tally)
        families = effective_rows(tally, "family_weight_squared") if "family_weight_squared" in tally.sums else draws
        chances = min(families, chains * plan.population)
    else:
        draws = min(effective_draws(tally) or math.inf, tally.total("rows"))
        chances = min(draws, chains + tally.total("crossings") + tally.total("base_visits"))
    if not tally.total("probes") or not tally.total("reach"):
        return Unseen(max(chances, 1), draws, _rounding(plan, tally))
    return Unseen(max(chances, 1), draws, _rounding(plan, tally), *_by_probes(plan, tally))


def _by_probes(plan: Plan, tally: Tally) -> tuple[float, float, dict[str, float]]:
    masses, visitors, probes = _masses(tally), _from_each_band_up(tally, "reach"), _from_each_band_up(tally, "probes")
    floors = masses * (1 - visitors / visitors[0]) / np.maximum(visitors, 1)
    worst = int(floors.argmax())
    distances = {}
    for name, term in (tally.named("moment") | tally.named("mean")).items():
        if f"probe_mean/{name}" not in tally.sums:
            continue
        mean = term.in_units(tally.sums["weight"].log_total()).sum()
        sums, squares = (_from_each_band_up(tally, f"probe_{kind}/{name}")[worst] for kind in ("mean", "square"))
        distances[name] = math.sqrt(max((squares - 2 * mean * sums) / max(probes[worst], 1) + mean**2, 0))
    found = _of_second_leg(plan, tally) if plan.has_second_leg else masses.max(where=visitors == 0, initial=0)
    # On the temperature path the run's own trajectories have tried all that the probes' cooling has, and more often.
    unprobed = 1 / probes[0] if plan.path == "symmetric" else 0
    missed = float(max(floors[worst], unprobed))
    # Only the mass that was found lies at those distances. The root is exact for a variance, and ample for a mean.
    share = math.sqrt(floors[worst] / missed) if floors[worst] else 0.0
    return float(found), missed, {name: share * distance for name, distance in distances.items() if share}


def _of_second_leg(plan: Plan, tally: Tally) -> float:
    if plan.weighted:
        return float(np.exp(tally.sums["leg_weight"].log_total() - tally.sums["weight"].log_total()))
    weights = _from_each_band_up(tally, "probe_weight")
    return float(weights[band(plan.second.cutoff - plan.second.log_ratio)] / (weights[0] or 1))


def _masses(tally: Tally) -> Floats:
    """From each band up: by weight if the probes below it have sound weights to compare with, and else by number."""
    counts, weights = _from_each_band_up(tally, "probes"), _from_each_band_up(tally, "probe_weight")
    names = ("probe_weight", "probe_weight_squared")
    below, squares_below = (np.append(0, np.cumsum(tally.sums[name].values[0])[:-1]) for name in names)
    sound = (squares_below > 0) & (below**2 >= MIN_EFFECTIVE_ROWS * squares_below)
    return np.where(sound, weights / (weights[0] or 1), counts / counts[0])


def _from_each_band_up(tally: Tally, name: str) -> Floats:
    return np.cumsum(tally.sums[name].values[0, ::-1])[::-1]


def _rounding(plan: Plan, tally: Tally) -> float:
    """Every level adds to a log weight, and the errors of equal additions do not cancel."""
    log_weight = tally.sums["weight"].log_total()
    log_density = abs(float(tally.sums["mean/log_density"].in_units(log_weight).sum()))
    from_base = plan.initial_anneal or (plan.second.cooling if plan.has_second_leg else None)
    if plan.path == "temperature":
        from_base = plan.schedule
    along_path = plan.schedule.levels * math.ulp(abs(float(log_weight))) / 2
    return plan.rounding + along_path + (2 + (from_base.levels / 2 if from_base else 0)) * math.ulp(log_density)
