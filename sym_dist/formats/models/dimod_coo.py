"""dimod's coordinate format: `# vartype=SPIN` or `BINARY`, then rows `i j bias` of an energy."""

import re
from typing import Literal

import numpy as np

from sym_dist.formats.models.edge_rows import find_separator, read_edge_rows
from sym_dist.formats.models.energy import VARTYPES, energy_network
from sym_dist.formats.models.network import Network
from sym_dist.formats.text import Text, shown

VARTYPE_LINE = re.compile(r"^[ \t]*#.*?vartype[ \t]*[:=][ \t]*(\w*)", re.IGNORECASE | re.MULTILINE)


def read_dimod_coo(text: Text) -> Network:
    values = _vartype(text)
    edges = read_edge_rows(text, find_separator(text))
    labels, positions = np.unique(edges.whole_labels(0, 2**63 - 1), return_inverse=True)
    pairs = positions[edges.pairs]
    return energy_network(text.name, "dimod COO", labels.tolist(), pairs, edges.weights, values, notes=edges.notes)


def _vartype(text: Text) -> Literal["spin", "binary"]:
    values = None
    for found in VARTYPE_LINE.finditer(text.content):
        stated = VARTYPES.get(found[1].upper())
        if stated is None or values not in (None, stated):
            line = text.content.count("\n", 0, found.start()) + 1
            raise text.error(line, f"expected one vartype, either SPIN or BINARY, got {shown(found[1])}")
        values = stated
    if values is None:
        problem = "does not say whether its variables are spins or bits, and the answers differ"
        raise text.error(1, f"{problem}; add the first line '# vartype=SPIN' or '# vartype=BINARY'")
    return values
