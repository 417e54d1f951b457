"""Rows that were stored without their moments get them from their columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from sym_dist.arrays import Array
from sym_dist.interfaces import Thermal
from sym_dist.runtime import moments
from sym_dist.runtime.tally import BINS, Sum, Tally, scaled

KINDS = ("ising_lattice", "potts_lattice", "xy_lattice", "graph")
COLUMNS = ["chain", "log_weight", "log_density", "magnetization"]


def lacks_moments(job: Mapping[str, Any], tally: Tally) -> bool:
    has_them = job["model"]["kind"] in KINDS and "mean/magnetization" in tally.sums
    return has_them and tally.total("moment_rows") != tally.total("rows")


def restore_moments(
    job: Mapping[str, Any], model: Mapping[str, Array], tables: Iterable[pa.Table], tally: Tally
) -> None:
    """Replace whatever moments the tally has by those of all the rows."""
    made = Tally()
    for table in tables:
        columns = {name: table[name].to_numpy() for name in COLUMNS}
        weights, scale = scaled(columns["log_weight"])
        for name, values in moments.terms(weights, moments.of_columns(columns)).items():
            made.add(f"moment/{name}", Sum(np.bincount(columns["chain"] % BINS, values, BINS).astype(float), scale))
    tally.sums = {name: term for name, term in tally.sums.items() if not name.startswith("moment/")} | made.sums
    sites = len(model["vector_fields" if "vector_fields" in model else "cardinalities"])
    tally.thermal = tally.thermal or Thermal(float(model.get("beta", job["model"].get("beta"))), sites)
