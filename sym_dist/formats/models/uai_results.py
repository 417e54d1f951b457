"""The result files of the UAI inference competitions."""

import math
from collections.abc import Sequence

from sym_dist.arrays import Floats, Ints


def format_pr(log_z: float) -> str:
    """The text of a .PR file, which holds log10 Z. `log_z` is a natural logarithm."""
    return f"PR\n{log_z / math.log(10):.12g}\n"


def format_mar(cardinalities: Ints | Sequence[int], probabilities: Floats) -> str:
    """The text of a .MAR file. `probabilities` is [variable, state]; states that a variable lacks are left out."""
    words = [str(len(cardinalities))]
    for states, row in zip(cardinalities, probabilities, strict=True):
        words += [str(states), *(f"{probability:.10g}" for probability in row[:states])]
    return f"MAR\n{' '.join(words)}\n"
