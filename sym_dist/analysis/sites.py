"""Results of a discrete model variable by variable, under the user's labels."""

from typing import Any

import numpy as np
import pandas as pd

from sym_dist.analysis import estimates
from sym_dist.analysis.sums import effective_rows
from sym_dist.arrays import Array, Floats
from sym_dist.errors import InputError
from sym_dist.formats.models.uai_results import format_mar, format_pr
from sym_dist.interfaces import Decoder
from sym_dist.models.discrete.decoder import DiscreteDecoder
from sym_dist.runtime.plan import Plan
from sym_dist.runtime.tally import Tally, scaled


def packed(rows: pd.DataFrame) -> Array:
    """[row, byte]: the column `state`."""
    if "state" not in rows:
        raise InputError("this run kept no states; run the job with `store_states: true`")
    return np.frombuffer(b"".join(map(bytes, rows["state"])), np.uint8).reshape(len(rows), -1)


def labels(decoder: DiscreteDecoder) -> pd.Index:
    return pd.Index(decoder.variables.labels, name="variable", tupleize_cols=False)


def probabilities(decoder: Decoder, plan: Plan, tally: Tally) -> tuple[Floats, Floats]:
    """[variable, state]: the marginals, and their standard errors, which are NaN if there was only one chain."""
    discrete = _discrete(decoder)
    if "marginals" not in tally.sums or not effective_rows(tally):
        raise InputError("this run has no marginals; run the job with `marginals: true`")
    means, errors = estimates.marginals(plan, tally, of_bits=True)
    return discrete.probabilities(means, np.full_like(means, np.nan) if errors is None else errors)


def marginals(decoder: Decoder, plan: Plan, tally: Tally) -> pd.DataFrame:
    """A row for each value of each variable, indexed by label, with `value`, `probability` and `stderr`."""
    discrete, (chances, stderrs) = _discrete(decoder), probabilities(decoder, plan, tally)
    exists = np.arange(chances.shape[1]) < discrete.variables.cardinalities[:, None]
    owners, states = np.nonzero(exists)
    columns = {"value": discrete.values(states), "probability": chances[exists], "stderr": stderrs[exists]}
    return pd.DataFrame(columns, labels(discrete)[owners])


def sample_set(decoder: Decoder, rows: pd.DataFrame) -> Any:
    """The rows as a `dimod.SampleSet`. Averages must use its vector `weight`, which sums to 1.

    The energy is -log_density / beta, which for a dimod model is its own. At beta = 0 it is NaN.
    """
    try:
        import dimod
    except ImportError:
        raise InputError("a SampleSet needs dimod; pip install dimod") from None
    variables = _discrete(decoder).variables
    vectors = {name: rows[name].to_numpy() for name in ("chain", "draw", "log_weight")}
    weights = scaled(vectors["log_weight"])[0]
    return dimod.SampleSet.from_samples(
        (decoder.unpack(packed(rows)), list(variables.labels)),
        "SPIN" if variables.values == "spin" else "BINARY" if variables.cardinalities.max() <= 2 else "INTEGER",
        energy=-rows["log_density"].to_numpy() / (variables.beta or np.nan),
        sort_labels=False,
        weight=weights / (weights.sum() or 1),
        **vectors,
    )


def pr_text(plan: Plan, tally: Tally) -> str:
    """UAI's .PR file."""
    found = estimates.estimates(plan, tally)
    if "log_z" not in found:
        raise InputError("this run has no log Z; run the job with `precision: {log_z: 0.05}`")
    return format_pr(found["log_z"].value)


def mar_text(decoder: Decoder, plan: Plan, tally: Tally) -> str:
    """UAI's .MAR file, with the variables in the model's order."""
    return format_mar(_discrete(decoder).variables.cardinalities, probabilities(decoder, plan, tally)[0])


def _discrete(decoder: Decoder) -> DiscreteDecoder:
    if not isinstance(decoder, DiscreteDecoder):
        raise InputError("this needs a model of spins or colours, and the run's model is continuous")
    return decoder
