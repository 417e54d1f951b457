"""qbsolv's .qubo files: `p qubo topology maxNodes nNodes nCouplers`, then rows `i j w` of an energy over bits."""

import re
from dataclasses import replace

import numpy as np

from sym_dist.formats.models.convention import dimod_convention
from sym_dist.formats.models.edge_layout import find_separator
from sym_dist.formats.models.edge_rows import read_edge_rows
from sym_dist.formats.models.keys import ROW_KEYS, ModelKeys
from sym_dist.formats.models.network import Network
from sym_dist.formats.tables.grid import Grid, check_size
from sym_dist.formats.tables.rows import is_number
from sym_dist.formats.tables.table import title_notes
from sym_dist.formats.text import Text, shown

PROGRAM_LINE = re.compile(r"^[^\S\n]*p[^\S\n]+qubo((?:[^\S\n]+\S+){2,})[^\S\n]*$", re.IGNORECASE | re.MULTILINE)

_COMMENT = re.compile(r"^[^\S\n]*[cC].*", re.MULTILINE)


def read_qbsolv(text: Text, keys: ModelKeys) -> Network:
    keys.allow(text.name, "a qbsolv file", ROW_KEYS)
    check_size(text, " ")
    text = replace(text, content=_COMMENT.sub("", text.content))
    program = PROGRAM_LINE.search(text.content)
    if program is None:
        raise text.error(1, "a qbsolv file has the line `p qubo 0 maxNodes nNodes nCouplers`; found no such line")
    line, counts = text.line_at(program.start()), program[1].split()[1:]
    if len(counts) != 3 or not all(re.fullmatch("[0-9]{1,18}", count) for count in counts):
        raise text.error(line, f"expected `p qubo 0 maxNodes nNodes nCouplers`, got {shown(program[0].strip())}")
    most, nodes, couplers = map(int, counts)
    titles = Grid(replace(text, content=text.content[: program.start()]), " ").head
    for row in titles:
        if is_number(row.cells[0]):
            raise text.error(row.line, f"has a term above the line `p qubo`, on line {line}; move that line up")

    edges = read_edge_rows(Grid(text, find_separator(text, keys), line), keys)
    if len(edges.pairs) != nodes + couplers:
        problem = f"promises {nodes:,} nodes and {couplers:,} couplers, but {len(edges.pairs):,} rows follow"
        raise text.error(line, f"{problem}; mend the counts, or check that the file is complete")
    labels, positions = np.unique(edges.whole_labels(0, most - 1), return_inverse=True)
    notes = [*title_notes(titles), *edges.notes]
    if len(labels) < most:
        notes.append(f"The variables are the {len(labels):,} nodes that have a row, of the topology's {most:,}.")
    convention = dimod_convention("binary", keys, text.name)
    return convention.network(
        text.name, "qbsolv's QUBO", labels.tolist(), positions[edges.pairs], edges.weights, 0, notes
    )
