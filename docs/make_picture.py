"""Draws example1.png, the picture in the README. Run it with `python docs/make_picture.py`."""

import tempfile
from pathlib import Path

from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image

import sym_dist

DOCS = Path(__file__).parent
SPINS = ListedColormap(["#d6604d", "#2166ac"])


def draw(folder: Path) -> Figure:
    here = {"workers": 0, "progress": False}
    ais = sym_dist.run(DOCS / "../jobs/example1_ais.yaml", folder / "ais", overrides={"store_states": True}, **here)
    tt = sym_dist.run(DOCS / "../jobs/example1_tt.yaml", folder / "tt", overrides={"sampler.thin": 1}, **here)
    figure = Figure((10, 2.7), dpi=150, layout="constrained")
    first, second, trace = figure.subplots(1, 3, width_ratios=[1, 1, 2.4])

    draws, found = ais.resample(100), ais.estimates["p_positive"]
    for ax, positive in ((first, True), (second, False)):
        spins = ais.states(draws[draws.p_positive == positive]).to_numpy()[0]
        chance = sym_dist.Estimate(found.value if positive else 1 - found.value, found.stderr)
        ax.imshow(spins.reshape(32, 32), cmap=SPINS)
        ax.set_title(f"A state of the {'up' if positive else 'down'} mode", fontsize="medium")
        ax.set(xticks=[], yticks=[], xlabel=f"P = {chance}", frame_on=False)
    tt.plot.trace(ax=trace).title.set_text("A near symmetry carries one chain back and forth between them")
    return figure


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        draw(Path(scratch)).savefig(Path(scratch, "full.png"))
        Image.open(Path(scratch, "full.png")).convert("RGB").quantize(64).save(DOCS / "example1.png", optimize=True)
