"""Turns what a sampler finds into rows and a tally. Lanes that only pad the batch are dropped here."""

from collections import defaultdict

import numpy as np
from scipy import sparse

from sym_dist.arrays import Array, Floats, Ints, Mask
from sym_dist.interfaces import States
from sym_dist.runtime import moments
from sym_dist.runtime.bands import BANDS, band
from sym_dist.runtime.bridge import ExploredSystem
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.shards import Shard
from sym_dist.runtime.tally import BINS, MARGINAL_BINS, NOTHING, Sum, Tally, scaled

COLUMNS = ("chain", "draw", "weight", "log_weight", "reference_log_weight", "state")
"""Columns that are not observables, whose names no model may use."""


class Recorder:
    def __init__(self, system: ExploredSystem, plan: Plan, shard: Shard, width: int) -> None:
        self._system, self._plan = system, plan
        self._lanes = np.arange(width)
        self._replicas = shard.replicas
        self.chains: Ints = shard.first_chain + self._lanes // plan.population
        self._binning = _summing_matrix(self.chains[: shard.replicas] % BINS, BINS)
        self._columns: dict[str, list[Array]] = defaultdict(list)
        self._measured: dict[str, list[Array]] = defaultdict(list)
        self._curve: dict[int, Tally] = defaultdict(Tally)
        self.tally = Tally(thermal=system.system.thermal)
        self.rows = 0

    def add(self, name: str, values: Array) -> None:
        """Add each replica's value, or row of values, to its chain's bin."""
        self.tally.add(name, Sum(self._binning @ values[: self._replicas].astype(float)))

    def add_exp(self, name: str, log_values: Floats) -> None:
        values, scale = scaled(log_values[: self._replicas], axis=0)
        self.tally.add(name, Sum(self._binning @ values, scale))

    def add_levels(self, history: Floats) -> None:
        """Add log weights, [level, replica], to the sums behind the efficiency by level, for which float32 will do."""
        scale = history.max(axis=1, initial=NOTHING)
        weights = np.exp(np.maximum(history - scale[:, None], -40), dtype=np.float32)
        self.tally.add("level_weight", Sum(weights.sum(axis=1)[None].astype(float), scale))
        self.tally.add("level_weight_squared", Sum((weights * weights).sum(axis=1)[None].astype(float), 2 * scale))

    def count(self, name: str, amount: Array | float) -> None:
        """Add to a sum that needs no error bar, and so no bins."""
        self.tally.add(name, Sum(np.array([amount], float)))

    def add_families(self, ancestors: Ints, log_weights: Floats) -> None:
        """Rows with one ancestor had one chance between them to find a mode."""
        weights, scale = scaled(log_weights)
        self.tally.add(
            "family_weight_squared", Sum(np.array([(np.bincount(ancestors, weights) ** 2).sum()]), 2 * scale)
        )

    def probes(self, arrivals: Floats, log_weights: Floats, observed: dict[str, Array]) -> None:
        """Add probes to the sums by band of their W. Those that ended outside the support are no part of the target."""
        inside = observed["log_density"] > -np.inf
        bands, (weights, scale) = self._bands(arrivals[inside]), scaled(log_weights[inside])
        terms: dict[str, tuple[Array, Floats | float]] = {
            "probes": (np.ones(len(bands)), 0.0),
            "probe_weight": (weights, scale),
        }
        terms["probe_weight_squared"] = weights**2, 2 * scale
        for name, values in (observed | (moments.of_columns(observed) if self.tally.thermal else {})).items():
            terms |= {f"probe_mean/{name}": (values[inside], 0.0), f"probe_square/{name}": (values[inside] ** 2.0, 0.0)}
        for name, (values, log_scale) in terms.items():
            self.tally.add(name, Sum(np.bincount(bands, values, BANDS)[None].astype(float), log_scale))

    def reach(self, before: Floats, after: Floats) -> None:
        """Move each chain from the band of the highest W that it had reached to that of the highest that it has."""
        old, new = (
            self._bands(values[values > -np.inf]) for values in (before[: self._replicas], after[: self._replicas])
        )
        self.count("reach", np.bincount(new, minlength=BANDS) - np.bincount(old, minlength=BANDS))

    def _bands(self, arrivals: Floats) -> Ints:
        return band(arrivals - self._plan.second.log_ratio)

    def draw(self, number: int, states: States, log_weights: Floats, keep: Mask, **more: Floats) -> None:
        """Make a row of each replica to keep. The members of a population share a chain, and so differ in draw.

        A state that breaks a softened constraint gets no weight, or among unweighted rows makes none.
        """
        population, observed, allowed = (
            self._plan.population,
            self._system.observe(states),
            self._system.is_allowed(states),
        )
        if not allowed.all():
            observed["log_density"] = np.where(allowed, observed["log_density"], -np.inf)
            log_weights = np.where(allowed, log_weights, -np.inf)
            if not self._plan.weighted:
                self.add("forbidden", keep & ~allowed)
                keep = keep & allowed
        kept = np.flatnonzero(keep[: self._replicas])
        columns = {"chain": self.chains, "draw": number * population + self._lanes % population}
        columns |= {"log_weight": log_weights, **more, **observed}
        if self._plan.store_states:
            columns["state"] = self._system.pack(states)
        for name, values in columns.items():
            self._columns[name].append(values[kept])
        self.rows += len(kept)
        if self.tally.thermal:
            for name, measured in moments.measure(self._system.system, states, columns).items():
                self._measured[name].append(measured[kept])
        if self._plan.marginals:
            weights, scale = scaled(log_weights[kept])
            binning = _summing_matrix(self.chains[kept] % MARGINAL_BINS, MARGINAL_BINS, weights)
            self.tally.add("marginals", Sum(binning @ self._system.site_values(states)[kept], scale))

    def curve(self, point: int, log_weights: Floats, measured: dict[str, Floats], keep: Mask) -> None:
        """Add the replicas to keep to the sums of one point of the curve."""
        kept, tally = np.flatnonzero(keep), self._curve[point]
        bins, (weights, scale) = self.chains[kept] % MARGINAL_BINS, scaled(log_weights[kept])
        terms = moments.terms(weights, {name: values[kept] for name, values in measured.items()}).values()
        tally.add("curve", Sum(np.array([np.bincount(bins, term, MARGINAL_BINS) for term in terms], float).T, scale))
        tally.add("curve_rows", Sum(np.bincount(bins, minlength=MARGINAL_BINS).astype(float)))
        tally.add("curve_weight_squared", Sum(np.array([weights @ weights]), 2 * scale))

    def _join_curve(self) -> None:
        """The points become the last axis of one sum, which is far quicker to store."""
        for name, first in next(iter(self._curve.values()), Tally()).sums.items():
            count = len(self._plan.curve)
            values, scales = np.zeros((*first.values.shape, count)), np.full(count, NOTHING)
            for point, tally in self._curve.items():
                values[..., point], scales[point] = tally.sums[name].values, tally.sums[name].log_scale
            self.tally.add(name, Sum(values, 0.0 if name == "curve_rows" else scales))

    def finish(self) -> dict[str, Array]:
        """The rows by column. Their sums join the tally."""
        self._join_curve()
        if not self.rows:
            return {}
        columns = {name: np.concatenate(pieces) for name, pieces in self._columns.items()}
        bins = columns["chain"] % BINS
        weights, scale = scaled(columns["log_weight"])
        early = columns["draw"] < self._plan.early_draws

        def add(name: str, values: Array, log_scale: Floats | float = 0.0) -> None:
            self.tally.add(name, Sum(np.bincount(bins, values, BINS).astype(float), log_scale))

        add("rows", np.ones(len(bins)))
        add("weight", weights, scale)
        add("weight_squared", weights**2, 2 * scale)
        self.tally.keep_largest(columns["log_weight"])
        if "reference_log_weight" in columns:
            add("reference_weight", *scaled(columns["reference_log_weight"]))
        if not self._plan.weighted:
            add("early_rows", early)
        for name in (name for name in columns if name not in COLUMNS):
            values = np.where(weights > 0, columns[name], 0)  # outside the support a log density is minus infinity
            add(f"mean/{name}", weights * values, scale)
            if columns[name].dtype == bool:
                add(f"event/{name}", weights**2 * values, 2 * scale)
            if not self._plan.weighted:
                add(f"square/{name}", values**2)
                add(f"early/{name}", values * early)
        if self._measured:
            self.count("moment_rows", len(bins))
            measured = {name: np.concatenate(pieces) for name, pieces in self._measured.items()}
            for name, values in moments.terms(weights, measured).items():
                add(f"moment/{name}", values, scale)
        return columns


def _summing_matrix(bins: Ints, count: int, weights: Floats | None = None) -> sparse.csr_array:
    values = np.ones(len(bins)) if weights is None else weights
    return sparse.csr_array((values, (bins, np.arange(len(bins)))), shape=(count, len(bins)))
