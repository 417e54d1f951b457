"""The modes that a learnt group shows, and what their names mean."""

import textwrap
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sym_dist.analysis.estimates import Estimate
from sym_dist.arrays import Array
from sym_dist.errors import InputError
from sym_dist.formats.text import counted, shown
from sym_dist.groups.affine import AffineGroup
from sym_dist.groups.domains import OUTSIDE
from sym_dist.groups.stored import restore
from sym_dist.models.discrete.variables import Variables, in_ranges
from sym_dist.runtime.tilt import LEARNT_MODE

if TYPE_CHECKING:
    import pandas as pd

MOST_TOLD = 8
"""Of modes and of domains, in a summary."""


def by_probability(found: Mapping[str, Estimate]) -> list[str]:
    """The names of the learnt modes, the likeliest first."""
    return sorted((name for name in found if name.startswith(LEARNT_MODE)), key=lambda name: -found[name].value)


def legend(model: Mapping[str, Array], group: Mapping[str, Array], modes: Sequence[str]) -> list[str]:
    """Sentences for a summary that lists these modes."""
    if isinstance(maps := restore(group), AffineGroup) and maps.centre is not None:
        places = dict(enumerate(maps.orbits(maps.centre[None])[:, 0]))
        numbers = [int(number) for name in modes if (number := name.removeprefix(LEARNT_MODE)).isdigit()]
        return [f"Mode {n} lies around x = ({_brief([f'{x:.3g}' for x in places[n]])})." for n in numbers]
    variables, count = Variables.from_arrays(model), len(group["anchors"])
    what = "sign" if variables.values == "spin" or "allowed" not in model else "commonest state"
    lines = [f"The name of a mode gives the {what} of each of {counted(count, 'domain')} in turn."]
    for domain in range(min(count, MOST_TOLD)):
        labels = [variables.labels[at] for at in variables.free[group["domains"] == domain]]
        parts = [_told(part) for part in in_ranges(labels)]
        lines.append(f"Domain {domain} has {counted(len(labels), 'variable')}: {_brief(parts)}.")
    return lines + ["Run.domains() gives them all."] * (count > MOST_TOLD)


def modes_table(found: Mapping[str, Estimate], names: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    names = sorted(by_probability(found) or names, key=lambda name: -found[name].value)
    columns = {"probability": [found[name].value for name in names], "stderr": [found[name].stderr for name in names]}
    index = pd.Index([name.removeprefix(LEARNT_MODE).removeprefix("p_") for name in names], name="mode")
    return pd.DataFrame(columns | {"column": names}, index)


def domains_table(model: Mapping[str, Array], group: Mapping[str, Array]) -> "pd.DataFrame":
    import pandas as pd

    if "domains" not in group:
        raise InputError("this run's group has no domains; `sym-dist symmetries` shows which groups suit the model")
    variables, inside = Variables.from_arrays(model), group["domains"] != OUTSIDE
    labels = [variables.labels[at] for at in variables.free[inside]]
    columns = {"domain": group["domains"][inside], "sign": np.where(group["opposed"][inside], -1, 1)}
    return pd.DataFrame(columns, pd.Index(labels, name="variable", tupleize_cols=False))


def _told(part: Hashable | dict[str, int]) -> str:
    return f"{part['first']} to {part['last']}" if isinstance(part, dict) else shown(part)


def _brief(parts: Sequence[str]) -> str:
    return textwrap.shorten(", ".join(parts[:40]), 72, placeholder=" ...")
