"""dimod's coordinate format: `# vartype=SPIN` or `BINARY`, then rows `i j bias` of an energy."""

import re

import numpy as np

from sym_dist.formats.models.convention import VARTYPES, Convention, Values
from sym_dist.formats.models.edge_layout import find_separator
from sym_dist.formats.models.edge_rows import read_edge_rows
from sym_dist.formats.models.keys import ROW_KEYS, ModelKeys
from sym_dist.formats.models.network import Network
from sym_dist.formats.tables.grid import Grid
from sym_dist.formats.text import Text, shown

VARTYPE_LINE = re.compile(r"^[ \t]*#.*?vartype[ \t]*[:=][ \t]*(\w*)", re.IGNORECASE | re.MULTILINE)


def read_dimod_coo(text: Text, keys: ModelKeys) -> Network:
    keys.allow(text.name, "a dimod COO file", ROW_KEYS)
    values = _vartype(text)
    if values is None and keys.variables is None:
        problem = "does not say whether its variables are spins or bits, and the answers differ"
        raise text.error(1, f"{problem}; set `variables: spins` or `variables: bits`")
    convention = Convention(values or "spin", is_energy=True).under(keys, text.name, is_stated=values is not None)
    edges = read_edge_rows(Grid(text, find_separator(text, keys)), keys)
    labels, positions = np.unique(edges.whole_labels(0, 2**63 - 1), return_inverse=True)
    return convention.network(
        text.name, "dimod COO", labels.tolist(), positions[edges.pairs], edges.weights, 0, edges.notes
    )


def _vartype(text: Text) -> Values | None:
    values = None
    for found in VARTYPE_LINE.finditer(text.content):
        stated = VARTYPES.get(found[1].upper())
        if stated is None or values not in (None, stated):
            problem = f"expected one vartype, either SPIN or BINARY, got {shown(found[1])}"
            raise text.error(text.line_at(found.start()), problem)
        values = stated
    return values
