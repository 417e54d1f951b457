"""A run or a scan as HTML that needs nothing but itself. The templates escape all text, and the page has no script."""

import base64
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from sym_dist.analysis.contents import Contents, choices
from sym_dist.analysis.summary import figures
from sym_dist.errors import InputError
from sym_dist.job.registry import MissingPluginError

if TYPE_CHECKING:
    import pandas as pd

MOST_OF_A_KIND = 4
"""Profiles of modes, and histograms of observables."""
CURVES = ("energy", "heat_capacity", "entropy", "abs_magnetization", "susceptibility", "binder")
LONGEST_VALUE = 400
"""Of the job, which may hold a whole model."""

Draw = Callable[..., Any]


@dataclass(frozen=True)
class Picture:
    title: str
    png: str
    """In base 64."""


def summary_card(contents: Contents) -> str:
    """The verdict and the estimates, for Jupyter."""
    return _render("card.html", summary=contents.summary, method=contents.plan.method)


def run_page(contents: Contents) -> str:
    sections = {heading: _pictures(draws) for heading, draws in _sections(contents)}
    runs = [
        {
            "folder": run.folder.root,
            "job": _as_yaml(run.manifest.job),
            "choices": choices(run.manifest.plan),
            "notes": run.manifest.plan.notes,
            "versions": run.manifest.versions,
        }
        for run in contents.stored
    ]
    values = {"summary": contents.summary, "method": contents.plan.method, "sections": sections, "runs": runs}
    return _render("run.html", title=" + ".join(Path(run.folder.root).name for run in contents.stored), **values)


def scan_page(folder: str, summary: Any, table: "pd.DataFrame", first: Any) -> str:
    """`summary` and `table` are the scan's, and `first` is the first of its runs that has begun."""
    from sym_dist.analysis.plots.scan import curve

    names = list(table["estimate"].unique())
    return _render(
        "scan.html",
        title=Path(folder.partition("?")[0]).name,
        summary=summary,
        names=names,
        sections={"Curves": _pictures(partial(curve, table, name, None) for name in names)},
        job=first and _as_yaml(first.job),
        versions=first and first.versions,
    )


def write(path: str | os.PathLike[str], text: str) -> Path:
    file = Path(path).expanduser()
    try:
        file.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}; name a file in a folder that exists") from None
    return file


def _as_yaml(part: dict[str, Any], indent: str = "") -> str:
    """A key to a line, the kind first, without those that were left out."""
    lines = []
    for key, value in sorted(part.items(), key=lambda item: item[0] != "kind"):
        if isinstance(value, dict) and value:
            lines.append(f"{indent}{key}:\n{_as_yaml(value, indent + '  ')}")
        elif value not in (None, {}, []):
            text = value if isinstance(value, str) and value.isidentifier() else json.dumps(value, ensure_ascii=False)
            cut = f"... ({len(text):,} characters in manifest.json)" if len(text) > LONGEST_VALUE else ""
            lines.append(f"{indent}{key}: {text[:LONGEST_VALUE]}{cut}")
    return "\n".join(lines)


def _sections(contents: Contents) -> Iterator[tuple[str, list[Draw]]]:
    from sym_dist.analysis.plots import Plots
    from sym_dist.analysis.plots.model import changes_bonds

    summary = contents.summary
    plot, modes = Plots(contents), contents.modes
    if summary.estimates:
        shown = contents.observables[:MOST_OF_A_KIND]
        yield "Results", [plot.modes, *(partial(plot.histogram, name) for name in shown), *_profiles(contents)]
        if contents.plan.curve and "curve" in contents.tally.sums:
            yield "Curves", [partial(plot.curve, name) for name in CURVES]
        headline = [*modes[:1], *(name for name in summary.estimates if name.startswith("log_z"))] or ["log_density"]
        checks: list[Draw] = [plot.weights, plot.trace, plot.swap_rates, plot.equilibration]
        yield "Checks", [*checks, *(partial(plot.convergence, name) for name in headline)]
    else:
        yield "Checks", [plot.equilibration]
    rewired: list[Draw] = [plot.pairing, plot.bonds] if changes_bonds(contents) else []
    yield "Model and group", [plot.domains, plot.field, partial(plot.field, "reference"), *rewired]


def _profiles(contents: Contents) -> list[Draw]:
    """One for each of the likeliest modes if the states allow that, and else one of the whole."""
    from sym_dist.analysis.plots import Plots

    profile, found = Plots(contents).profile, contents.summary.estimates
    if not contents.plan.store_states or not contents.modes:
        return [profile]
    likeliest = sorted(contents.modes, key=lambda name: -found[name].value)[:MOST_OF_A_KIND]
    draws: list[Draw] = [partial(profile, name) for name in likeliest if found[name].value > 0]
    if len(likeliest) == 1 and found[name := likeliest[0]].value < 1:
        draws.append(lambda ax: profile(lambda rows: ~rows[name], ax=ax).title.set_text(f"Mean state where not {name}"))
    return draws


def _pictures(draws: Iterable[Draw]) -> list[Picture]:
    """Figures are made without pyplot, so that none opens a window or lingers in a notebook."""
    from matplotlib.figure import Figure

    from sym_dist.analysis.plots.canvas import NotApplicableError

    pictures = []
    for draw in draws:
        figure = Figure((4.8, 3.6), dpi=150, layout="constrained")
        ax, buffer = figure.add_subplot(), io.BytesIO()
        try:
            draw(ax=ax)
        except (NotApplicableError, MissingPluginError):
            continue
        figure.savefig(buffer, format="png", metadata={"Software": None})
        pictures.append(Picture(ax.get_title(), base64.b64encode(buffer.getvalue()).decode()))
    return pictures


def _render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("sym_dist.analysis")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["figures"] = figures
    return environment
